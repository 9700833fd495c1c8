"""Coefficients that are correlated with the loadings and with each other.

A covariate moves many features along the directions in which they vary anyway,
and related covariates move them alike. Under independent priors it is cheaper
to explain that by making a factor follow the covariates, and effects would show
up as correlation. So the adaptive prior lets the sampler's columns be

    Z = (f, 0) + W M,    M = (B, A),

where A is unit lower triangular and leaves the intercept alone. The free
entries in row l of M are N(0, v_l). A feature's whole coefficients are
β_k = M θ_k, and only those and f are kept.

The rows of M / √v have the same standard normal prior as those of f. So the shears
and the scale move need no case for M: they act on the one stacked under the other.
"""

import numpy as np

from q2_arc._models.regression.priors import EFFECT_SHAPE
from q2_arc._models.regression.regression import Regression, subject_sums
from q2_arc._numerics.linalg.dense import (
    add_gram,
    add_multiple,
    clear,
    copy,
    draw_gaussian,
)
from q2_arc._numerics.linalg.rows import add_product, every_row
from q2_arc._numerics.random.streams import gamma
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.vectors import aligned_zeros, padded
from q2_arc._posterior.state import Stateful

# v_l is at least this share of 1 / n, the sampling variance of B_lj. It is at most
# 1, or a factor with next to no variance of its own could stand in for an effect,
# and lend the signs of that effect to correlations of next to no size.
LEAST_SHARE, MOST_VARIANCE = 0.25, 1.0


class CorrelatedEffects(Stateful):
    """M in ``slopes``, (p, padded), and 1 / v in ``precision``.

    It starts at B = 0 and A = I, from a regression whose columns are (f, W).

    If the intercepts are ``anchored``, their v is held at its least. They are what sets
    the scale of the abundance layer. If the factors could stand in for them, that
    would grow for thousands of sweeps, and the floors of the priors would not hold.
    No draw reaches that limit, so a saved state shows whether its chain is anchored.
    """

    STATE = ("slopes", "precision")

    def __init__(self, regression: Regression, anchored: bool) -> None:
        rank, size = regression.rank, regression.size
        (samples, width), columns = regression.scores.shape, size - rank
        self.slopes = np.eye(columns, width, rank)
        self.precision = np.full(columns, 4 / MOST_VARIANCE)
        if anchored:
            self.precision[0] = samples / LEAST_SHARE
        self._design = aligned_zeros(samples, padded(columns + 1))
        self._design[:, :columns] = regression.scores[:, rank:size]
        self._gram = self._design.T @ self._design
        self._rows = aligned_zeros(samples + columns, width)

    def unanchor(self) -> None:
        """Let the intercepts' v be learned."""
        self.precision[0] = 4 / MOST_VARIANCE

    def stack(self, regression: Regression) -> np.ndarray:
        """The (n + p, padded) rows of (f, 0) over M / √v."""
        scores, rank = regression.scores, regression.rank
        _stack(scores, rank, self._design, self.slopes, self.precision, self._rows)
        return self._rows

    def unstack(self, regression: Regression) -> None:
        """Set M and Z from those rows, once they have been moved."""
        scores, rank = regression.scores, regression.rank
        _unstack(scores, rank, self._design, self.slopes, self.precision, self._rows)

    def update(
        self, stream: np.ndarray, regression: Regression, between: np.ndarray
    ) -> None:
        """Draw B and v given Z, and set the prior mean of Z's factors to W B."""
        design, slopes, precision = self._design, self.slopes, self.precision
        sums = (self._gram, subject_sums(regression, design))
        _draw_slopes(stream, regression, design, *sums, between, precision, slopes)
        _draw_precision(stream, regression.rank, len(design), slopes, precision)
        _set_means(design, slopes, self._rows, regression.factor_means)


@leaf
def _stack(
    scores: np.ndarray,
    rank: int,
    design: np.ndarray,
    slopes: np.ndarray,
    precision: np.ndarray,
    rows: np.ndarray,
) -> None:
    samples = design.shape[0]
    copy(rows[:samples], scores)
    add_product(rows, -1.0, design, slopes)
    for i in range(samples):
        for j in range(rank, rank + precision.size):
            rows[i, j] = 0.0  # as it is, but for rounding
    clear(rows[samples:])
    for column in range(precision.size):
        add_multiple(rows[samples + column], np.sqrt(precision[column]), slopes[column])


@leaf
def _unstack(
    scores: np.ndarray,
    rank: int,
    design: np.ndarray,
    slopes: np.ndarray,
    precision: np.ndarray,
    rows: np.ndarray,
) -> None:
    clear(slopes)
    for column in range(precision.size):
        spread = 1.0 / np.sqrt(precision[column])
        add_multiple(slopes[column], spread, rows[design.shape[0] + column])
        slopes[column, rank + column] = 1.0  # as it is, but for rounding
    copy(scores, rows)
    add_product(scores, 1.0, design, slopes)


@kernel
def _draw_slopes(
    stream: np.ndarray,
    regression: Regression,
    design: np.ndarray,
    gram: np.ndarray,
    totals: np.ndarray,
    between: np.ndarray,
    precision: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """B_j ~ N(Q⁻¹W′R z_j, Q⁻¹), with Q = W′R W + diag(1 / v) and R as in `shear`.

    ``gram`` is W′W, and ``totals`` is the sum of W over each subject's samples.
    """
    scores, columns, (subjects, width) = regression.scores, precision.size, totals.shape
    cross = np.dot(design.T, scores)
    sums, system = subject_sums(regression, scores), np.empty((width, width))
    everyone, shares, drawn = every_row(subjects), np.empty(subjects), np.empty(width)
    for j in range(regression.rank):
        copy(system, gram)
        for column in range(columns):
            system[column, column] += precision[column]
            system[column, columns] = cross[column, j]
        for s in range(subjects):
            shares[s] = -1.0 / (totals[s, 0] + 1.0 / between[j])
            for column in range(columns):
                system[column, columns] += shares[s] * totals[s, column] * sums[s, j]
        add_gram(system, totals, everyone, shares, columns, columns)
        draw_gaussian(stream, system, columns, drawn)
        for column in range(columns):
            slopes[column, j] = drawn[column]


@leaf
def _draw_precision(
    stream: np.ndarray,
    rank: int,
    samples: int,
    slopes: np.ndarray,
    precision: np.ndarray,
) -> None:
    """1 / v_l ~ Gamma(EFFECT_SHAPE + free / 2, Σ_j M_lj² / 2), within its limits."""
    for column in range(precision.size):
        free, squares = rank + max(column - 1, 0), 0.0
        for j in range(rank + column):
            squares += slopes[column, j] ** 2
        if free and precision[column] < samples / LEAST_SHARE:  # not anchored
            drawn = 2.0 * gamma(stream, EFFECT_SHAPE + 0.5 * free) / squares
            if 1.0 / MOST_VARIANCE < drawn < samples / LEAST_SHARE:
                precision[column] = drawn


@leaf
def _set_means(
    design: np.ndarray, slopes: np.ndarray, work: np.ndarray, means: np.ndarray
) -> None:
    clear(work)
    add_product(work, 1.0, design, slopes)
    for i in range(means.shape[0]):
        for j in range(means.shape[1]):
            means[i, j] = work[i, j]
