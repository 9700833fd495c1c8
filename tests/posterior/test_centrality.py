import networkx as nx
import numpy as np
import pytest

from q2_arc._posterior.centrality import centralities


def table_of(graphs, features, level=0.9, weight=0.3):
    edges = [
        np.array([min(e) * features + max(e) for e in graph.edges] + [-1])
        for graph in graphs
    ]
    partials = [weight * (-1.0) ** np.arange(len(row)) for row in edges]
    return centralities(edges, partials, [f"f{k}" for k in range(features)], level)


def by_piece(graph):
    """Each piece's leading eigenvector from a dense solver, peaking at its value."""
    values = np.zeros(len(graph))
    for piece in map(sorted, nx.connected_components(graph)):
        sizes, vectors = np.linalg.eigh(nx.to_numpy_array(graph, piece))
        values[piece] = sizes[-1] * abs(vectors[:, -1]) / abs(vectors[:, -1]).max()
    return values / values.max()


def test_means_and_intervals_are_those_of_networkx_over_graphs_in_pieces():
    graphs = [nx.gnm_random_graph(40, 25 + seed, seed) for seed in range(30)]
    table = table_of(graphs, 40)
    for name, measure in {
        "degree": lambda graph: [degree for _, degree in graph.degree],
        "betweenness": lambda graph: list(nx.betweenness_centrality(graph).values()),
        "eigenvector": by_piece,
    }.items():
        draws = np.array([measure(graph) for graph in graphs])
        mean, (lower, upper) = draws.mean(axis=0), np.quantile(draws, [0.05, 0.95], 0)
        expected = [mean, np.minimum(lower, mean), np.maximum(upper, mean)]
        found = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy().T
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_in_one_piece_the_eigenvector_is_the_usual_one():
    graph = nx.karate_club_graph()
    usual = nx.eigenvector_centrality(graph, tol=1e-10)
    expected = np.array([usual[node] for node in graph]) / max(usual.values())
    np.testing.assert_allclose(
        table_of([graph], 34)["eigenvector"], expected, atol=1e-5
    )


def test_a_hub_has_three_links_and_a_place_in_the_top_tenth_without_a_tie():
    def stars(*sizes):
        leaves = iter(range(len(sizes), 20))
        return nx.Graph(
            (hub, next(leaves)) for hub, size in enumerate(sizes) for _ in range(size)
        )

    graphs = [stars(5, 4, 3), stars(5, 3, 3), stars(2, 1), stars(3, 3)]
    chances = table_of(graphs, 20)["hub_chance"].tolist()
    assert chances == [0.75, 0.5] + [0] * 18


@pytest.mark.parametrize(("weight", "counted"), [(0.09, False), (0.1, True)])
def test_weak_links_do_not_count(weight, counted):
    table = table_of([nx.star_graph(3)], 4, weight=weight)
    assert table.loc["f0"].tolist() == [3 * counted] * 3 + [counted] * 7


def test_the_graphs_that_are_walked_span_all_the_draws():
    paths = [nx.Graph([(0, 1), (1, 2)])] * 750 + [nx.Graph([(1, 0), (0, 2)])] * 250
    found = table_of(paths, 3)["betweenness"].tolist()
    assert found == pytest.approx([0.25, 0.75, 0], abs=1 / 250)  # to one walked graph


def test_paths_from_a_sample_of_a_large_graphs_nodes_give_its_betweenness_on_average():
    graph = nx.gnm_random_graph(900, 1500, seed=0)
    pairs = np.sort(graph.edges) @ [900, 1]
    draws, ids = ([pairs] * 100, [np.ones(1500)] * 100), [str(k) for k in range(900)]
    found = centralities(*draws, ids, 0.95, brief=True)
    true = list(nx.betweenness_centrality(graph).values())
    assert found["betweenness"].to_numpy() == pytest.approx(true, abs=1e-9)
    assert (found["betweenness_upper"] > found["betweenness_lower"] + 1e-4).any()
