"""One chain: a Gibbs sampler of the candidates' edges, under a pseudo-likelihood.

A pair's evidence is the mean of its two node-wise partial correlations, as in
neighbourhood selection (Meinshausen and Bühlmann 2006).
"""

from collections.abc import Iterator

import numpy as np

from q2_arc._models.scan.candidates import Around
from q2_arc._models.scan.neighbours import (
    MOST_NEIGHBOURS,
    Neighbours,
    has_detour,
    partial,
    toggle,
)
from q2_arc._models.scan.prior import CLEAR, Prior
from q2_arc._numerics.runtime.jit import leaf
from q2_arc._scores.pairs import Tests, fisher_z, pair_deviate
from q2_arc._scores.scoring import Scores

WARMUP = 30
# Most candidates have next to no chance. Those that end the warm-up below _FAINT are
# visited only once in _EVERY sweeps.
_FAINT, _EVERY = 0.03, 10
# Neighbours off the path between two nodes weaken their partial correlation by a third
# at most, as a rule. A wider gap to the plain one comes of a longer path.
_MOST_GAIN = 0.25
# What noisy neighbours explain of a correlation is known only to about this share,
# however many the samples.
_DOUBT = 0.15
# Log odds beyond this are certain, and would only overflow.
_SURE = 60.0


class GraphChain:
    """The state of one chain.

    Attributes
    ----------
    linked : (pairs,) boolean array
    latest : (pairs, 7) array
        At each pair's last visit: the chances of a positive and of a negative edge,
        the partial correlation, and the deviate. Then the sums of the two chances
        since the warm-up, and the number of visits.
    """

    def __init__(
        self, scores: Scores, tests: Tests, around: Around, rng: np.random.Generator
    ) -> None:
        pairs, nodes = len(tests.first), len(scores.values)
        self._tests, self._around, self._rng = tests, around, rng
        self.prior, self._graph = Prior(scores, tests), Neighbours.without_edges(nodes)
        self._room = np.zeros((2, MOST_NEIGHBOURS), np.float32), np.zeros(nodes, bool)
        self.linked, self.latest = np.zeros(pairs, bool), np.zeros((pairs, 7))

    def draws(self, count: int) -> Iterator[np.ndarray]:
        """Warm up, and then give the edges after each of ``count`` sweeps."""
        # The surest pairs go first, once. After that each node's go together, which
        # keeps its numbers in the cache.
        self._sweep(np.arange(len(self.linked)))
        every = lively = np.argsort(self._tests.second, kind="stable")
        for sweep in range(WARMUP + count):
            if sweep == WARMUP:
                self.latest[:, 4:] = 0
            visited = lively if sweep % _EVERY else every
            edges = self._sweep(visited)
            if sweep >= WARMUP:
                yield edges
            elif visited is every:
                chances = self.latest[:, 0] + self.latest[:, 1]
                lively = every[(self.linked | (chances > _FAINT))[every]]

    @property
    def chances(self) -> np.ndarray:
        """(pairs, 2): the means of the Gibbs probabilities of either sign."""
        return self.latest[:, 4:6] / self.latest[:, 6:]

    def _sweep(self, visited: np.ndarray) -> np.ndarray:
        prior, tests = self.prior, self._tests
        _visit(
            visited,
            self._rng.random(len(visited)),
            tests.first,
            tests.second,
            tests.cumulants,
            self._around,
            self._graph,
            prior.families,
            prior.reach,
            prior.shares / (1 - prior.shares),
            (float(prior.positive), float(prior.centre), float(prior.spread)),
            self.linked,
            self.latest,
            *self._room,
        )
        edges = np.flatnonzero(self.linked)
        prior.update(edges, self.latest[edges, 3], self._rng)
        return edges


@leaf
def _visit(
    visited: np.ndarray,
    uniforms: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    cumulants: np.ndarray,
    around: Around,
    graph: Neighbours,
    families: np.ndarray,
    reach: np.ndarray,
    odds: np.ndarray,
    slab: tuple[float, float, float],
    linked: np.ndarray,
    latest: np.ndarray,
    work: np.ndarray,
    marks: np.ndarray,
) -> None:
    positive, centre, spread = slab
    for turn in range(visited.size):
        pair = visited[turn]
        j, k = first[pair], second[pair]
        slot_j, slot_k = around.slots[pair, 0], around.slots[pair, 1]
        value, degree = partial(around, graph, k, slot_k, work), graph.counts[k]
        if slot_j >= 0:
            value = (value + partial(around, graph, j, slot_j, work)) / 2
            degree = max(degree, graph.counts[j])
        evidence, variance = value, cumulants[pair, 0]
        explained = around.correlations[slot_k] - value
        # With no other path, the full likelihood would judge the pair by its plain
        # correlation. Real graphs hold paths too weak to be drawn, so go half-way.
        if slot_j >= 0 and not has_detour(graph, j, k, marks):
            most = _MOST_GAIN * abs(value)
            evidence += min(max(explained / 2, -most), most)
        else:
            variance += (_DOUBT * explained) ** 2
        z = pair_deviate(
            fisher_z(evidence),
            variance,
            cumulants[pair, 1],
            cumulants[pair, 2],
        )
        scale = max(reach[pair], CLEAR / centre)
        shift, width = centre * scale, 1 + (spread * scale) ** 2
        same = z * z / 2 - (abs(z) - shift) ** 2 / (2 * width)
        same = odds[families[pair]] / np.sqrt(width) * np.exp(min(same, _SURE))
        # An edge of the other sign than z is too unlikely to count.
        up = same * positive if z > 0 else 0.0
        down = same * (1 - positive) if z < 0 else 0.0
        if degree == MOST_NEIGHBOURS and not linked[pair]:
            up = down = 0.0
        total = 1 + up + down
        latest[pair, 0], latest[pair, 1] = up / total, down / total
        latest[pair, 2], latest[pair, 3] = value, z
        latest[pair, 4] += up / total
        latest[pair, 5] += down / total
        latest[pair, 6] += 1
        if (uniforms[turn] * total < up + down) != linked[pair]:
            linked[pair] = not linked[pair]
            toggle(around, graph, k, slot_k, work)
            if slot_j >= 0:
                toggle(around, graph, j, slot_j, work)
