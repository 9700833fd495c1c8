"""Louvain communities (Blondel et al. 2008) of a sparse weight matrix.

A correlation network can have a million edges. NetworkX's version visits each
in Python on every pass; this one handles a node's edges as one array.
"""

import numpy as np
from scipy import sparse


def louvain(weights: sparse.csr_matrix, generator: np.random.Generator) -> np.ndarray:
    """Labels from 0 that maximise modularity, for symmetric positive weights."""
    labels = np.arange(weights.shape[0])
    while weights.nnz:
        size = weights.shape[0]
        found, groups = np.unique(_move_nodes(weights, generator), return_inverse=True)
        if len(found) == size:
            break
        labels = groups[labels]
        members = sparse.csr_matrix((np.ones(size), (np.arange(size), groups)))
        weights = (members.T @ weights @ members).tocsr()
    return labels


def _move_nodes(
    weights: sparse.csr_matrix, generator: np.random.Generator
) -> np.ndarray:
    """Move each node to the neighbouring group that gains most, until none gains."""
    size = weights.shape[0]
    degree = np.asarray(weights.sum(axis=1)).ravel()
    loops, total = weights.diagonal(), degree.sum()
    groups, group_degree = np.arange(size), degree.copy()
    order = generator.permutation(np.flatnonzero(degree))
    moved = True
    while moved:
        moved = False
        for node in order:
            edges = slice(weights.indptr[node], weights.indptr[node + 1])
            neighbours, own = groups[weights.indices[edges]], groups[node]
            links = np.bincount(neighbours, weights.data[edges], minlength=size)
            links[own] -= loops[node]
            group_degree[own] -= degree[node]
            gain = links - group_degree * degree[node] / total
            best = neighbours[np.argmax(gain[neighbours])]
            if gain[best] > gain[own] + 1e-10 * degree[node]:
                groups[node], moved = best, True
            group_degree[groups[node]] += degree[node]
    return groups
