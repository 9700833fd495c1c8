"""Missed detections: a zero is a true absence or a presence that was not seen.

A present feature is seen with log odds a_k + b_k log(depth_i / median depth).
The slope is log-normal about 1, which is what geometric read counts give, so a
miss always grows less likely with depth. The baseline a_k is normal about a
learned line in the feature's log typical reads.
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._models.regression.intercepts import add_intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import dot
from q2_arc._numerics.random.streams import exponential, normal, uniform
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._posterior.state import Stateful

SLOPE_SPREAD = 0.35
LINE_MEAN, LINE_SPREAD = np.array([0.0, 1.0]), np.array([2.0, 1.0])
VARIANCE_SHAPE, VARIANCE_SCALE = 3.0, 2.0
_PROPOSALS = 2


class Detection(Stateful):
    """Draws (a, b), in ``curves``, and which features are truly present.

    Parameters
    ----------
    seen : (d, n) array
        1 where a feature was observed, and −1 elsewhere.
    log_depth : (n,) or (T, n) array
        log(depth / median depth), in one table or in each.
    log_reads : (d,) array
        Each feature's mean log reads at the median depth, where it was seen.
    table_of : (d,) integer array, optional
        Each feature's table.
    """

    STATE = ("curves", "line", "variance")

    def __init__(
        self,
        seen: np.ndarray,
        log_depth: np.ndarray,
        log_reads: np.ndarray,
        logit: bool,
        table_of: np.ndarray | None = None,
    ) -> None:
        self.seen, self.log_depth, self.logit = seen, np.atleast_2d(log_depth), logit
        self.table_of = np.zeros(len(seen), np.int64) if table_of is None else table_of
        self.predictors = np.column_stack([np.ones(len(seen)), log_reads])
        self.line, self.variance = LINE_MEAN.copy(), 1.0
        self.curves = np.column_stack([log_reads, np.ones(len(seen))])

    def update_features(
        self, crew: Crew, regression: Regression, sign: np.ndarray
    ) -> None:
        """Update the curves and the intercepts, and overwrite ``sign``."""
        crew.split(
            _update_features,
            len(sign),
            120 * sign.size,
            regression,
            self.seen,
            self.log_depth,
            self.table_of,
            self.logit,
            self.predictors @ self.line,
            self.variance,
            self.curves,
            sign,
        )

    def draw_line(self, rng: np.random.Generator) -> None:
        """Regress the baselines on the log reads: the line, then the variance."""
        baselines, predictors = self.curves[:, 0], self.predictors
        precision = predictors.T @ predictors / self.variance + np.diag(LINE_SPREAD**-2)
        pull = predictors.T @ baselines / self.variance + LINE_MEAN / LINE_SPREAD**2
        pull += np.linalg.cholesky(precision) @ rng.standard_normal(2)
        self.line = np.linalg.solve(precision, pull)
        squares = np.sum((baselines - predictors @ self.line) ** 2)
        self.variance = (VARIANCE_SCALE + squares / 2) / rng.gamma(
            VARIANCE_SHAPE + len(baselines) / 2
        )


class _Point(NamedTuple):
    """A feature's intercept, a and log b."""

    intercept: float
    baseline: float
    log_slope: float


@leaf
def fill_means(regression: Regression, k: int, mean: np.ndarray) -> None:
    """Set ``mean`` to η_k."""
    for i in range(mean.size):
        mean[i] = dot(regression.theta[k], regression.scores[i])
    add_intercepts(regression, k, mean)


@leaf
def presence(mean: float, logit: bool) -> tuple[float, float]:
    """The chances that a cell is absent, and present."""
    if logit:
        tail = 1.0 / (1.0 + math.exp(abs(mean)))
    else:
        tail = 0.5 * math.erfc(abs(mean) * math.sqrt(0.5))
    return (tail, 1.0 - tail) if mean > 0.0 else (1.0 - tail, tail)


@leaf
def _chances(mean: float, odds: float, logit: bool) -> tuple[float, float, float]:
    """The chances that a cell is absent, present but missed, and seen."""
    absent, present = presence(mean, logit)
    against = math.exp(min(-odds, 300.0))
    seen = present / (1.0 + against)
    return absent, seen * against, seen


@leaf
def _log_likelihood(
    seen: np.ndarray,
    mean: np.ndarray,
    log_depth: np.ndarray,
    logit: bool,
    point: _Point,
    missed_given_zero: np.ndarray,
) -> float:
    """With the true presences summed out. ``mean`` is η without the intercept."""
    slope, result, product = math.exp(point.log_slope), 0.0, 1.0
    for i in range(seen.size):
        odds = point.baseline + slope * log_depth[i]
        absent, missed, found = _chances(point.intercept + mean[i], odds, logit)
        missed_given_zero[i] = missed / (absent + missed)
        product *= max(found if seen[i] > 0 else absent + missed, 1e-200)
        if product < 1e-100:
            result, product = result + math.log(product), 1.0
    return result + math.log(product)


@leaf
def _log_prior(
    point: _Point, precision: float, expected: float, variance: float
) -> float:
    return -0.5 * (
        precision * point.intercept**2
        + (point.baseline - expected) ** 2 / variance
        + (point.log_slope / SLOPE_SPREAD) ** 2
    )


@leaf
def _propose(stream: np.ndarray, point: _Point, samples: int) -> _Point:
    """A symmetric step along the ridge between rarer and more often missed."""
    reach = 1.5 * (2.0 / math.sqrt(samples)) ** uniform(stream)
    jump = reach * normal(stream)
    return _Point(
        point.intercept - 0.6 * uniform(stream) * jump,
        point.baseline + jump,
        point.log_slope + 0.3 * reach * normal(stream),
    )


@kernel
def _update_features(
    start: int,
    stop: int,
    regression: Regression,
    seen: np.ndarray,
    log_depth: np.ndarray,
    table_of: np.ndarray,
    logit: bool,
    expected: np.ndarray,
    variance: float,
    curves: np.ndarray,
    sign: np.ndarray,
) -> None:
    """Take Metropolis steps, then draw which zeros are misses at the point reached."""
    samples, column = seen.shape[1], regression.rank
    # Row 0 of ``missed`` is for the starting point, and the others for the proposals.
    mean, missed = np.empty(samples), np.empty((1 + _PROPOSALS, samples))
    for k in range(start, stop):
        stream, theta = regression.feature_streams[k], regression.theta[k]
        fill_means(regression, k, mean)
        for i in range(samples):
            mean[i] -= theta[column]
        data = (seen[k], mean, log_depth[table_of[k]], logit)
        prior = (regression.precision[k, column], expected[k], variance)

        point = _Point(theta[column], curves[k, 0], math.log(curves[k, 1]))
        density = _log_likelihood(*data, point, missed[0]) + _log_prior(point, *prior)
        reached, trial = 0, _propose(stream, point, samples)
        for row in range(1, 1 + _PROPOSALS):
            new = _log_likelihood(*data, trial, missed[row]) + _log_prior(trial, *prior)
            if density - new < exponential(stream):
                point, density, reached = trial, new, row
            trial = _propose(stream, point, samples)

        theta[column], curves[k, 0] = point.intercept, point.baseline
        curves[k, 1] = math.exp(point.log_slope)
        for i in range(samples):
            present = seen[k, i] > 0 or uniform(stream) < missed[reached, i]
            sign[k, i] = 1 if present else -1
