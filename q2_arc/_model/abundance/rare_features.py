"""Coefficients of a feature with few cells (Bhattacharya et al. 2016)."""

import math

import numpy as np

from q2_arc._model.factors.regression import Regression, Scratch
from q2_arc._numerics.jit import leaf
from q2_arc._numerics.linalg import add_multiple, back_solve, cholesky, clear, dot
from q2_arc._numerics.random.streams import normal


@leaf
def draw_rare_feature(
    regression: Regression,
    scratch: Scratch,
    k: int,
    noise: float,
    index: np.ndarray,
    response: np.ndarray,
) -> float:
    """Draw θ_k in O(m² P) for m < P cells; return the residual sum of squares.

    Draw θ and the noise e from their priors, solve (Z V Z′ + σ² I) t =
    x − Z θ − e, and add V Z′ t to θ, where V = diag(1 / π). The residuals are then
    e + σ² t. ``response`` is overwritten.
    """
    stream, theta, precision = (
        regression.feature_streams[k],
        regression.theta[k],
        regression.precision[k],
    )
    system, vector, count = scratch.system, scratch.vector, index.size
    for j in range(regression.size):
        theta[j] = normal(stream) / math.sqrt(precision[j])
    theta[regression.rank] += regression.prior_intercept[k]
    clear(system[:count])
    clear(vector)
    for c in range(count):
        scores = regression.scores[index[c]]
        for j in range(regression.size):
            vector[j] = scores[j] / precision[j]
        for other in range(c, count):
            system[c, other] = dot(vector, regression.scores[index[other]])
        system[c, c] += noise
        error = math.sqrt(noise) * normal(stream)
        system[c, count] = response[c] - dot(theta, scores) - error
        response[c] = error
    cholesky(system, count, count + 1)
    solution = system[count]
    for c in range(count):
        solution[c] = system[c, count]
    back_solve(system, count, solution, solution)
    clear(vector)
    squares = 0.0
    for c in range(count):
        add_multiple(vector, solution[c], regression.scores[index[c]])
        squares += (response[c] + noise * solution[c]) ** 2
    for j in range(regression.size):
        theta[j] += vector[j] / precision[j]
    return squares
