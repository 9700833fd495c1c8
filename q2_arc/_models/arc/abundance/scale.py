"""A move of the scale of a whole table, which the directions cannot see."""

import math

import numpy as np

from q2_arc._models.arc.abundance.load import Load
from q2_arc._models.arc.abundance.noise import Noise
from q2_arc._models.regression.regression import SUBJECT_SHAPE, Regression
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.runtime.jit import leaf


def scale_layer(
    stream: np.ndarray,
    regression: Regression,
    noise: Noise,
    radius: np.ndarray,
    load: Load | None,
    own: np.ndarray | slice = slice(None),
) -> None:
    """Draw t in (θ, u, r, σ², ψ, c) → (t θ, t u, t r, t² σ², t² ψ, c + log t).

    The table's features are ``own``, and the ``regression`` is as it sees it.
    """
    square, linear = _prior_terms(regression)
    inverse = noise.prior_scale()[own] @ (1 / noise.uniqueness[own])
    others = regression.others
    if regression.subject.size:
        inverse += regression.subject_prior[own] @ (
            1 / regression.subject_variance[own]
        )
        inverse += np.sum(others.prior[:, own] / others.variance[:, own])
    precision, centre = load.anchor() if load else (0.0, 0.0)
    log_t = draw_log_scale(
        stream,
        width=2 / math.sqrt(len(regression.theta) * regression.size),
        exponent=scale_exponent(regression, noise),
        square=square,
        linear=linear,
        inverse_square=2 * inverse,
        precision=precision,
        centre=centre,
    )
    t = math.exp(log_t)
    regression.theta[:] *= t
    radius *= t
    noise.uniqueness[own] *= t**2
    if regression.subject.size:
        regression.subject_effects[own] *= t
        regression.subject_variance[own] *= t**2
        others.effects[own] *= t
        others.variance[:, own] *= t**2
    if load:
        load.offset += math.log(t)


def scale_exponent(regression: Regression, noise: Noise) -> float:
    """The power of t that the Jacobian and the priors leave."""
    groupings = bool(regression.subject.size) + len(regression.others.levels)
    shapes = noise.shape + SUBJECT_SHAPE * groupings
    return len(regression.theta) * (regression.size - 2 * shapes)


@leaf
def _prior_terms(regression: Regression) -> tuple[float, float]:
    """Σ π θ² and Σ π θ θ₀."""
    square, linear, intercept = 0.0, 0.0, regression.rank
    for k in range(regression.theta.shape[0]):
        theta, precision = regression.theta[k], regression.precision[k]
        own = 0.0
        for j in range(regression.size):
            own += precision[j] * theta[j] ** 2
        square += own
        linear += (
            precision[intercept] * theta[intercept] * regression.prior_intercept[k]
        )
    return square, linear
