"""Centralities of the nodes of an unweighted graph, which may be in many pieces.

A graph is a symmetric compressed sparse matrix's ``pointers`` and ``neighbours``.
"""

import numpy as np

from q2_arc._numerics.runtime.jit import kernel

# The graph has converged at the first, and a piece is left alone from the second.
_TOLERANCE, _SETTLED = 1e-7, 1e-13
_MOST_STEPS = 3000


@kernel
def betweenness(
    pointers: np.ndarray, neighbours: np.ndarray, first: int, stride: int
) -> np.ndarray:
    """The share of the other pairs' shortest paths that pass through each node.

    A pair with no path counts as 0. This is Brandes's (2001) algorithm. With a
    ``stride`` above 1 it is estimated from the paths that start at every such node
    from ``first`` on (Brandes and Pich 2007).
    """
    nodes = pointers.size - 1
    total, paths, owed = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    depth, queue = np.full(nodes, -1, np.int32), np.empty(nodes, np.uint32)
    # The steps of the shortest paths from one source, in the order they are found.
    steps = np.empty((neighbours.size, 2), np.uint32)
    for source in range(first, nodes, stride):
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
        total[k] = min(total[k] * stride / scale, 1.0)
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
    moving, count, change = np.arange(nodes), nodes, np.zeros(nodes)
    for _ in range(_MOST_STEPS):
        for node in moving[:count]:
            peak[piece[node]] = change[piece[node]] = 0.0
        for node in moving[:count]:
            total = vector[node]
            for slot in range(pointers[node], pointers[node + 1]):
                total += vector[neighbours[slot]]
            product[node], peak[piece[node]] = total, max(peak[piece[node]], total)
        most = 0.0
        for node in moving[:count]:
            value = product[node] / peak[piece[node]]
            step, vector[node] = abs(value - vector[node]), value
            change[piece[node]], most = max(change[piece[node]], step), max(most, step)
        if most < _TOLERANCE:
            break
        before, count = count, 0
        for node in moving[:before]:
            moving[count] = node
            count += change[piece[node]] >= _SETTLED
    for node in range(nodes):
        vector[node] *= peak[piece[node]] - 1.0
    return vector
