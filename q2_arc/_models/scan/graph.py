"""The posterior of the graph: several chains, and each edge's weight in each draw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from q2_arc._models.scan.candidates import find_candidates
from q2_arc._models.scan.sampler import GraphChain
from q2_arc._numerics.runtime.work import Work
from q2_arc._scores.agreement import judge
from q2_arc._scores.scoring import Scores
from q2_arc._settings import ScanSettings

CHAINS = 4
DRAWS_A_CHAIN = ScanSettings.draws // CHAINS
# Beside the pairs that any draw links, the likeliest are listed: this many a node.
_LISTED = 8


@dataclass(frozen=True)
class Graph:
    """The pairs of nodes that may be linked, and the draws.

    Attributes
    ----------
    chances : (pairs, 2) array
        Of a positive and of a negative edge.
    edges, partials : lists of arrays
        For each draw, its edges' places among the pairs and their latent partial
        correlations.
    """

    first: np.ndarray
    second: np.ndarray
    chances: np.ndarray
    edges: list[np.ndarray]
    partials: list[np.ndarray]


class _Draw(NamedTuple):
    """A sweep's edges, their scores' partial correlations, and its slab."""

    edges: np.ndarray
    partials: np.ndarray
    centre: float
    spread: float


def sample_graph(
    scores: Scores, rng: np.random.Generator, work: Work, chains: int = CHAINS
) -> Graph:
    """An edge stays in a draw only with the chance that the subjects support it."""
    tests, around = find_candidates(scores, work.part(0, 0.8))

    def run(seed: int) -> tuple[np.ndarray, list[_Draw]]:
        chain = GraphChain(scores, tests, around, np.random.default_rng(seed))
        draws = [
            _Draw(at, chain.latest[at, 2], chain.prior.centre, chain.prior.spread)
            for at in chain.draws(DRAWS_A_CHAIN)
        ]
        return chain.chances, draws

    runs = work.part(0.8, 0.95).map(run, rng.integers(2**63, size=chains).tolist())
    chances = np.mean([found for found, _ in runs], axis=0)
    draws = [draw for _, found in runs for draw in found]
    listed = np.zeros(len(chances), bool)
    listed[np.argsort(-chances.sum(axis=1))[: _LISTED * len(scores.values)]] = True
    for draw in draws:
        listed[draw.edges] = True
    tests, place = tests.chosen(listed), np.cumsum(listed, dtype=np.int32) - 1
    support, errors = judge(scores, tests, work.part(0.95, 1))
    attenuation = scores.attenuation(tests.first, tests.second)
    edges, partials = [], []
    for draw in draws:
        kept = rng.random(len(draw.edges)) < support[place[draw.edges]]
        at = place[draw.edges[kept]]
        seen = np.arctanh(draw.partials[kept].clip(-0.9999, 0.9999)) / attenuation[at]
        edges.append(at)
        partials.append(_weights(seen, errors[at] / attenuation[at], draw, rng))
    chances = chances[listed] * support[:, None]
    return Graph(tests.first, tests.second, chances, edges, partials)


def _weights(
    seen: np.ndarray, errors: np.ndarray, draw: _Draw, rng: np.random.Generator
) -> np.ndarray:
    """Latent partial correlations, from their Fisher z and the draw's slab.

    The slab takes back the luck by which a weak link came to be seen.
    """
    trust = draw.spread**2 / (draw.spread**2 + errors**2)
    sizes = draw.centre + trust * (np.abs(seen) - draw.centre)
    sizes += errors * np.sqrt(trust) * rng.normal(size=len(seen))
    return np.copysign(np.tanh(sizes), seen).astype(np.float32)
