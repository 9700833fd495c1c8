"""Statistics, roles and rewiring, on graphs whose values are known."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from q2_arc._topology import statistics as whole
from q2_arc._topology.describe import topology
from q2_arc._topology.graph import Graph, drawn_graphs
from q2_arc._topology.modules import (
    ALONE,
    ROLES,
    find_modules,
    role_of,
    stability,
    zi_pi,
)
from q2_arc._topology.rewiring import rewired
from q2_arc._topology.robustness import at_random, hubs_first


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def ours(graph, isolated=0):
    first, second, weights = np.array(list(graph.edges(data="weight", default=0.3))).T
    return Graph(len(graph) + isolated, first.astype(int), second.astype(int), weights)


def measured(graph, rng):
    values = whole.statistics(graph, find_modules(graph, rng), rng)
    return dict(zip(whole.STATISTICS, values, strict=True))


def test_two_cliques_and_a_negative_bridge(rng):
    graph = nx.barbell_graph(5, 0)
    graph.edges[4, 5]["weight"] = -0.3
    found = measured(ours(graph, isolated=10), rng)
    del found["robustness"]
    assert found == pytest.approx(
        {
            "edges": 21,
            "density": 21 / 190,
            "positive_share": 20 / 21,
            "clustering": 60 / 68,
            "path_length": (21 + 8 * 2 + 16 * 3) / 45,
            "modularity": 0.5,
        }
    )


@pytest.mark.parametrize("nodes", [30, 64, 200])
def test_a_graph_in_pieces_agrees_with_networkx(rng, nodes):
    graph = nx.gnm_random_graph(nodes, int(1.2 * nodes), seed=nodes)
    for edge in graph.edges:
        graph.edges[edge]["weight"] = rng.uniform(0.1, 0.6)
    modules = find_modules(ours(graph), rng)
    values = whole.statistics(ours(graph), modules, rng)
    found = dict(zip(whole.STATISTICS, values, strict=True))
    steps = [s for _, own in nx.shortest_path_length(graph) for s in own.values() if s]
    parts = [np.flatnonzero(modules == m) for m in set(modules)]
    assert found["path_length"] == pytest.approx(np.mean(steps))
    assert found["clustering"] == pytest.approx(nx.transitivity(graph))
    assert found["modularity"] == pytest.approx(nx.community.modularity(graph, parts))
    theirs = nx.community.louvain_communities(graph, seed=0)
    assert found["modularity"] > nx.community.modularity(graph, theirs) - 0.02


def test_paths_from_a_sample_of_the_sources(rng):
    # Each of a hypercube's 12 coordinates differs in half of the ordered pairs.
    cube = nx.convert_node_labels_to_integers(nx.hypercube_graph(12))
    found = whole.path_length(ours(cube).adjacency, rng)
    assert found == pytest.approx(6 * 4096 / 4095)


def test_a_star_outlasts_chance_but_not_the_loss_of_its_hub(rng):
    star = ours(nx.star_graph(9), isolated=5)
    assert hubs_first(star, rng) == pytest.approx([1, *[0.1] * 9, 0])
    left = np.arange(10, -1, -1) / 10
    expected = left * left + (1 - left) * 0.1 * (left > 0)
    found = np.mean([at_random(star, rng) for _ in range(200)], axis=0)
    assert found == pytest.approx(expected, abs=0.02)
    assert measured(ours(nx.complete_graph(10)), rng)["robustness"] == pytest.approx(
        0.45
    )


def test_roles_by_hand():
    # Three stars of ten. The first hub also reaches into both others, as does a leaf.
    graph = nx.disjoint_union_all([nx.star_graph(9)] * 3)
    graph.add_edges_from((0, k) for k in (*range(11, 19), *range(21, 29)))
    graph.add_edges_from([(1, 19), (1, 29)])
    graph.add_edge(2, 20, weight=-0.5)
    zi, pi = zi_pi(ours(graph, isolated=1), np.r_[np.repeat([7, 2, 4], 10), ALONE])
    assert zi[[0, 1, 10, 30]] == pytest.approx([3, -1 / 3, 3, 0])
    assert pi[[0, 1, 2, 10]] == pytest.approx([1 - 209 / 625, 2 / 3, 0, 0])
    assert [ROLES[r] for r in role_of(zi, pi)[[2, 1, 10, 0]]] == list(ROLES)


def test_stability_by_hand():
    modules = np.array([0, 0, 0, 0, 1, 1])
    others = [[5, 5, 5, 5, 2, 2], [0, 0, 0, 1, 1, 1], [3] * 4 + [ALONE] * 2, [0] * 6]
    jaccard, stays = stability(modules, np.array(others))
    expected = [[1, 1], [3 / 4, 2 / 3], [1, 0], [4 / 6, 2 / 6]]
    assert jaccard == pytest.approx(np.array(expected))
    assert stays.sum(axis=0).tolist() == [4, 4, 4, 3, 3, 3]


def pairs_of(graph):
    return frozenset(map(frozenset, zip(graph.first, graph.second, strict=True)))


def test_rewiring_keeps_each_node_s_links_of_either_sign(rng):
    graph = ours(nx.barabasi_albert_graph(200, 3, seed=0))
    graph.weights[::3] *= -1
    random = rewired(graph, rng)
    for sign in (1, -1):
        was, now = (g.select(g.weights * sign > 0) for g in (graph, random))
        assert sorted([*was.first, *was.second]) == sorted([*now.first, *now.second])
    assert Counter(map(len, pairs_of(random))) == {2: len(graph.weights)}
    assert len(pairs_of(graph) & pairs_of(random)) < 0.15 * len(graph.weights)


def test_every_wiring_is_equally_likely(rng):
    # Six nodes of degree 2 make 60 rings and 10 pairs of triangles.
    ring = ours(nx.cycle_graph(6))
    seen = Counter(pairs_of(rewired(ring, rng)) for _ in range(3000))
    assert len(seen) == 70 and stats.chisquare(list(seen.values())).pvalue > 0.01


def test_a_lattice_stands_out_from_random_graphs_and_a_random_one_does_not():
    lattice = topology([ours(nx.watts_strogatz_graph(100, 4, 0))] * 20)
    assert lattice.loc["clustering", "mean"] == pytest.approx(0.5)
    shape = ["clustering", "path_length", "modularity"]
    assert (lattice["lower"] > lattice["random_upper"])[shape].all()
    random = topology([ours(nx.gnm_random_graph(100, 200, seed=s)) for s in range(20)])
    assert random["mean"].between(random["random_lower"], random["random_upper"]).all()


def test_weak_links_count_only_if_most_draws_have_them():
    edges = np.array([[1, 2, 3], [1, -1, -1], [1, -1, -1]])
    partials = np.array([[0.05, 0.05, -0.2], [0.04, 0, 0], [0.06, 0, 0]])
    graphs = drawn_graphs(edges, partials, 4, 10)
    assert [graph.second.tolist() for graph in graphs] == [[1, 3], [1], [1]]


def test_graphs_without_links_leave_their_shape_undefined():
    table = topology(drawn_graphs(np.full((4, 2), -1), np.zeros((4, 2)), 5, 10))
    assert (table.iloc[:2] == 0).all(axis=None) and table.iloc[2:].isna().all(axis=None)
