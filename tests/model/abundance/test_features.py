import numpy as np
import pytest
from scipy import stats

from q2_arc._model.abundance.features import update_features
from q2_arc._model.abundance.layer import MOMENTUM
from q2_arc._model.abundance.rare_features import draw_rare_feature
from q2_arc._model.factors import regression as _regression
from q2_arc._numerics.threads import Crew
from tests.model.dense import (
    assert_gaussian,
    assert_standard_normal,
    repeated,
    simulated,
)
from tests.model.joint import PRESENT, SUBJECTS
from tests.model.planting import Fault, trials
from tests.model.wide import (
    FEATURES,
    RARE_CELLS,
    Dense,
    assert_close,
    assert_feature,
    feature_block,
    wide,
)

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


@trials(
    [
        "paper",
        "adaptive",
        "adaptive tables",
        "adaptive subjects groups tables",
        "adaptive subjects groups",
        "adaptive subjects",
    ],
    Fault(
        update_features,
        "scores[index[c], rank] * offset",
        "offset",
        "adaptive subjects groups",
    ),
    Fault(update_features, "0.5 * index.size)", "0.5 * index.size - 1)"),
    Fault(update_features, "x[c] *= roots[c]", "pass"),
    Fault(_regression.factorise, "system[intercept, size] += pull", "pass"),
    Fault(_regression._draw_subjects, "-SUBJECT_SHAPE *", "-(SUBJECT_SHAPE + 1) *"),
    Fault(_regression._draw_subjects, "noise / variance", "1.1 * noise / variance"),
    Fault(_regression.residual_squares, "(of_theta + of_subjects)", "of_subjects"),
    Fault(draw_rare_feature, "[c, c] += noise", "[c, c] += 1.1 * noise", "adaptive"),
    Fault(draw_rare_feature, "[c] + noise * solution[c]", "[c]", "adaptive"),
)
def test_every_feature_of_a_wide_layer(trial):
    layer = wide("abundance", trial.options)
    dense, noise = Dense(layer), layer.noise
    with trial.running():
        layer.update_features(Crew())
        for k in range(FEATURES):
            x, cells = dense.r * dense.y[:, k], dense.present[:, k]
            precision = cells * dense.xi / dense.sigma2[k]
            if cells.sum() in RARE_CELLS and not layer.subjects:
                theta, u, psi = perturbed(dense, k, x, precision), [], dense.psi[k]
            else:
                theta, u, psi, _ = feature_block(dense, k, x, precision, MOMENTUM)
            assert_feature(layer, k, theta, u, psi)
            x = x - dense.known[:, k]
            squares = cells * dense.xi @ (x - dense.z @ theta - dense.members @ u) ** 2
            scale = noise.variance_scale * layer.prior.scale[k] ** 2 + squares / 2
            gamma = dense.of_feature[k].gamma(noise.shape + cells.sum() / 2)
            assert_close(noise.uniqueness[k], scale / gamma)


def perturbed(dense, k, x, precision):
    """A posterior draw, as the mode once the prior's mean and x are perturbed."""
    replay, cells = dense.of_feature[k], precision > 0
    z, precision, pi = dense.z[cells], precision[cells], dense.pi[k]
    centre = dense.theta0[k] + replay.normal(len(pi)) / pi**0.5
    x = x[cells] - replay.normal(len(z)) / precision**0.5
    system = z.T * precision @ z + np.diag(pi)
    return np.linalg.solve(system, z.T @ (precision * x) + pi * centre)
