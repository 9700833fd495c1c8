import copy

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.network import detectability as _detectability
from q2_arc._models.network.detectability import Detectability
from tests.models.network.wide import (
    CELLS,
    EVERYTHING,
    SAMPLES,
    Dense,
    Normals,
    assert_moments,
    gaussian_of,
    log_detectability_prior,
    log_theta_prior,
    moments_of,
    wide,
)
from tests.models.planting import Fault, trials
from tests.models.wide import assert_close, gamma_of

pytestmark = pytest.mark.slow


@trials(
    [EVERYTHING],
    Fault(Detectability.draw_values, " + known * hidden.detectability", ""),
    Fault(Detectability.draw_values, "self.mean() / self.variance + ", ""),
    compiled=False,
)
def test_each_detectability_is_drawn_given_its_sample(trial):
    chain = wide(trial.options)
    dense, detectability, heights = Dense(chain), chain.detectability[0], []
    for dense.b in np.outer([-1, 0, 1], np.ones(SAMPLES)):
        prior = stats.norm.logpdf(
            dense.b,
            detectability.design @ detectability.effects,
            detectability.variance**0.5,
        )
        heights.append(dense.log_samples() + prior)
    precision = -np.diff(heights, 2, axis=0)[0]
    mean = (heights[2] - heights[0]) / 2 / precision
    normals = copy.deepcopy(chain.rng).standard_normal(SAMPLES)
    with trial.running():
        detectability.draw_values(chain.rng, chain.hidden, dense.g)
        assert_close(chain.hidden.detectability, mean + normals / precision**0.5, CELLS)


@trials(
    [EVERYTHING],
    Fault(Detectability.shear, "weights ** 2 @ precision", "weights @ precision"),
    Fault(
        Detectability.shear,
        "np.linalg.cholesky(system)",
        "np.linalg.cholesky(system).T",
    ),
    Fault(Detectability.form, "self.variance + ", ""),
    compiled=False,
)
def test_the_shear_is_drawn_from_the_priors_that_it_moves(trial):
    start = wide(trial.options)
    start.presence.regression.precision[:] /= 1000  # Or it would drown b's prior.
    dense, size = Dense(start), start.presence.regression.size
    weights, columns = (dense.rho * dense.g)[dense.informed], dense.presence.scores

    def log_density(c):
        c = np.pad(c, (0, columns.shape[1] - size))
        moved = dense.presence._replace(
            theta=dense.presence.theta - np.outer(weights, c)
        )
        return log_theta_prior(moved) + log_detectability_prior(
            start.detectability[0], dense.b + columns @ c
        )

    def draw(rng):
        chain = copy.deepcopy(start)
        chain.detectability[0].shear(
            rng, chain.hidden, weights, chain.presence.regression
        )
        assert_close(Dense(chain).z, dense.z)
        return np.linalg.pinv(columns[:, :size]) @ (
            chain.hidden.detectability - dense.b
        )

    expected = gaussian_of(log_density, size)
    with trial.running():
        assert_moments(moments_of(draw, size), expected)


@trials(
    [EVERYTHING],
    Fault(Detectability.draw_prior, " + EFFECT_SPREAD ** (-2)", ""),
    Fault(
        Detectability.draw_prior,
        "len(detectability) / 2",
        "(len(detectability) - 1) / 2",
    ),
    compiled=False,
)
def test_the_effects_on_detectability_and_then_its_variance(trial):
    chain = wide(trial.options)
    start, b, size = (
        chain.detectability[0],
        chain.hidden.detectability,
        len(chain.problem.roles),
    )

    def log_density(tau, variance=start.variance):
        shape, scale = _detectability.VARIANCE_SHAPE, _detectability.VARIANCE_SCALE
        return (
            stats.norm.logpdf(b, start.design @ tau, variance**0.5).sum()
            + stats.norm.logpdf(tau, 0, _detectability.EFFECT_SPREAD).sum()
            + stats.gamma.logpdf(1 / variance, shape, scale=1 / scale)
        )

    def drawn(rng):
        detectability = copy.deepcopy(start)
        detectability.draw_prior(rng, b)
        return detectability

    expected = gaussian_of(log_density, size)
    with trial.running():
        assert_moments(moments_of(lambda rng: drawn(rng).effects, size), expected)
        detectability = drawn(Normals(np.ones(size)))
        shape, rate = gamma_of(lambda x: log_density(detectability.effects, 1 / x))
        assert_close(1 / detectability.variance, shape / rate)
