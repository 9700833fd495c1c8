"""A move of each factor's scale, which leaves the likelihood as it is."""

import math

import numpy as np

from q2_arc._models.regression.priors import INCREMENT_RATE
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.runtime.jit import kernel


@kernel
def scale_factors(
    stream: np.ndarray,
    regression: Regression,
    rows: np.ndarray,
    squares: np.ndarray,
    exponents: np.ndarray,
    increments: np.ndarray,
) -> np.ndarray:
    """For each factor j, draw t in f_j → t f_j, λ_j → λ_j / t. Return them.

    ``rows`` and ``squares`` are those of `shear_columns`, and ``exponents`` holds
    the power of t from the Jacobian and the priors. Where the loadings' precisions
    are learned, τ_j → t² τ_j too, through δ_j → t² δ_j and δ_(j+1) → δ_(j+1) / t².
    Otherwise ``increments`` is empty.
    """
    rank, theta, precision = regression.rank, regression.theta, regression.precision
    t, width = np.empty(rank), 2.0 / math.sqrt(regression.scores.shape[0])
    for j in range(rank):
        square, inverse_square = squares[j], 0.0
        if increments.size:
            square += 2.0 * INCREMENT_RATE * increments[j]
            if j + 1 < rank:
                inverse_square = 2.0 * INCREMENT_RATE * increments[j + 1]
        else:
            for k in range(theta.shape[0]):
                inverse_square += precision[k, j] * theta[k, j] ** 2
        log_t = draw_log_scale(
            stream, width, exponents[j], square, inverse_square=inverse_square
        )
        t[j] = math.exp(log_t)
        if increments.size:
            increments[j] *= t[j] ** 2
            if j + 1 < rank:
                increments[j + 1] /= t[j] ** 2
    for i in range(rows.shape[0]):
        for j in range(rank):
            rows[i, j] *= t[j]
    for k in range(theta.shape[0]):
        for j in range(rank):
            theta[k, j] /= t[j]
            if increments.size:
                precision[k, j] *= t[j] ** 2
    return t
