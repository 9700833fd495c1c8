import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.abundance import features as _features
from q2_arc._models.arc.abundance import increments as _increments
from q2_arc._models.arc.abundance.features import (
    Features,
    update_feature_batches,
    update_features,
)
from q2_arc._models.arc.abundance.layer import MOMENTUM
from q2_arc._models.regression import regression as _regression
from q2_arc._numerics.runtime.threads import Crew
from tests.models.dense import (
    assert_gaussian,
    assert_standard_normal,
    repeated,
    simulated,
)
from tests.models.joint import PRESENT, SUBJECTS
from tests.models.planting import Fault, trials
from tests.models.wide import (
    FEATURES,
    RANK,
    RARE_CELLS,
    SINGLE,
    Dense,
    assert_close,
    assert_feature,
    feature_block,
    wide,
)

pytestmark = pytest.mark.slow

SHAPE, SCALE = 3.0, 0.2


def draws_of_feature(simulator, k, single=False, momentum=0.0):
    layer, regression = simulator.layer, simulator.regression
    prior = SHAPE, np.full(5, SCALE), momentum
    given = Features(
        layer.cells.by_column, layer.radius, layer.noise.uniqueness, *prior
    )

    def update():
        due = np.ones(5, bool)
        if single:
            scores = regression.scores.astype(np.float32)
            update_feature_batches(0, 1, regression, scores, given, due)
            assert not due[k]
        else:
            update_features(k, k + 1, regression, given, due)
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


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("k", [0, 4])
def test_a_draw_matches_the_dense_posterior(k, single):
    simulator = simulated("abundance")
    theta, uniqueness = draws_of_feature(simulator, k, single)
    design, response, precision, linear = dense_system(simulator, k)
    assert_gaussian(theta, precision, linear)
    assert_uniqueness(uniqueness, theta, design, response)


@pytest.mark.parametrize("single", [False, True])
def test_momentum_reflects_the_draw_about_its_mean(single):
    simulator = simulated("abundance")
    theta, _ = draws_of_feature(simulator, 1, single, momentum=0.8)
    _, _, precision, linear = dense_system(simulator, 1)
    mean = np.linalg.solve(precision, linear)
    centre = mean - 0.8 * (simulator.regression.theta[1, : len(mean)] - mean)
    assert_standard_normal((theta - centre) @ np.linalg.cholesky(precision) / 0.6)


@pytest.mark.parametrize("k", [0, 4])
def test_eliminating_subjects_matches_the_dense_posterior(k):
    simulator = simulated("abundance", "subjects")
    design, response, precision, linear = dense_system(simulator, k)
    draws, uniqueness = draws_of_feature(simulator, k)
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
    Fault(_features._draw_uniqueness, "0.5 * count", "0.5 * count - 1"),
    Fault(update_features, "x[c] *= roots[c]", "pass"),
    Fault(_regression.factorise, "system[intercept, size] += pull", "pass"),
    Fault(_regression._draw_subjects, "-SUBJECT_SHAPE *", "-(SUBJECT_SHAPE + 1) *"),
    Fault(_regression._draw_subjects, "noise / variance", "1.1 * noise / variance"),
    Fault(_regression.residual_squares, "(of_theta + of_subjects)", "of_subjects"),
    Fault(_features._pose, " - regression.prior_intercept[k]", "", "adaptive"),
    Fault(_increments.solve, "-1.0, work.offset", "0.0, work.offset", "adaptive"),
    Fault(_increments.draw_noise, "momentum * momentum", "momentum", "adaptive"),
    Fault(_increments.find_changes, "1.0 + momentum", "1.0", "adaptive"),
    Fault(_increments.find_changes, "squares, -1.0,", "squares, 0.0,", "adaptive"),
)
def test_every_feature_of_a_wide_layer(trial):
    layer = wide("abundance", trial.options)
    with trial.running():
        assert_update(layer, 1e-7 if layer.subjects else SINGLE)


@trials(
    ["collinear", "exact"],
    Fault(_increments.is_sound, "< 0.5", "< math.inf", "collinear"),
    Fault(_increments.is_sound, "signal < MOST_SIGNAL", "True", "exact"),
)
def test_what_single_precision_would_spoil_is_drawn_in_double(trial):
    layer = wide("abundance", "paper")
    common, tolerance = FEATURES - len(RARE_CELLS), 1e-8
    if trial.options == "collinear":
        tolerance = 1e-6
        layer.regression.scores[:, 1] = layer.regression.scores[:, 0]
        layer.regression.precision[:common, :RANK] = 1e-5
    else:
        layer.noise.uniqueness[:common] = 1e-7
    with trial.running():
        assert_update(layer, tolerance, common)


def assert_update(layer, tolerance, features=FEATURES):
    dense, noise = Dense(layer), layer.noise
    layer.update_features(Crew())
    for k in range(features):
        x, cells = dense.r * dense.y[:, k], dense.present[:, k]
        precision = cells * dense.xi / dense.sigma2[k]
        theta, u, psi, _ = feature_block(dense, k, x, precision, MOMENTUM)
        assert_feature(layer, k, theta, u, psi, tolerance)
        x = x - dense.known[:, k]
        squares = cells * dense.xi @ (x - dense.z @ theta - dense.members @ u) ** 2
        scale = noise.variance_scale * layer.prior.scale[k] ** 2 + squares / 2
        shape, old = noise.shape + cells.sum() / 2, scale / dense.sigma2[k]
        gamma = dense.of_feature[k].relaxed_gamma(shape, old, MOMENTUM)
        assert_close(noise.uniqueness[k] * gamma / scale, 1, tolerance)
