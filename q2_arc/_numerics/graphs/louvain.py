"""Louvain communities (Blondel et al. 2008) of a sparse weight matrix.

A correlation network can have a million edges, or tens of thousands of nodes.
NetworkX's version visits each in Python on every pass.
"""

import numpy as np
from scipy import sparse

from q2_arc._numerics.runtime.jit import kernel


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
    degree = np.asarray(weights.sum(axis=1), np.float64).ravel()
    groups = np.arange(len(degree))
    _move_until_settled(
        weights.indptr.astype(np.int64),
        weights.indices.astype(np.int64),
        weights.data.astype(np.float64),
        degree,
        degree.sum(),
        generator.permutation(np.flatnonzero(degree)),
        groups,
        degree.copy(),
        np.zeros(len(degree)),
    )
    return groups


@kernel
def _move_until_settled(
    pointers: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    degree: np.ndarray,
    total: float,
    order: np.ndarray,
    groups: np.ndarray,
    group_degree: np.ndarray,
    links: np.ndarray,
) -> None:
    """``links`` is room for a node's weight to each group, and is left as zeros."""
    moved = True
    while moved:
        moved = False
        for node in order:
            own, start, stop = groups[node], pointers[node], pointers[node + 1]
            for slot in range(start, stop):
                if neighbours[slot] != node:
                    links[groups[neighbours[slot]]] += weights[slot]
            group_degree[own] -= degree[node]
            best, most = own, -np.inf
            for slot in range(start, stop):
                group = groups[neighbours[slot]]
                gain = links[group] - group_degree[group] * degree[node] / total
                if gain > most:
                    best, most = group, gain
            staying = links[own] - group_degree[own] * degree[node] / total
            for slot in range(start, stop):
                links[groups[neighbours[slot]]] = 0.0
            if most > staying + 1e-10 * degree[node]:  # Rounding must not move it.
                groups[node], moved = best, True
            group_degree[groups[node]] += degree[node]
