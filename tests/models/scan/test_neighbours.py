import networkx as nx
import numpy as np
import pytest

from q2_arc._models.scan import candidates
from q2_arc._models.scan.neighbours import (
    MOST_NEIGHBOURS,
    Neighbours,
    has_detour,
    partial,
    toggle,
)
from q2_arc._numerics.runtime.work import Work
from tests.known_networks import known_network
from tests.scoring.studies import scores_of


@pytest.fixture(scope="module")
def found():
    scores = scores_of(known_network("hidden", 3, 400, 80)[0])
    return scores, *candidates.find_candidates(scores, Work())


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_partials_are_those_of_residuals_after_any_toggles(found, noise):
    scores, _, around = found
    around = around._replace(noise=np.full(len(scores.values), noise))
    rng, node = np.random.default_rng(0), int(np.diff(around.starts).argmax())
    slots = np.arange(around.starts[node], around.starts[node + 1])
    graph, held = Neighbours.without_edges(len(scores.values)), set()
    work = np.zeros((2, MOST_NEIGHBOURS), np.float32)
    some = slots[:MOST_NEIGHBOURS]
    for turn, slot in enumerate([*some, *rng.choice(some, 300), *some[:5]]):
        toggle(around, graph, node, slot, work)
        held ^= {slot}
        for asked in rng.choice(slots, 2 * (turn % 8 == 7)):
            given = scores.values[around.partners[sorted(held - {asked})]].astype(float)
            ends = scores.values[[node, around.partners[asked]]]
            gram = given @ given.T - noise * np.eye(len(given))
            slopes = np.linalg.solve(gram, given @ ends.T).T
            left = ends - slopes @ given
            # Both residuals hold the neighbours' noise, which is no link.
            covariance = left[0] @ left[1] - noise * slopes[0] @ slopes[1]
            wanted = covariance / np.linalg.norm(left, axis=1).prod()
            value = partial(around, graph, node, asked, work)
            assert value == pytest.approx(wanted, abs=1e-3)


def test_a_detour_is_another_path_of_at_most_three_edges():
    known, graph = nx.gnm_random_graph(30, 40, seed=1), Neighbours.without_edges(30)
    for node, others in known.adjacency():
        graph.counts[node], graph.nodes[node, : len(others)] = len(others), list(others)
    marks = np.zeros(30, bool)
    for j, k in zip(*np.triu_indices(30, 1), strict=True):
        wanted = any(len(path) > 2 for path in nx.all_simple_paths(known, j, k, 3))
        assert has_detour(graph, j, k, marks) == wanted and not marks.any()


def test_no_feature_has_more_candidates_than_the_most(found):
    scores, tests, around = found
    assert np.diff(around.starts).max() <= candidates.MOST_CANDIDATES
    assert np.array_equal(around.partners[around.slots].T, [tests.second, tests.first])
    assert (np.diff(np.abs(tests.deviates)) <= 0).all()
