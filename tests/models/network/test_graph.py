import copy
from unittest.mock import patch

import numpy as np
import pytest

from q2_arc._models.network import edges as _edges
from q2_arc._models.network import graph as _graph
from tests.models.network.wide import FEATURES, log_graph_prior, wide
from tests.models.planting import Fault, interpreted, trials
from tests.models.wide import Replay, Slices, assert_close

pytestmark = pytest.mark.slow


@trials(
    ["coupled"],
    Fault(_graph.update_sizes, "exponent + 2.0 * SIZE_SHAPE", "exponent + SIZE_SHAPE"),
    Fault(_edges.row_prior, "2.0 + count", "1.0 + count"),
    Fault(_edges.slab_terms, "weight / SLAB_SPREAD", "weight"),
    compiled=False,
)
def test_each_size_is_sliced_from_its_conditional(trial):
    chain = wide(trial.options)
    graph, usual = copy.deepcopy(chain.graph), chain.problem.usual_size
    slices = Slices(steps := np.linspace(-0.3, 0.3, FEATURES))

    def at(steps):
        return graph._replace(size=graph.size * np.exp(-2 * steps))

    with trial.running(), patch.object(_graph, "draw_log_scale", slices):
        _graph.update_sizes(chain.stream, chain.graph, usual)
        slices.assert_conditionals_of(lambda u: log_graph_prior(at(u), usual))
        assert_close(chain.graph.size, at(steps).size)


@trials(
    ["coupled"],
    Fault(_graph.update_slab, "width, count,", "width, count - 1,"),
    Fault(_graph.update_slab, "** (-2), centre", "** (-2), -centre"),
    compiled=False,
)
def test_the_strength_is_sliced_from_its_conditional(trial):
    chain = wide(trial.options)
    graph, slices = copy.deepcopy(chain.graph), Slices([-0.1])

    def at(step):
        return graph._replace(strength=graph.strength * np.exp(-step))

    with trial.running(), patch.object(_graph, "draw_log_scale", slices):
        _graph.update_slab(chain.stream, chain.graph)
        usual = chain.problem.usual_size
        slices.assert_conditionals_of(lambda u: log_graph_prior(at(u), usual))
        assert_close(chain.graph.strength, at(-0.1).strength)


@trials(
    ["coupled"],
    Fault(_graph.update_slab, "pairs - count", "pairs"),
    Fault(_graph.update_slab, "balance += 0.5 * total", "balance += total"),
)
def test_the_shares_are_beta_given_the_counts_of_the_pairs(trial):
    chain = wide(trial.options)
    graph, replay = chain.graph, Replay(chain.stream)
    signs = graph.signs[np.triu_indices(FEATURES, 1)]
    if not signs.sum():
        signs[0] = graph.signs[0, 1] = graph.signs[1, 0] = not signs[0]
    up, down, none = (np.sum(signs == sign) for sign in (1, -1, 0))

    def beta(a, b):
        first = replay.gamma(a)
        return first / (first + replay.gamma(b))

    share = beta(1 + up + down, FEATURES / 2 + none)
    positive = beta(_graph.SIGN_SHAPE + up, _graph.SIGN_SHAPE + down)
    with trial.running():
        _graph.update_slab(chain.stream, graph)
        assert_close(
            graph.shares, [share * positive, share * (1 - positive), 1 - share]
        )


def update_prior(chain):
    _graph.update_sizes(chain.stream, chain.graph, chain.problem.usual_size)
    _graph.update_slab(chain.stream, chain.graph)


def test_the_compiled_updates_are_the_interpreted_ones():
    compiled, plain = wide("coupled"), wide("coupled")
    update_prior(compiled)
    with interpreted():
        update_prior(plain)
    assert_close(compiled.graph.size, plain.graph.size)
    assert_close(compiled.graph.strength, plain.graph.strength)


@pytest.mark.parametrize(("name", "step"), [("size", -10.0), ("strength", 10.0)])
def test_a_step_past_a_limit_of_the_prior_is_refused(name, step):
    chain = wide("coupled")
    before = getattr(chain.graph, name).copy()
    with interpreted(), patch.object(_graph, "draw_log_scale", return_value=step):
        update_prior(chain)
    np.testing.assert_array_equal(getattr(chain.graph, name), before)
