"""Modules among the positive links, each node's role in them, and their stability.

A partition gives every node a module's number, or ``ALONE``.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from q2_arc._numerics.graphs.louvain import louvain
from q2_arc._topology.graph import Graph

ALONE = -1
ROLES = ("peripheral", "connector", "module hub", "network hub")
# The limits of Olesen et al. (2007), which the field has kept.
HUB_ZI, CONNECTOR_PI = 2.5, 0.62
# A cluster is usually called stable from this mean Jaccard similarity.
STABLE = 0.75


def find_modules(graph: Graph, generator: np.random.Generator) -> np.ndarray:
    """Louvain's modules, as a network's. A node with no positive link is ``ALONE``."""
    positive, modules = graph.positive, np.full(graph.size, ALONE)
    modules[positive.linked] = louvain(positive.matrix(positive.weights), generator)
    return modules


def modularity(graph: Graph, modules: np.ndarray) -> float:
    """Newman's Q, of the positive links with their weights."""
    positive = graph.positive
    if not len(positive.weights):
        return np.nan
    shares = positive.weights / positive.weights.sum()
    first, second = modules[positive.first], modules[positive.second]
    ends = np.bincount(np.r_[first, second], np.tile(shares, 2) / 2)
    return float(shares[first == second].sum() - ends @ ends)


def zi_pi(graph: Graph, modules: np.ndarray) -> np.ndarray:
    """(2, nodes): within-module degree and participation (Guimerà and Amaral 2005).

    Both count positive links, and are 0 for a node without one. Zi is also 0 in a
    module whose members all have as many links within it.
    """
    positive, found = graph.positive, np.zeros((2, graph.size))
    if not len(positive.weights):
        return found
    own = np.unique(modules[positive.linked], return_inverse=True)[1]
    nodes, sizes = np.arange(len(own)), np.bincount(own)
    links = positive.adjacency @ sparse.csr_matrix((np.ones(len(own)), (nodes, own)))
    within = np.asarray(links[nodes, own]).ravel()
    excess = within - (np.bincount(own, within) / sizes)[own]
    spread = np.sqrt(np.bincount(own, excess**2) / sizes)[own]
    squares = np.asarray(links.power(2).sum(axis=1)).ravel()
    found[0, positive.linked] = excess / np.where(spread > 0, spread, 1)
    found[1, positive.linked] = 1 - squares / np.diff(positive.adjacency.indptr) ** 2
    return found


def role_of(zi: np.ndarray, pi: np.ndarray) -> np.ndarray:
    """Positions in ``ROLES``."""
    return 2 * (zi > HUB_ZI) + (pi > CONNECTOR_PI)


def stability(
    modules: np.ndarray, others: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """How the ``others`` bear out ``modules``, which count from 0 (Hennig 2007).

    Returns
    -------
    jaccard : (others, modules) array
        Each module's Jaccard similarity to the most similar one of each other.
    stays : (others, nodes) array
        Whether a node is in that one. A node that is ``ALONE`` there is in none.
    """
    sizes = np.bincount(modules)
    jaccard = np.zeros((len(others), len(sizes)))
    stays = np.zeros((len(others), len(modules)), bool)
    for t, other in enumerate(others):
        placed = other != ALONE
        pairs, shared = np.unique(
            [modules[placed], other[placed]], axis=1, return_counts=True
        )
        either = sizes[pairs[0]] + np.bincount(other[placed])[pairs[1]] - shared
        np.maximum.at(jaccard[t], pairs[0], shared / either)
        is_best = shared / either == jaccard[t, pairs[0]]
        match = np.full(len(sizes), ALONE)
        match[pairs[0, is_best]] = pairs[1, is_best]
        stays[t] = placed & (other == match[modules])
    return jaccard, stays
