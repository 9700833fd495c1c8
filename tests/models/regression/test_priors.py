from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.regression import priors as _priors
from tests.models.planting import Fault, trials
from tests.models.wide import RANK, ROLES, Dense, Slices, assert_close, gamma_of, wide

pytestmark = pytest.mark.slow


def draw_local(replay, relative, tau, role):
    """Each feature's φ, given its θ / s in the columns that share one."""
    half = _priors.TAILS[role] / 2
    shapes, rates = gamma_of(
        lambda phi: (
            stats.gamma.logpdf(phi, half, scale=1 / half)
            + stats.norm.logpdf(relative, 0, (tau * phi) ** -0.5).sum(axis=1)
        )
    )
    return np.array([replay.gamma(shape) for shape in shapes]) / rates


@pytest.mark.parametrize("name", ["abundance", "occurrence"])
@trials(
    ["adaptive"],
    Fault(_priors._update_precisions, "(tail + 1.0)", "tail"),
    Fault(_priors._update_precisions, "0.5 * features", "0.5 * (features - 1)"),
    Fault(_priors._update_factor_precisions, "features + 2.0 * last", "features"),
    Fault(_priors._update_factor_precisions, "else 2.0 *", "else 2.2 *"),
    compiled=False,
)
def test_the_learned_precisions(trial, name):
    layer = wide(name, trial.options)
    dense, prior = Dense(layer), layer.prior
    relative, expected = dense.theta / prior.scale[:, None], dense.pi.copy()
    tau, steps = np.cumprod(prior.increments), np.linspace(-0.3, 0.2, RANK)
    phi = draw_local(dense.stream, relative[:, :RANK], tau, "factor")[:, None]
    expected[:, :RANK] = tau * np.exp(2 * steps) * phi / prior.scale[:, None] ** 2

    def log_density(u):
        """Of log τ, which is a unit shear of log δ."""
        log_delta = np.diff(np.log(tau) + 2 * u, prepend=0)
        spread = np.exp(-u) / np.sqrt(tau * phi)
        return stats.norm.logpdf(relative[:, :RANK], 0, spread).sum() + np.sum(
            log_delta - _priors.INCREMENT_RATE * np.exp(log_delta)
        )

    first, columns = int(name == "abundance"), []
    for c, old in enumerate(prior.column_precision, first):
        own = relative[:, [RANK + c]]
        local = draw_local(dense.stream, own, old, ROLES[c])
        shape, rate = gamma_of(
            lambda x, own=own, local=local: (
                stats.norm.logpdf(own[:, 0], 0, (x * local) ** -0.5).sum()
                + (_priors.EFFECT_SHAPE - 1) * np.log(x)
            )
        )
        drawn = dense.stream.gamma(shape) / rate
        columns.append(drawn if drawn < prior.most_precision else old)
        expected[:, RANK + c] = columns[-1] * local / prior.scale**2

    slices = Slices(steps)
    with trial.running(), patch.object(_priors, "draw_log_scale", slices):
        prior.update(layer.stream, layer.regression)
        slices.assert_conditionals_of(log_density)
        assert_close(Dense(layer).pi, expected)
        assert_close(np.cumprod(prior.increments), tau * np.exp(2 * steps))
        assert_close(prior.column_precision, columns)


@pytest.mark.parametrize("ceiling", [1.0, np.inf])
def test_only_a_covariates_scale_is_held_under_the_ceiling(ceiling):
    layer = wide("occurrence", "adaptive")
    regression = layer.regression
    shape = len(regression.theta), len(ROLES)
    effects = np.random.default_rng(0).normal(0, 5, shape)
    regression.theta[:, RANK : regression.size] = effects
    prior = _priors.AdaptivePrior(ROLES, np.ones(shape[0]), 0.1, most_effect=ceiling)
    prior.attach(regression)
    for _ in range(50):
        prior.update(layer.stream, regression)
    held = [role == "covariate" and ceiling == 1 for role in ROLES]
    assert (prior.column_precision**-0.5 < 1).tolist() == held
