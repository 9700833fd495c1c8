"""The moves along which plain Gibbs steps are slow."""

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.abundance import layer as _abundance
from q2_arc._models.arc.abundance.scale import scale_layer
from q2_arc._models.arc.abundance.tilt import tilt_radii
from q2_arc._models.regression.scale import scale_factors
from q2_arc._models.regression.shear import shear_columns
from q2_arc._numerics.runtime.threads import Crew
from tests.models.dense import assert_density, assert_gaussian, repeated, simulated
from tests.models.joint import FEATURES, PRESENT, SAMPLES, SUBJECTS

pytestmark = pytest.mark.slow


def log_prior(regression, theta):
    offset = theta.copy()
    offset[:, regression.rank] -= regression.prior_intercept
    return -np.sum(regression.precision * offset**2) / 2


@pytest.mark.parametrize("options", [(), ("subjects",)])
def test_shear_keeps_the_mean_and_draws_from_its_gaussian(options):
    simulator = simulated("abundance", *options)
    layer, regression, mean = simulator.layer, simulator.regression, simulator.mean()
    between = layer.subjects.between if options else np.zeros(2)
    same = np.equal.outer(SUBJECTS, SUBJECTS)
    weights = [np.linalg.inv(np.eye(SAMPLES) + value * same) for value in between]

    waiting = layer.groupings.waiting_means(2, regression.theta.shape[1])

    def update():
        squares = shear_columns(
            layer.stream, regression, regression.scores, between, False, waiting
        )
        assert np.allclose(simulator.mean(), mean)
        assert np.allclose(
            squares[1], layer.factors[:, 1] @ weights[1] @ layer.factors[:, 1]
        )
        return layer.factors[:, 0]

    moved = repeated(update, regression.scores, regression.theta) - layer.factors[:, 0]
    others, loading = regression.scores[:, 1 : regression.size], regression.theta[:, 0]
    prior, offset = (
        regression.precision[:, 1 : regression.size],
        regression.theta[:, 1 : regression.size].copy(),
    )
    offset[:, 1] -= regression.prior_intercept
    assert_gaussian(
        np.linalg.lstsq(others, moved.T, rcond=None)[0].T,
        others.T @ weights[0] @ others + np.diag(loading**2 @ prior),
        loading @ (prior * offset) - others.T @ weights[0] @ layer.factors[:, 0],
    )


def test_factor_scale_has_the_density_of_the_priors_and_the_jacobian():
    simulator = simulated("occurrence")
    layer, regression, mean = simulator.layer, simulator.regression, simulator.mean()
    factor, loading = layer.factors[:, 0].copy(), layer.loadings[:, 0].copy()
    draws = []
    for _ in range(12000):
        squares, exponents = (
            np.sum(layer.factors**2, 0),
            SAMPLES + layer.prior.scale_exponents(regression),
        )
        scale_factors(
            layer.stream, regression, regression.scores, squares, exponents, np.empty(0)
        )
        draws.append(np.log(layer.factors[0, 0] / factor[0]))
    np.testing.assert_allclose(simulator.mean(), mean)
    assert_density(
        np.array(draws[::3]),
        lambda u: (
            (SAMPLES - FEATURES) * u
            - np.sum((factor * np.exp(u)) ** 2) / 2
            - np.sum((loading * np.exp(-u)) ** 2) / 8
        ),
    )


def test_global_scale_has_the_density_of_the_whole_posterior():
    simulator = simulated("abundance")
    layer, regression, mean = simulator.layer, simulator.regression, simulator.mean()
    theta, radius, noise = (
        regression.theta.copy(),
        layer.radius.copy(),
        layer.noise.uniqueness.copy(),
    )
    draws = []
    for _ in range(12000):
        scale_layer(layer.stream, regression, layer.noise, layer.radius, None)
        draws.append(np.log(layer.radius[0] / radius[0]))

    def log_density(u):
        s = np.exp(u)
        latent = s * radius[:, None] * simulator.directions
        return (
            stats.norm.logpdf(latent, s * mean, s * noise**0.5)[PRESENT].sum()
            + (PRESENT.sum(axis=1) - 1) @ np.log(s * radius)
            + log_prior(regression, s * theta)
            + stats.invgamma.logpdf(s**2 * noise, 2, scale=0.1).sum()
            + (SAMPLES + FEATURES * (regression.size + 2)) * u
        )

    assert_density(np.array(draws[::3]), log_density)


def test_tilt_is_often_accepted(monkeypatch):
    simulator, accepted, tilt = simulated("abundance", prior="adaptive"), [], tilt_radii
    monkeypatch.setattr(
        _abundance, "tilt_radii", lambda *given: accepted.append(tilt(*given))
    )
    for _ in range(300):
        simulator.layer.sweep(Crew())
    assert np.mean(accepted) > 0.2
