"""Centralities of the nodes of an unweighted graph, which may be in many pieces.

A graph is a symmetric compressed sparse matrix's ``pointers`` and ``neighbours``.
"""

import numpy as np

from q2_arc._numerics.runtime.jit import kernel

_TOLERANCE = 1e-7
_MOST_STEPS = 3000


@kernel
def betweenness(pointers: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The share of the other pairs' shortest paths that pass through each node.

    A pair with no path counts as 0. This is Brandes's (2001) algorithm.
    """
    nodes = pointers.size - 1
    total, paths, owed = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    depth, queue = np.full(nodes, -1, np.int32), np.empty(nodes, np.uint32)
    # The steps of the shortest paths from one source, in the order they are found.
    steps = np.empty((neighbours.size, 2), np.uint32)
    for source in range(nodes):
        queue[0], depth[source], paths[source] = source, 0, 1.0
        visited, reached, taken = 0, 1, 0
        while visited < reached:
            node = queue[visited]
            visited += 1
            further = depth[node] + 1
            for slot in range(pointers[node], pointers[node + 1]):
                other = neighbours[slot]
                if depth[other] < 0:
                    depth[other], queue[reached] = further, other
                    reached += 1
                if depth[other] == further:
                    paths[other] += paths[node]
                    steps[taken, 0], steps[taken, 1] = node, other
                    taken += 1
        for step in range(taken - 1, -1, -1):
            node, other = steps[step, 0], steps[step, 1]
            owed[node] += paths[node] / paths[other] * (1.0 + owed[other])
        owed[source] = 0.0
        for place in range(reached):
            node = queue[place]
            total[node] += owed[node]
            depth[node], paths[node], owed[node] = -1, 0.0, 0.0
    scale = max((nodes - 1) * (nodes - 2), 1)
    for k in range(nodes):
        total[k] /= scale
    return total


@kernel
def eigenvector(
    pointers: np.ndarray, neighbours: np.ndarray, piece: np.ndarray
) -> np.ndarray:
    """Each piece's leading eigenvector, scaled to peak at the piece's eigenvalue.

    ``piece`` numbers the connected components. The whole graph's eigenvector would be
    0 outside one of them. Multiplying by A + I converges on bipartite pieces too.
    """
    nodes = piece.size
    vector, product, peak = np.ones(nodes), np.empty(nodes), np.zeros(nodes)
    for _ in range(_MOST_STEPS):
        for node in range(nodes):
            peak[node] = 0.0
        for node in range(nodes):
            total = vector[node]
            for slot in range(pointers[node], pointers[node + 1]):
                total += vector[neighbours[slot]]
            product[node], peak[piece[node]] = total, max(peak[piece[node]], total)
        change = 0.0
        for node in range(nodes):
            value = product[node] / peak[piece[node]]
            vector[node], change = value, max(change, abs(value - vector[node]))
        if change < _TOLERANCE:
            break
    for node in range(nodes):
        vector[node] *= peak[piece[node]] - 1.0
    return vector
