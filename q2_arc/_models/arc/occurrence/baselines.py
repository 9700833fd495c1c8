"""A move of every baseline of detection at once, with true presence summed out.

Where little is missed, the data hardly hold the a_k. They are then pinned by their
line and its variance, and those by them. This move holds each a_k at its number of
standard deviations from the line, and moves the line and the log of the variance.

It lays evenly spaced points along a random direction, with the present one at a random
place among them, and draws one by its density. One pass over the cells serves them all.
"""

import math

import numpy as np

from q2_arc._models.arc.occurrence.detection import (
    LINE_MEAN,
    LINE_SPREAD,
    VARIANCE_SCALE,
    VARIANCE_SHAPE,
    Detection,
    fill_means,
    presence,
)
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.runtime.jit import kernel
from q2_arc._numerics.runtime.threads import Crew

POINTS = 8
# Of lifting the line, of turning it, and of changing the spread about it.
_CHANCES = (0.25, 0.5, 0.25)


def move_baselines(
    crew: Crew, rng: np.random.Generator, regression: Regression, detection: Detection
) -> None:
    """Presence must be drawn again afterwards."""
    predictors, curves = detection.predictors, detection.curves
    places = np.arange(POINTS) - rng.integers(POINTS)
    steps = np.outer(places, _direction(rng, detection))
    lines, growth = detection.line + steps[:, :2], np.exp(steps[:, 2])
    variances = detection.variance * growth**2
    offsets = curves[:, 0] - predictors @ detection.line
    baselines = predictors @ lines.T + np.outer(offsets, growth)

    likelihoods = np.zeros_like(baselines)
    crew.split(
        _log_likelihoods,
        len(curves),
        60 * detection.seen.size,
        regression,
        detection.seen,
        detection.log_depth,
        detection.table_of,
        detection.logit,
        baselines,
        curves,
        likelihoods,
    )
    density = likelihoods.sum(axis=0)
    density -= np.sum(((lines - LINE_MEAN) / LINE_SPREAD) ** 2, axis=1) / 2
    density -= VARIANCE_SHAPE * np.log(variances) + VARIANCE_SCALE / variances
    chosen = np.argmax(density + rng.gumbel(size=POINTS))
    detection.line, detection.variance = lines[chosen], variances[chosen]
    curves[:, 0] = baselines[:, chosen]


def _direction(rng: np.random.Generator, detection: Detection) -> np.ndarray:
    """A step of the line and of the log spread, from nothing that the move changes.

    The line mostly turns about a scarce feature, since those are the ones that hold it.
    """
    pivot = np.quantile(detection.predictors[:, 1], rng.random() ** 2)
    steps = np.array([[1, 0, 0], [-pivot, 1, 0], [0, 0, 1]])
    reach = 0.5 * detection.seen.size ** (-0.25 * rng.random())
    return reach * steps[rng.choice(3, p=_CHANCES)]


@kernel
def _log_likelihoods(
    start: int,
    stop: int,
    regression: Regression,
    seen: np.ndarray,
    log_depth: np.ndarray,
    table_of: np.ndarray,
    logit: bool,
    baselines: np.ndarray,
    curves: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each feature's to ``out``, at each of its ``baselines``, up to a constant."""
    mean, against, products = (
        np.empty(seen.shape[1]),
        np.empty(POINTS),
        np.ones(POINTS),
    )
    for k in range(start, stop):
        fill_means(regression, k, mean)
        for point in range(POINTS):
            against[point] = math.exp(min(-baselines[k, point], 50.0))
        for i in range(mean.size):
            absent = presence(mean[i], logit)[0]
            by_depth = math.exp(min(-curves[k, 1] * log_depth[table_of[k], i], 50.0))
            for point in range(POINTS):
                odds = against[point] * by_depth
                chance = 1.0 if seen[k, i] > 0 else absent + odds
                products[point] *= max(chance / (1.0 + odds), 1e-200)
                if products[point] < 1e-100 or i + 1 == mean.size:
                    out[k, point] += math.log(products[point])
                    products[point] = 1.0
