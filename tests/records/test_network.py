import io

import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import squareform

import q2_arc
from q2_arc._numerics.graphs.louvain import louvain
from q2_arc._records.network import network
from q2_arc._simulation.generator import simulate
from tests.synthetic import build_correlation, factor_correlation


def four_features(mean, lfsr):
    """Six values each, for the pairs ab, ac, ad, bc, bd, cd."""
    return build_correlation(squareform(mean) + np.eye(4), squareform(lfsr), [*"abcd"])


def names(graph):
    return {"".join(sorted(edge)) for edge in graph.edges}


def test_edges_are_kept_while_their_mean_lfsr_is_within_the_rate():
    correlation = four_features(
        [0.5, -0.4, 0.3, 0.3, 0.05, 0.2], [0, 0.02, 0.12, 0.2, 0, 0.4]
    )
    assert names(network(correlation, 0.05, 0.1)) == {"ab", "ac", "ad"}
    assert names(network(correlation, 0.05, 0)) == {"ab", "ac", "ad", "bd"}
    assert names(network(correlation, 0, 0.1)) == {"ab"}


def test_the_stronger_pair_wins_a_tie():
    correlation = four_features([0.5, 0.2, -0.6, 0, 0, 0], [0, 0.09, 0.09, 1, 1, 1])
    assert names(network(correlation, 0.05, 0.1)) == {"ab", "ad"}


def test_a_coin_toss_or_uninformed_pair_is_never_an_edge():
    correlation = four_features([0.5] * 6, [0, 0, 0, 0, 0.5, 1])
    assert names(network(correlation, 1, 0)) == {"ab", "ac", "ad", "bc"}


def test_without_edges_every_feature_is_a_node_in_its_own_module():
    graph = network(four_features([0.01] * 6, [0.4] * 6))
    assert graph.number_of_edges() == 0
    assert dict(graph.nodes(data="module")) == {"a": 1, "b": 2, "c": 3, "d": 4}


@pytest.mark.parametrize("name", ["max_false_sign_rate", "min_correlation"])
def test_a_threshold_out_of_range_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} must be a number from 0 to 1"):
        network(four_features([0.5] * 6, [0] * 6), **{name: 5})


def test_graphml_keeps_ids_signs_and_thresholds():
    ids = ["007", "</node>&", "k__A; p__'B'"]
    mean = [[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]]
    buffer = io.BytesIO()
    nx.write_graphml(network(build_correlation(mean, 0.01, ids), 0.1, 0.2), buffer)
    graph = nx.parse_graphml(buffer.getvalue().decode())
    assert dict(graph.nodes(data="Feature")) == {name: name for name in ids}
    assert graph.edges[ids[0], ids[1]] == pytest.approx(
        {"weight": -0.5, "lower": -0.6, "upper": -0.4, "lfsr": 0.01}
    )
    assert graph.graph["kind"] == "abundance"
    assert graph.graph["max_false_sign_rate"] == 0.1
    assert graph.graph["min_correlation"] == 0.2


def test_modules_are_planted_blocks_numbered_by_size():
    block = np.random.default_rng(0).permutation(np.repeat([1, 2, 3], [9, 6, 4]))
    graph = network(build_correlation(np.where(block[:, None] == block, 0.5, -0.6)))
    assert [module for _, module in graph.nodes(data="module")] == block.tolist()


def test_modules_are_the_same_on_every_run():
    correlation = build_correlation(factor_correlation(80, rank=8))
    first, second = (dict(network(correlation).nodes(data="module")) for _ in "12")
    assert first == second


@pytest.mark.parametrize("seed", range(3))
def test_louvain_reaches_the_modularity_of_networkx(seed):
    weights = np.maximum(factor_correlation(150, 10, seed) - np.eye(150) - 0.4, 0)
    graph = nx.from_numpy_array(weights)
    labels = louvain(sparse.csr_matrix(weights), np.random.default_rng(0))
    ours = [set(np.flatnonzero(labels == label)) for label in set(labels)]
    theirs = nx.community.louvain_communities(graph, seed=0)
    modularity = nx.community.modularity
    assert modularity(graph, ours) > modularity(graph, theirs) - 0.015


@pytest.mark.parametrize("rate", [0.02, 0.05, 0.1])
def test_an_exact_posterior_gives_the_stated_false_sign_rate(rate):
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 0.15, 300 * 299 // 2)
    mean, deviation = (truth + rng.normal(0, 0.15, len(truth))) / 2, 0.15 / np.sqrt(2)
    lfsr = stats.norm.cdf(-np.abs(mean) / deviation)
    correlation = build_correlation(squareform(mean), squareform(lfsr))
    weights = squareform(nx.to_numpy_array(network(correlation, rate, 0)))
    wrong = (weights * truth < 0)[weights != 0]
    assert abs(wrong.mean() - rate) < 3 * np.sqrt(rate / len(wrong))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fitted_network_keeps_its_false_sign_rate():
    edges = wrong = 0
    for seed in range(3):
        simulation = simulate(samples=60, features=40, random_seed=seed)
        correlation = q2_arc.fit(
            simulation.table,
            simulation.covariates,
            formula="x1 + x2 + h1 + h2 + h3 + h4 + h5",
            occurrence_formula="1",
            occurrence_rank=0,
            chains=2,
            warmup=200,
            thin=2,
            random_seed=seed,
        ).correlation()
        for first, second, weight in network(correlation, 0.05, 0).edges(data="weight"):
            edges += 1
            wrong += weight * simulation.truth.mean.at[first, second] <= 0
    assert edges > 300
    # Twice the rate: edges that share a feature err together, so three studies vary.
    assert wrong / edges < 0.1
