from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.regression import scale as _scale
from q2_arc._models.regression.correlated_effects import CorrelatedEffects
from q2_arc._models.regression.layer import Layer
from q2_arc._models.regression.priors import INCREMENT_RATE, PaperPrior
from tests.models.planting import Fault, trials
from tests.models.wide import FEATURES, RANK, SAMPLES, Dense, Slices, assert_close, wide

pytestmark = pytest.mark.slow


def after_steps(options, steps):
    """The layer after its shears and these steps of log t, and what they were from."""
    layer, slices = wide("occurrence", options), Slices(steps)

    def move():
        with (
            patch.object(_scale, "draw_log_scale", slices),
            patch.object(CorrelatedEffects, "update"),
        ):
            layer.move_factors()

    return layer, slices, move


@trials(
    ["paper", "adaptive subjects groups"],
    Fault(Layer.move_factors, "len(means) + ", ""),
    Fault(Layer.move_factors, "len(rows) +", "len(rows) - 1 +"),
    Fault(_scale.scale_factors, "increments[j + 1] /= t[j] ** 2", "pass"),
    Fault(_scale.scale_factors, "square += 2.0 *", "square += 2.2 *"),
    Fault(PaperPrior.scale_exponents, "-float(", "1 - float(", "paper"),
    compiled=False,
)
def test_each_scale_has_the_density_of_the_priors_and_the_jacobian(trial):
    steps = np.linspace(-0.3, 0.2, RANK)
    still, _, shear = after_steps(trial.options, np.zeros(RANK))
    layer, slices, move = after_steps(trial.options, steps)
    with trial.running():
        shear()
        dense, factors, learned = Dense(still), still.factors, still.correlated
        tau = np.cumprod(still.prior.increments)
        own = factors - sum(part.means[part.levels] for part in dense.waiting)
        squares = [f @ dense.factor_precision(j) @ f for j, f in enumerate(own.T)]

        def log_density(u):
            t = np.exp(u)
            pi = dense.pi[:, :RANK] * (t**2 if learned else 1)
            result = (
                stats.norm.logpdf(dense.theta[:, :RANK] / t, 0, pi**-0.5).sum()
                - t**2 @ squares / 2
                + (SAMPLES - FEATURES) * u.sum()
            )
            for part in dense.waiting:
                result += stats.norm.logpdf(t * part.means, 0, part.between**0.5).sum()
                result += len(part.means) * u.sum()
            if learned:
                slopes, spread = learned.slopes[:, :RANK], learned.precision**-0.5
                log_delta = np.diff(np.log(tau * t**2), prepend=0)
                result += stats.norm.logpdf(slopes * t, 0, spread[:, None]).sum()
                result += len(slopes) * u.sum()
                result += np.sum(log_delta - INCREMENT_RATE * np.exp(log_delta))
            return result

        move()
        slices.assert_conditionals_of(log_density)
        t, moved = np.exp(steps), Dense(layer)
        assert_close(moved.eta(), dense.eta())
        assert_close(layer.factors, factors * t)
        assert_close(moved.pi[:, :RANK], dense.pi[:, :RANK] * (t**2 if learned else 1))
        if learned:
            assert_close(np.cumprod(layer.prior.increments), tau * t**2)
