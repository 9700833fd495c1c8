import copy

import numpy as np
from scipy import stats

from q2_arc._models.network import ease as _ease
from q2_arc._models.network.ease import Ease
from tests.models.network.wide import (
    CELLS,
    EVERYTHING,
    SAMPLES,
    Dense,
    Normals,
    assert_moments,
    gaussian_of,
    log_ease_prior,
    log_theta_prior,
    moments_of,
    wide,
)
from tests.models.planting import Fault, trials
from tests.models.wide import assert_close, gamma_of


@trials(
    [EVERYTHING],
    Fault(Ease.draw_values, " + known * hidden.ease", ""),
    Fault(Ease.draw_values, "self.mean() / self.variance + ", ""),
    compiled=False,
)
def test_each_ease_is_drawn_given_its_sample(trial):
    chain = wide(trial.options)
    dense, ease, heights = Dense(chain), chain.ease[0], []
    for dense.b in np.outer([-1, 0, 1], np.ones(SAMPLES)):
        prior = stats.norm.logpdf(
            dense.b, ease.design @ ease.effects, ease.variance**0.5
        )
        heights.append(dense.log_samples() + prior)
    precision = -np.diff(heights, 2, axis=0)[0]
    mean = (heights[2] - heights[0]) / 2 / precision
    normals = copy.deepcopy(chain.rng).standard_normal(SAMPLES)
    with trial.running():
        ease.draw_values(chain.rng, chain.hidden, dense.g)
        assert_close(chain.hidden.ease, mean + normals / precision**0.5, CELLS)


@trials(
    [EVERYTHING],
    Fault(Ease.shear, "weights ** 2 @ precision", "weights @ precision"),
    Fault(Ease.shear, "np.linalg.cholesky(system)", "np.linalg.cholesky(system).T"),
    Fault(Ease.form, "self.variance + ", ""),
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
        return log_theta_prior(moved) + log_ease_prior(
            start.ease[0], dense.b + columns @ c
        )

    def draw(rng):
        chain = copy.deepcopy(start)
        chain.ease[0].shear(rng, chain.hidden, weights, chain.presence.regression)
        assert_close(Dense(chain).z, dense.z)
        return np.linalg.pinv(columns[:, :size]) @ (chain.hidden.ease - dense.b)

    expected = gaussian_of(log_density, size)
    with trial.running():
        assert_moments(moments_of(draw, size), expected)


@trials(
    [EVERYTHING],
    Fault(Ease.draw_prior, " + EFFECT_SPREAD ** (-2)", ""),
    Fault(Ease.draw_prior, "len(ease) / 2", "(len(ease) - 1) / 2"),
    compiled=False,
)
def test_the_effects_on_ease_and_then_its_variance(trial):
    chain = wide(trial.options)
    start, b, size = chain.ease[0], chain.hidden.ease, len(chain.problem.roles)

    def log_density(tau, variance=start.variance):
        shape, scale = _ease.VARIANCE_SHAPE, _ease.VARIANCE_SCALE
        return (
            stats.norm.logpdf(b, start.design @ tau, variance**0.5).sum()
            + stats.norm.logpdf(tau, 0, _ease.EFFECT_SPREAD).sum()
            + stats.gamma.logpdf(1 / variance, shape, scale=1 / scale)
        )

    def drawn(rng):
        ease = copy.deepcopy(start)
        ease.draw_prior(rng, b)
        return ease

    expected = gaussian_of(log_density, size)
    with trial.running():
        assert_moments(moments_of(lambda rng: drawn(rng).effects, size), expected)
        ease = drawn(Normals(np.ones(size)))
        shape, rate = gamma_of(lambda x: log_density(ease.effects, 1 / x))
        assert_close(1 / ease.variance, shape / rate)
