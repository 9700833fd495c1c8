"""How a graph falls apart as it loses its nodes (Schneider et al. 2011).

A curve is the size of the largest connected piece after 0, 1, … and all of the linked
nodes are lost, as a share of their number.
"""

import numpy as np

from q2_arc._numerics.graphs.percolation import largest_pieces
from q2_arc._topology.graph import Graph

# A curve is the mean of so many orders, so that their luck hardly widens an interval.
_ORDERS = 20


def at_random(graph: Graph, generator: np.random.Generator) -> np.ndarray:
    return _curve(graph, np.zeros(len(graph.linked)), generator)


def hubs_first(graph: Graph, generator: np.random.Generator) -> np.ndarray:
    """By degree in the whole graph, with ties in random order."""
    return _curve(graph, np.diff(graph.adjacency.indptr), generator)


def robustness(curve: np.ndarray) -> float:
    """R, the mean height of a curve after each loss. A complete graph nears 1/2."""
    return float(curve[1:].mean())


def _curve(
    graph: Graph, priority: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    if not len(priority):
        return np.full(2, np.nan)
    last_first = np.argsort(priority + generator.random((_ORDERS, len(priority))))
    pointers, neighbours = graph.adjacency.indptr, graph.adjacency.indices
    sizes = largest_pieces(pointers.astype(int), neighbours.astype(int), last_first)
    return sizes.mean(axis=0)[::-1] / len(priority)
