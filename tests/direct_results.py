"""Correlations of the kind ``direct``, made without a fit."""

from dataclasses import replace

import networkx as nx
import numpy as np

import q2_arc
from q2_arc._posterior.centrality import centralities
from tests.synthetic import build_correlation

# A star, a ring, a path and six couples. The last three features have no edge.
GRAPH = nx.disjoint_union_all(
    [nx.star_graph(7), nx.cycle_graph(9), nx.path_graph(4)]
    + [nx.path_graph(2)] * 6
    + [nx.empty_graph(3)]
)


def direct_correlation(ids=(), doubt=0.01):
    """``GRAPH`` with weights from 0.05 to 0.5 in size. ``ids`` name its first nodes."""
    features, (first, second) = len(GRAPH), np.sort(GRAPH.edges).T
    ids = [*ids, *(f"asv{k}" for k in range(len(ids), features))]
    weights = np.linspace(0.05, 0.5, len(first)) * np.resize([1, 1, -1], len(first))
    mean = np.eye(features)
    mean[first, second] = mean[second, first] = weights
    plain = build_correlation(
        mean, np.where(mean != 0, doubt, 0.98), ids, kind="direct"
    )
    centrality = centralities([first * features + second], [weights], ids, 0.95)
    whole = replace(plain, chance=1.005 - plain.lfsr, centrality=centrality)
    return q2_arc.Correlation(**vars(whole))
