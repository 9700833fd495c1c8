"""How central each feature is, over a posterior's graphs."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from q2_arc._numerics.graphs.centrality import betweenness, eigenvector
from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._numerics.runtime.work import Work
from q2_arc._records.correlation import CENTRALITIES
from q2_arc._records.level import tail_of

# A draw holds many weak links that come and go. Counted, they would join everything.
LEAST_LINK = 0.1
HUB_SHARE, HUB_LINKS = 0.1, 3
# Paths cost features × links in each graph, so fewer of a large study's are walked.
_FEWEST_WALKED, _MOST_WALKED, _STEPS = 100, 250, 1.5e8
# A brief summary walks each graph from at least this many of its linked features.
_SOURCES = 200


def centralities(
    edges: Sequence[np.ndarray],
    partials: Sequence[np.ndarray],
    ids: Sequence[str],
    level: float,
    threads: int = 1,
    brief: bool = False,
) -> pd.DataFrame:
    """Features × ``CENTRALITIES``, in graphs of the links of at least ``LEAST_LINK``.

    Parameters
    ----------
    edges, partials : sequences of arrays
        For each draw, its pairs as j d + k for j < k, and their partial correlations.
        A negative pair is padding.
    brief : bool
        Whether to walk the fewest graphs, and large ones from a sample of their nodes.
    """
    features, tail = len(ids), tail_of(level)
    graphs = [
        np.divmod(pairs[(pairs >= 0) & (np.abs(values) >= LEAST_LINK)], features)
        for pairs, values in zip(edges, partials, strict=True)
    ]
    degrees = np.array(
        [np.bincount(np.r_[ends], minlength=features) for ends in graphs]
    )
    links = max(degrees.sum(axis=1).mean() / 2, 1)
    affordable = 0 if brief else _STEPS / (features * links)
    count = min(int(np.clip(affordable, _FEWEST_WALKED, _MOST_WALKED)), len(graphs))
    stride = int(np.clip(brief * np.count_nonzero(degrees[-1]) // _SOURCES, 1, count))
    spaced = np.linspace(0, len(graphs) - 1, count).round().astype(int)
    walked = np.array(
        Work(thread_count(threads)).map(
            lambda turn: _walk(graphs[spaced[turn]], features, turn % stride, stride),
            range(count),
        )
    )

    columns = []
    for draws in (degrees, walked[:, 0], walked[:, 1]):
        mean = draws.mean(axis=0)
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
        columns += [mean, np.minimum(lower, mean), np.maximum(upper, mean)]
    columns.append(are_hubs(degrees).mean(axis=0))
    index = pd.Index(ids, dtype=object, name="feature-id")
    return pd.DataFrame(np.transpose(columns), index, list(CENTRALITIES))


def are_hubs(degrees: np.ndarray) -> np.ndarray:
    """Which are in the best linked ``HUB_SHARE`` of a draw, however ties are broken."""
    places = math.ceil(round(HUB_SHARE * degrees.shape[1], 9))
    best_of_rest = np.sort(degrees, axis=1)[:, -places - 1, None]
    return (degrees > best_of_rest) & (degrees >= HUB_LINKS)


def _walk(
    pairs: tuple[np.ndarray, np.ndarray], features: int, first: int, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """One graph's betweenness, and its eigenvector centrality with a largest of 1."""
    ends = np.r_[pairs], np.r_[pairs[::-1]]
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), (features, features))
    links = graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32)
    _, piece = connected_components(graph, connection="strong")
    central = eigenvector(*links, piece.astype(np.uint32))
    return betweenness(*links, first, stride), central / max(central.max(), 1)
