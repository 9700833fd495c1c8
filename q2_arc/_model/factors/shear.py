"""Moves of the factors that leave the likelihood as it is (Liu and Sabatti 2000)."""

import math

import numpy as np

from q2_arc._model.factors.priors import INCREMENT_RATE
from q2_arc._model.factors.regression import Model, prior_quadratic
from q2_arc._numerics.jit import kernel, leaf
from q2_arc._numerics.linalg import (
    add_gram,
    add_multiple,
    copy,
    dot,
    draw_gaussian,
    isolate,
)
from q2_arc._numerics.random.slice import draw_log_scale


@kernel
def full_gram(rows: np.ndarray, size: int) -> np.ndarray:
    """rows′ rows for the first ``size`` columns, with both triangles."""
    gram = np.zeros((rows.shape[1], rows.shape[1]))
    index = np.empty(rows.shape[0], np.uint32)
    for i in range(index.size):
        index[i] = i
    add_gram(gram, rows, index, None, size, size)
    for j in range(size):
        for other in range(j):
            gram[j, other] = gram[other, j]
    return gram


@kernel
def subject_sums(model: Model, rows: np.ndarray) -> np.ndarray:
    """The sum of the samples' ``rows`` for each subject."""
    sums = np.zeros((model.subject_effects.shape[1], rows.shape[1]))
    for i in range(model.subject.size):
        add_multiple(sums[model.subject[i]], 1.0, rows[i])
    return sums


@leaf
def _shear_column(rows: np.ndarray, column: int, shear: np.ndarray) -> None:
    for i in range(rows.shape[0]):
        rows[i, column] += dot(shear, rows[i])


@kernel
def shear_factors(
    stream: np.ndarray,
    model: Model,
    rows: np.ndarray,
    between: np.ndarray,
    correlated: bool,
) -> np.ndarray:
    """For each factor j, draw c in f_j → f_j + Z c, θ_k → θ_k − λ_kj c, c_j = 0.

    ``rows`` is Z, or ``Trend.rows``. The Jacobian is 1 and only the priors change,
    so c is Gaussian. With ``correlated`` coefficients, each design column is also
    sheared along the later ones. The subjects' means g_j ~ N(0, between[j]) are
    integrated out, and must be drawn again afterwards. Returns each factor's
    f′ Cov(f)⁻¹ f.
    """
    size, width = model.size, model.scores.shape[1]
    gram, sums = full_gram(rows, size), subject_sums(model, rows)
    counts = np.zeros(sums.shape[0])
    for i in range(model.subject.size):
        counts[model.subject[i]] += 1.0
    system, prior = np.empty((width, width)), np.empty((2, width))
    shear, squares = np.zeros(width), np.empty(size)
    everyone, shares = np.empty(sums.shape[0], np.uint32), np.empty(sums.shape[0])
    for j in range(size - 1 if correlated else model.rank):
        if j == model.rank:
            continue
        first, last = (j, j + 1) if j < model.rank else (0, j + 1)  # held at zero
        copy(system, gram)
        for s in range(shares.size):
            everyone[s] = s
            shares[s] = -1.0 / (counts[s] + 1.0 / between[j]) if j < model.rank else 0.0
        add_gram(system, sums, everyone, shares, size, size)
        prior_quadratic(model, j, prior)
        for other in range(size):
            system[other, size] = prior[0, other] - system[min(j, other), max(j, other)]
            system[other, other] += prior[1, other]
        for other in range(first, last):
            isolate(system, size, other)
        draw_gaussian(stream, system, size, shear)
        for other in range(first, last):
            shear[other] = 0.0

        for k in range(model.theta.shape[0]):
            add_multiple(model.theta[k], -model.theta[k, j], shear)
        # The samples' entries in a trend's design columns are zero.
        _shear_column(rows[0 if j < model.rank else model.scores.shape[0] :], j, shear)
        _shear_column(sums, j, shear)
        _shear_column(gram, j, shear)
        for other in range(size):
            add_multiple(gram[j], shear[other], gram[other])
        squares[j] = gram[j, j]
        for s in range(shares.size):
            squares[j] += shares[s] * sums[s, j] ** 2
    return squares


@kernel
def scale_factors(
    stream: np.ndarray,
    model: Model,
    rows: np.ndarray,
    squares: np.ndarray,
    exponents: np.ndarray,
    increments: np.ndarray,
) -> None:
    """For each factor j, draw s in f_j → s f_j, λ_j → λ_j / s.

    ``squares`` comes from `shear_factors`, and ``exponents`` holds the power of s
    from the Jacobian and the priors. Where the loadings' precisions are learned,
    as the running product of ``increments``, that of column j moves with it.
    Otherwise ``increments`` is empty.
    """
    scales = np.empty(model.rank)
    width = 2.0 / math.sqrt(model.scores.shape[0])
    for j in range(model.rank):
        square, inverse_square = squares[j], 0.0
        if increments.size:
            square += 2.0 * INCREMENT_RATE * increments[j]
            if j + 1 < model.rank:
                inverse_square = 2.0 * INCREMENT_RATE * increments[j + 1]
        else:
            for k in range(model.theta.shape[0]):
                inverse_square += model.precision[k, j] * model.theta[k, j] ** 2
        terms = (exponents[j], square, 0.0, inverse_square, 0.0, 0.0)
        scales[j] = math.exp(draw_log_scale(stream, terms, width))
        if increments.size:
            increments[j] *= scales[j] ** 2
            if j + 1 < model.rank:
                increments[j + 1] /= scales[j] ** 2
    for i in range(rows.shape[0]):
        for j in range(model.rank):
            rows[i, j] *= scales[j]
    for k in range(model.theta.shape[0]):
        for j in range(model.rank):
            model.theta[k, j] /= scales[j]
            if increments.size:
                model.precision[k, j] *= scales[j] ** 2
