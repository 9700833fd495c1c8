"""The statistics of one whole graph. One that the graph does not define is NaN."""

import numpy as np
from scipy import sparse

from q2_arc._records.statistics import STATISTICS
from q2_arc._topology.graph import Graph
from q2_arc._topology.modules import modularity
from q2_arc._topology.robustness import hubs_first, robustness

# Paths are exact up to so many linked nodes. Beyond, their mean is within about 1%.
_MOST_SOURCES = 2048


def statistics(
    graph: Graph, modules: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """The values of ``STATISTICS``, given the graph's `find_modules`."""
    links = len(graph.weights)
    if not links:
        return np.array([0, 0, *[np.nan] * (len(STATISTICS) - 2)])
    return np.array(
        [
            links,
            links / (graph.size * (graph.size - 1) / 2),
            np.mean(graph.weights > 0),
            clustering(graph.adjacency),
            path_length(graph.adjacency, generator),
            modularity(graph, modules),
            robustness(hubs_first(graph, generator)),
        ]
    )


def clustering(adjacency: sparse.csr_matrix) -> float:
    """Transitivity: the share of the pairs of a node's neighbours that are linked."""
    degrees = np.diff(adjacency.indptr).astype(float)
    pairs = degrees @ (degrees - 1)
    closed = (adjacency @ adjacency).multiply(adjacency).sum()
    return closed / pairs if pairs else np.nan


def path_length(adjacency: sparse.csr_matrix, generator: np.random.Generator) -> float:
    """The mean number of steps between the pairs that a path joins.

    All the breadth-first searches go at once, with a bit for each source. SciPy's
    ``shortest_path`` is too slow for hundreds of graphs.
    """
    sources = generator.permutation(adjacency.shape[0])[:_MOST_SOURCES]
    word, bit = np.divmod(np.arange(len(sources), dtype=np.uint64), np.uint64(64))
    reached = np.zeros((adjacency.shape[0], int(word[-1]) + 1), np.uint64)
    reached[sources, word] = np.uint64(1) << bit
    front, found = reached.copy(), []
    while front.any():
        front = np.bitwise_or.reduceat(front[adjacency.indices], adjacency.indptr[:-1])
        front &= ~reached
        reached |= front
        found.append(np.count_nonzero(np.unpackbits(front[front != 0].view(np.uint8))))
    return float(np.average(np.arange(1, len(found) + 1), weights=found))
