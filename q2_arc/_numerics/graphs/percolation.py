"""The largest connected piece of a graph that grows (Newman and Ziff 2000)."""

import numpy as np

from q2_arc._numerics.runtime.jit import kernel


@kernel
def largest_pieces(
    pointers: np.ndarray, neighbours: np.ndarray, orders: np.ndarray
) -> np.ndarray:
    """(order, nodes + 1): its size once 0, 1, … of the nodes are there."""
    count, nodes = orders.shape
    largest = np.zeros((count, nodes + 1), np.int64)
    for run in range(count):
        parent, size = np.full(nodes, -1, np.int64), np.ones(nodes, np.int64)
        for step in range(nodes):
            node = orders[run, step]
            parent[node] = node
            for slot in range(pointers[node], pointers[node + 1]):
                root = neighbours[slot]
                if parent[root] < 0:
                    continue
                while parent[root] != root:
                    parent[root] = parent[parent[root]]
                    root = parent[root]
                if root != node:
                    parent[root] = node
                    size[node] += size[root]
            largest[run, step + 1] = max(largest[run, step], size[node])
    return largest
