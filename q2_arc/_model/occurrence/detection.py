"""Missed detections: a zero is a true absence or a presence that was not seen.

A present feature is seen with log odds a_k + b_k log(depth_i / median depth).
The slope is log-normal about 1, which is what geometric read counts give, so a
miss always grows less likely with depth. The level a_k is normal about a
learned line in the feature's log typical reads.
"""

import math

import numpy as np

from q2_arc._model.factors.regression import Model
from q2_arc._model.state import Stateful
from q2_arc._numerics.jit import kernel, leaf
from q2_arc._numerics.linalg import dot
from q2_arc._numerics.random.streams import exponential, normal, uniform
from q2_arc._numerics.threads import Crew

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
    log_depth : (n,) array
        log(depth / median depth).
    log_reads : (d,) array
        Each feature's mean log reads at the median depth, where it was seen.
    """

    STATE = ("curves", "line", "variance")

    def __init__(
        self,
        seen: np.ndarray,
        log_depth: np.ndarray,
        log_reads: np.ndarray,
        logit: bool,
    ) -> None:
        self.seen, self._log_depth, self._logit = seen, log_depth, logit
        self.predictors = np.column_stack([np.ones(len(seen)), log_reads])
        self.line, self.variance = LINE_MEAN.copy(), 1.0
        self.curves = np.column_stack([log_reads, np.ones(len(seen))])

    def update(
        self, crew: Crew, rng: np.random.Generator, model: Model, sign: np.ndarray
    ) -> None:
        """Update the curves and the intercepts, and overwrite ``sign``."""
        crew.split(
            _update_features,
            len(sign),
            120 * sign.size,
            model,
            self.seen,
            self._log_depth,
            self._logit,
            self.predictors @ self.line,
            self.variance,
            self.curves,
            sign,
        )
        levels, predictors = self.curves[:, 0], self.predictors
        precision = predictors.T @ predictors / self.variance + np.diag(LINE_SPREAD**-2)
        pull = predictors.T @ levels / self.variance + LINE_MEAN / LINE_SPREAD**2
        pull += np.linalg.cholesky(precision) @ rng.standard_normal(2)
        self.line = np.linalg.solve(precision, pull)
        squares = np.sum((levels - predictors @ self.line) ** 2)
        self.variance = (VARIANCE_SCALE + squares / 2) / rng.gamma(
            VARIANCE_SHAPE + len(levels) / 2
        )


@leaf
def _chances(mean: float, odds: float, logit: bool) -> tuple[float, float, float]:
    """The chances that a cell is absent, present but missed, and seen."""
    if logit:
        tail = 1.0 / (1.0 + math.exp(abs(mean)))
    else:
        tail = 0.5 * math.erfc(abs(mean) * math.sqrt(0.5))
    absent, present = (tail, 1.0 - tail) if mean > 0.0 else (1.0 - tail, tail)
    against = math.exp(min(-odds, 300.0))
    seen = present / (1.0 + against)
    return absent, seen * against, seen


@leaf
def _log_likelihood(
    seen: np.ndarray,
    mean: np.ndarray,
    log_depth: np.ndarray,
    logit: bool,
    point: tuple[float, float, float],
    missed_given_zero: np.ndarray,
) -> float:
    """At (intercept, a, log b), with the true presences summed out."""
    intercept, level, slope = point[0], point[1], math.exp(point[2])
    result, product = 0.0, 1.0
    for i in range(seen.size):
        odds = level + slope * log_depth[i]
        absent, missed, found = _chances(intercept + mean[i], odds, logit)
        missed_given_zero[i] = missed / (absent + missed)
        product *= max(found if seen[i] > 0 else absent + missed, 1e-200)
        if product < 1e-100:
            result, product = result + math.log(product), 1.0
    return result + math.log(product)


@kernel
def _update_features(
    start: int,
    stop: int,
    model: Model,
    seen: np.ndarray,
    log_depth: np.ndarray,
    logit: bool,
    expected: np.ndarray,
    variance: float,
    curves: np.ndarray,
    sign: np.ndarray,
) -> None:
    """Metropolis steps along the ridge between rarer and more often missed."""
    samples, column = log_depth.size, model.rank
    mean, missed, trial = np.empty(samples), np.empty(samples), np.empty(samples)
    for k in range(start, stop):
        stream, theta = model.feature_streams[k], model.theta[k]
        for i in range(samples):
            mean[i] = dot(theta, model.scores[i]) - theta[column]
        for i in range(model.subject.size):
            mean[i] += model.subject_effects[k, model.subject[i]]
        point = proposed = (theta[column], curves[k, 0], math.log(curves[k, 1]))
        current = 0.0
        for attempt in range(_PROPOSALS + 1):
            density = _log_likelihood(seen[k], mean, log_depth, logit, proposed, trial)
            density -= 0.5 * (
                model.precision[k, column] * proposed[0] ** 2
                + (proposed[1] - expected[k]) ** 2 / variance
                + (proposed[2] / SLOPE_SPREAD) ** 2
            )
            if attempt == 0 or current - density < exponential(stream):
                point, current, missed, trial = proposed, density, trial, missed
            reach = 1.5 * (2.0 / math.sqrt(samples)) ** uniform(stream)
            jump = reach * normal(stream)
            proposed = (
                point[0] - 0.6 * uniform(stream) * jump,
                point[1] + jump,
                point[2] + 0.3 * reach * normal(stream),
            )
        theta[column], curves[k, 0] = point[0], point[1]
        curves[k, 1] = math.exp(point[2])
        for i in range(samples):
            sign[k, i] = 1 if seen[k, i] > 0 or uniform(stream) < missed[i] else -1
