"""Where a network's nodes go, on paper and on the pages."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from q2_arc._numerics.graphs.layout import Layout, lay_out

_DENSE = 4  # Edges a node, past which stress would draw a ball.
_STRONGEST = 3
# An edge between busy nodes is longer, so that a tangle gets more room than a chain.
_BY_DEGREE = 0.35
_BETWEEN_MODULES = 1.5  # Such an edge is longer too, so that modules stand apart.


def arrange(
    size: int,
    first: np.ndarray,
    second: np.ndarray,
    weights: np.ndarray,
    modules: np.ndarray | None = None,
    seed: int = 0,
) -> Layout:
    """A layout for nodes 0 to ``size`` − 1, for `pack`. A pair may be given twice."""
    places = np.minimum(first, second) * np.int64(size) + np.maximum(first, second)
    kept = np.unique(places, return_index=True)[1]
    if len(kept) > _DENSE * size:
        kept = kept[_backbone(first[kept], second[kept], weights[kept])]
    first, second = first[kept], second[kept]
    degrees = np.bincount(np.r_[first, second], minlength=size)
    lengths = np.minimum(degrees[first], degrees[second]) ** _BY_DEGREE
    if modules is not None:
        lengths[modules[first] != modules[second]] *= _BETWEEN_MODULES
    return lay_out(size, first, second, lengths, np.random.default_rng(seed))


def _backbone(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each node's strongest positive edges, and a forest that keeps pieces whole."""
    order = np.lexsort((-np.abs(weights), weights < 0))
    ends = np.c_[first[order], second[order]].ravel()
    by_node = np.argsort(ends, kind="stable")
    rank = np.arange(len(ends)) - np.searchsorted(ends[by_node], ends[by_node])
    strongest = by_node[rank < _STRONGEST] // 2
    costs = np.arange(1.0, len(order) + 1), (ends[::2], ends[1::2])
    forest = minimum_spanning_tree(sparse.csr_matrix(costs, (ends.max() + 1,) * 2))
    return order[np.union1d(strongest, forest.data.astype(int) - 1)]
