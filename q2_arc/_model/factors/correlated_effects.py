"""Coefficients that are correlated with the loadings and with each other.

A covariate moves many features along the directions in which they vary anyway,
and related covariates move them alike. Under independent priors it is cheaper
to explain that by making a factor follow the covariates, and effects would show
up as correlation. So the adaptive prior lets the sampler's columns be

    Z = (f + W B, W A),

where A is unit lower triangular and leaves the intercept alone. The free
entries in row l of M = (B, A) are N(0, v_l). A feature's whole coefficients are
M θ_k, and only those and f are kept.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._model.factors.priors import EFFECT_SHAPE
from q2_arc._model.factors.regression import Model
from q2_arc._model.factors.shear import subject_sums
from q2_arc._numerics.jit import kernel, leaf
from q2_arc._numerics.linalg import add_gram, add_multiple, clear, copy, draw_gaussian
from q2_arc._numerics.random.streams import gamma
from q2_arc._numerics.simd import aligned_zeros, padded

# v_l is at least this share of 1 / n, the sampling variance of B_lj. It is at most
# 1, or a factor with next to no variance of its own could stand in for an effect,
# and lend the signs of that effect to correlations of next to no size.
LEAST_SHARE, MOST_VARIANCE = 0.25, 1.0


class Trend(NamedTuple):
    """The arrays behind Z.

    Attributes
    ----------
    design, gram, totals : padded arrays
        W, W′W, and the sum of W over each subject's samples.
    slopes : (p, padded) array
        M.
    precision : (p,) array
        1 / v.
    rows : (n + p, padded) array
        (f, 0) over M / √v. The shear and scale moves act on these in place of Z.
    """

    design: np.ndarray
    gram: np.ndarray
    totals: np.ndarray
    slopes: np.ndarray
    precision: np.ndarray
    rows: np.ndarray


def new_trend(model: Model) -> Trend:
    """Start at B = 0 and A = I, from a model whose columns are (f, W)."""
    (samples, width), columns = model.scores.shape, model.size - model.rank
    design = aligned_zeros(samples, padded(columns + 1))
    design[:, :columns] = model.scores[:, model.rank : model.size]
    totals = np.zeros((model.subject_effects.shape[1], design.shape[1]))
    np.add.at(totals, model.subject, design[: len(model.subject)])
    slopes = np.eye(columns, width, model.rank)
    precision = np.full(columns, 4 / MOST_VARIANCE)
    rows = aligned_zeros(samples + columns, width)
    return Trend(design, design.T @ design, totals, slopes, precision, rows)


@kernel
def to_rows(model: Model, trend: Trend) -> None:
    samples = model.scores.shape[0]
    for i in range(samples):
        own = trend.rows[i]
        for j in range(model.rank):
            own[j] = model.scores[i, j]
    _add_fitted(trend, -1.0, trend.rows)
    for i in range(samples):
        for j in range(model.rank, model.size):
            trend.rows[i, j] = 0.0
    for column in range(trend.precision.size):
        row = trend.rows[samples + column]
        clear(row)
        add_multiple(row, np.sqrt(trend.precision[column]), trend.slopes[column])


@leaf
def _add_fitted(trend: Trend, sign: float, out: np.ndarray) -> None:
    """Add ± W M to the samples' rows."""
    for i in range(trend.design.shape[0]):
        for column in range(trend.precision.size):
            add_multiple(out[i], sign * trend.design[i, column], trend.slopes[column])


@kernel
def from_rows(
    stream: np.ndarray, model: Model, trend: Trend, between: np.ndarray
) -> None:
    """Take back the moved rows, draw B and v, and set the factors' means to W B."""
    samples, columns = model.scores.shape[0], trend.precision.size
    for column in range(columns):
        slopes, row = trend.slopes[column], trend.rows[samples + column]
        clear(slopes)
        add_multiple(slopes, 1.0 / np.sqrt(trend.precision[column]), row)
        slopes[model.rank + column] = 1.0
    copy(model.scores, trend.rows)
    _add_fitted(trend, 1.0, model.scores)
    _draw_slopes(stream, model, trend, between)

    for column in range(columns):
        free, squares = model.rank + max(column - 1, 0), 0.0
        for j in range(model.rank + column):
            squares += trend.slopes[column, j] ** 2
        if free:
            drawn = 2.0 * gamma(stream, EFFECT_SHAPE + 0.5 * free) / squares
            if 1.0 / MOST_VARIANCE < drawn < samples / LEAST_SHARE:
                trend.precision[column] = drawn
    clear(trend.rows)
    _add_fitted(trend, 1.0, trend.rows)
    for i in range(samples):
        for j in range(model.rank):
            model.factor_means[i, j] = trend.rows[i, j]


@kernel
def _draw_slopes(
    stream: np.ndarray, model: Model, trend: Trend, between: np.ndarray
) -> None:
    """Regress each factor on W, with the subjects' means integrated out."""
    columns, (subjects, width) = trend.precision.size, trend.totals.shape
    cross = np.zeros((columns, model.scores.shape[1]))
    for i in range(model.scores.shape[0]):
        for column in range(columns):
            add_multiple(cross[column], trend.design[i, column], model.scores[i])
    sums, system = subject_sums(model, model.scores), np.empty((width, width))
    everyone, shares = np.empty(subjects, np.uint32), np.empty(subjects)
    drawn = np.empty(width)
    for j in range(model.rank):
        copy(system, trend.gram)
        for column in range(columns):
            system[column, column] += trend.precision[column]
            system[column, columns] = cross[column, j]
        for s in range(subjects):
            everyone[s], shares[s] = s, -1.0 / (trend.totals[s, 0] + 1.0 / between[j])
            for column in range(columns):
                system[column, columns] += (
                    shares[s] * trend.totals[s, column] * sums[s, j]
                )
        add_gram(system, trend.totals, everyone, shares, columns, columns)
        draw_gaussian(stream, system, columns, drawn)
        for column in range(columns):
            trend.slopes[column, j] = drawn[column]
