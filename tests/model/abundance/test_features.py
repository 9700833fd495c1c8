import numpy as np
import pytest
from scipy import stats

from q2_arc._model.abundance.features import update_features
from tests.model.dense import (
    assert_gaussian,
    assert_standard_normal,
    repeated,
    simulated,
)
from tests.model.joint import PRESENT, SUBJECTS

SHAPE, SCALE = 3.0, 0.2


def draws_of_feature(simulator, k, rare, momentum=0.0):
    layer, regression = simulator.layer, simulator.regression

    def update():
        update_features(
            k,
            k + 1,
            regression,
            layer.cells.by_column,
            layer.radius,
            layer.noise.uniqueness,
            SHAPE,
            np.full(5, SCALE),
            momentum,
            rare,
        )
        return [
            *regression.theta[k, : regression.size],
            *regression.subject_effects[k],
            layer.noise.uniqueness[k],
        ]

    draws = repeated(
        update, regression.theta, layer.noise.uniqueness, regression.subject_variance
    )
    return draws[:, :-1], draws[:, -1]


def dense_system(simulator, k):
    layer, regression, cells = simulator.layer, simulator.regression, PRESENT[:, k]
    design, prior = (
        regression.scores[cells, : regression.size],
        regression.precision[k, : regression.size],
    )
    if layer.subjects:
        design = np.hstack([design, np.eye(4)[SUBJECTS[cells]]])
        prior = np.append(prior, [1 / regression.subject_variance[k]] * 4)
    response = (layer.radius * simulator.directions[:, k])[cells]
    linear = design.T @ response / layer.noise.uniqueness[k]
    linear[regression.rank] += prior[regression.rank] * regression.prior_intercept[k]
    precision = design.T @ design / layer.noise.uniqueness[k] + np.diag(prior)
    return design, response, precision, linear


def assert_uniqueness(uniqueness, theta, design, response):
    squares = np.sum((response - theta @ design.T) ** 2, axis=1)
    standard = stats.gamma(SHAPE + len(response) / 2)
    assert stats.kstest((SCALE + squares / 2) / uniqueness, standard.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("k", "rare"), [(0, 0.0), (4, 0.0), (4, 1.0), (2, 1.0)], ids=str
)
def test_cholesky_and_bhattacharya_draws_match_the_dense_posterior(k, rare):
    simulator = simulated("abundance")
    theta, uniqueness = draws_of_feature(simulator, k, rare)
    design, response, precision, linear = dense_system(simulator, k)
    assert_gaussian(theta, precision, linear)
    assert_uniqueness(uniqueness, theta, design, response)


def test_momentum_reflects_the_draw_about_its_mean():
    simulator = simulated("abundance")
    theta, _ = draws_of_feature(simulator, 1, 0.0, momentum=0.8)
    _, _, precision, linear = dense_system(simulator, 1)
    mean = np.linalg.solve(precision, linear)
    centre = mean - 0.8 * (simulator.regression.theta[1, : len(mean)] - mean)
    assert_standard_normal((theta - centre) @ np.linalg.cholesky(precision) / 0.6)


@pytest.mark.parametrize("k", [0, 4])
def test_eliminating_subjects_matches_the_dense_posterior(k):
    simulator = simulated("abundance", "subjects")
    design, response, precision, linear = dense_system(simulator, k)
    draws, uniqueness = draws_of_feature(simulator, k, 0.0)
    # θ is drawn given the old ψ, and u given the new one.
    size, covariance = simulator.regression.size, np.linalg.inv(precision)
    marginal = np.linalg.inv(covariance[:size, :size])
    assert_gaussian(draws[:, :size], marginal, marginal @ (covariance @ linear)[:size])
    assert_uniqueness(uniqueness, draws, design, response)
