import copy

import numpy as np
import pytest

from q2_arc._models.network import gradients as _gradients
from q2_arc._models.network.gradients import MOMENTUM, supported_rank
from tests.models.network.wide import CELLS, EVERYTHING, RANK, Dense, moments_of, wide
from tests.models.planting import Fault, trials
from tests.models.wide import assert_close

pytestmark = pytest.mark.slow


@trials(
    [EVERYTHING],
    Fault(_gradients.draw_factors, " + regression.factor_means", ""),
    Fault(_gradients.draw_factors, "1 - MOMENTUM ** 2", "1 - MOMENTUM"),
    Fault(_gradients.draw_factors, "root.T + noise) @ root", "root + noise) @ root.T"),
    Fault(_gradients.draw_factors, "hidden.residual[:] -=", "_ ="),
    compiled=False,
)
def test_the_factors_are_over_relaxed_about_their_conditional(trial):
    dense = Dense(wide(trial.options))
    regression = dense.abundance
    factors, loadings = regression.scores[:, :RANK], regression.theta[:, :RANK]
    # f and x are jointly normal, and this conditions by way of their covariances.
    of_x = np.linalg.inv(dense.graph.precision) + loadings @ loadings.T
    slopes = np.linalg.solve(of_x, loadings)
    surprise = (dense.x - dense.m()).T + (
        factors - regression.factor_means
    ) @ loadings.T
    mean = regression.factor_means + surprise @ slopes
    covariance = np.eye(RANK) - loadings.T @ slopes

    def draw(rng):
        chain, moved = wide(trial.options), copy.copy(dense)
        moved.abundance = chain.abundance.regression
        _gradients.draw_factors(rng, chain.hidden, chain.graph, moved.abundance)
        moved.assert_held_by(chain)
        return moved.abundance.scores[:, :RANK]

    with trial.running():
        centre, spread = moments_of(draw, RANK)
        assert_close(centre, mean - MOMENTUM * (factors - mean), CELLS)
        assert_close(spread - (1 - MOMENTUM**2) * covariance, 0)


@pytest.mark.parametrize(
    ("heights", "rank"), [((9, 2.1, 1.9), 2), ((1.9, 1, 0), 0), ((2.1, 3, 4), 3)]
)
def test_factors_are_kept_that_stand_twice_as_high_as_noise(heights, rank):
    """However they are mixed and shifted, and whatever the features' units."""
    rng, samples, features = np.random.default_rng(1), 200, 50
    columns = np.column_stack([np.ones(samples), rng.standard_normal((samples, 3))])
    factors = np.linalg.qr(columns)[0][:, 1:] * samples**0.5
    loadings = np.linalg.qr(rng.standard_normal((features, 3)))[0]
    loadings *= np.sqrt(np.array(heights) * (features / samples) ** 0.5)
    mixing, units = rng.standard_normal((3, 3)), rng.uniform(0.2, 5, features)
    loadings = units[:, None] * loadings @ np.linalg.inv(mixing).T
    assert supported_rank(factors @ mixing + 3, loadings, units**2) == rank
