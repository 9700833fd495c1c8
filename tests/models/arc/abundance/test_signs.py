import numpy as np
import pytest
from scipy import sparse, stats

from q2_arc._models.arc.abundance import signs as _signs
from q2_arc._models.arc.abundance.signs import Signs
from q2_arc._models.arc.start import Problem
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._posterior.kinds import correlate
from q2_arc._simulation.generator import simulate
from q2_arc._study.table.other_tables import join_tables
from tests.fits import SIMULATED_FORMULA, quick_fit, quick_problem
from tests.models.planting import Fault, trials
from tests.models.wide import FEATURES, Dense, wide

pytestmark = pytest.mark.slow

FREE = np.arange(FEATURES) % 5 > 0


@trials(
    ["adaptive", "adaptive subjects groups tables"],
    Fault(_signs._draw_signs, "2.0 / uniqueness[k]", "1.9 / uniqueness[k]"),
    Fault(_signs._draw_signs, "mean += intercepts(regression, k, i)", "pass"),
    Fault(_signs._is_negative, "< 6.0", "< 0.1"),
    Fault(_signs._draw_signs, "by_row.direction[at] = y[c]", "pass"),
    Fault(Signs.update, "radius * noise.weights", "radius"),
    Fault(Signs.update, "(self.turn + 1) % PERIOD", "self.turn"),
)
def test_every_sign_of_a_wide_layer(trial):
    layer = wide("abundance", trial.options)
    dense, signs = Dense(layer), Signs(layer.cells, FREE)
    x, spread = dense.r[:, None] * dense.y, np.sqrt(dense.sigma2 / dense.xi[:, None])
    kept, turned = (stats.norm.logpdf(v, dense.eta(), spread) for v in (x, -x))
    expected = dense.y.copy()
    for k in np.flatnonzero(FREE):
        for i in np.flatnonzero(dense.present[:, k] & (kept - turned < 37)[:, k]):
            chance = np.exp(turned[i, k] - np.logaddexp(kept[i, k], turned[i, k]))
            expected[i, k] *= -1 if dense.of_feature[k].uniform() < chance else 1
    assert np.sum(expected < 0) > 100
    with trial.running():
        for _ in range(_signs.PERIOD):
            signs.update(Crew(), layer.regression, layer.radius, layer.noise)
        by_row = sparse.csr_matrix(signs.cells.by_row[::-1], expected.shape)
        by_column = sparse.csc_matrix(signs.cells.by_column[::-1], expected.shape)
        assert np.array_equal(by_row.toarray(), expected)
        assert np.array_equal(by_column.toarray(), expected)
    assert layer.cells.by_row.direction.min() > 0
    again = Signs(layer.cells, ~FREE)
    again.restore(signs.record())
    np.testing.assert_equal(vars(again.cells), vars(signs.cells))
    np.testing.assert_equal(again.free, FREE)


@pytest.mark.parametrize(
    "samples, power, prior, drawn",
    [
        (200, 1, "adaptive", True),
        (200, 3, "adaptive", False),
        (200, 1, "paper", False),
        (25, 1, "adaptive", False),
    ],
)
def test_signs_are_drawn_only_for_many_symmetric_cells(samples, power, prior, drawn):
    table = simulate(samples, 30, random_seed=1).table ** power
    problem = Problem(*quick_problem(table, prior=prior))
    assert bool(problem.start("abundance", np.random.default_rng(0)).signs) == drawn


def test_a_skewed_table_has_no_signs_beside_a_symmetric_one():
    first = simulate(200, 60, random_seed=1).table
    second = simulate(200, 10, random_seed=2).table.add_suffix("b") ** 2.5
    problem = Problem(*quick_problem(join_tables(first, [second], "error")))
    free = problem.start("abundance", np.random.default_rng(0)).signs.free
    assert [free[held].any() for held in problem.study.tables.held] == [True, False]


def test_folded_values_do_not_weaken_the_correlations_within_blocks():
    made = simulate(350, 60, "moderate", "block", random_seed=2)
    settings = {"formula": SIMULATED_FORMULA, "rank": 3, "occurrence_rank": 0}
    fit = quick_fit(made.table, made.covariates, warmup=150, draws=100, **settings)
    truth, found = made.truth.mean.to_numpy(), correlate(fit, "abundance", 0.95)
    within = np.triu(truth > 0.9, 1)
    assert np.mean((found.upper.to_numpy() < truth)[within]) < 0.15
