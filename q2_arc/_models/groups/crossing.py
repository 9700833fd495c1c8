"""Subjects that are sampled in several groups, as before and after a treatment.

Subject s adds λ_gk a_ks to feature k in group g, beside any intercept that the group
gives it. Without this, one host's level would count as new evidence in each group.

    a_ks ~ N(0, 1)          λ_gk² ~ IG(REACH_SHAPE, REACH_SCALE)
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.runtime.jit import kernel

REACH_SHAPE, REACH_SCALE = 1.0, 0.05


class Crossing(NamedTuple):
    """a as (d, S), λ as (G, d), and each sample's subject, group after group.

    Group g has the samples from ``starts[g]`` up to ``starts[g + 1]``.
    """

    traits: np.ndarray
    reach: np.ndarray
    subject: np.ndarray
    starts: np.ndarray


@kernel
def update_crossing(
    stream: np.ndarray, crossing: Crossing, precision: np.ndarray, residual: np.ndarray
) -> None:
    """For each feature, draw a and λ given x, and then trade their scales.

    ``residual`` holds every group's e side by side, and is kept up to date.
    """
    (groups, features), subjects = crossing.reach.shape, crossing.traits.shape[1]
    sums, counts = np.empty((groups, subjects)), np.zeros((groups, subjects))
    work = np.empty(residual.shape[1])
    for g in range(groups):
        for s in crossing.subject[crossing.starts[g] : crossing.starts[g + 1]]:
            counts[g, s] += 1.0
    for k in range(features):
        traits, reach, own = crossing.traits[k], crossing.reach[:, k], residual[k]
        for g in range(groups):
            first, last, weights = (
                crossing.starts[g],
                crossing.starts[g + 1],
                precision[g, k],
            )
            for i in range(first, last):
                own[i] += reach[g] * traits[crossing.subject[i]]
                work[i] = 0.0
            for other in range(features):
                if weights[other]:
                    for i in range(first, last):
                        work[i] += weights[other] * residual[other, i]
            for s in range(subjects):
                sums[g, s] = 0.0
            for i in range(first, last):
                sums[g, crossing.subject[i]] += work[i]
        _draw(stream, traits, reach, precision[:, k, k], sums, counts)
        for g in range(groups):
            for i in range(crossing.starts[g], crossing.starts[g + 1]):
                own[i] -= reach[g] * traits[crossing.subject[i]]


@kernel
def _draw(
    stream: np.ndarray,
    traits: np.ndarray,
    reach: np.ndarray,
    diagonal: np.ndarray,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Each λ a has the precision K_kk × ``counts``, and the linear term ``sums``."""
    total = 0.0
    for s in range(traits.size):
        precision, linear = 1.0, 0.0
        for g in range(reach.size):
            precision += reach[g] ** 2 * diagonal[g] * counts[g, s]
            linear += reach[g] * sums[g, s]
        traits[s] = linear / precision + normal(stream) / math.sqrt(precision)
        total += traits[s] ** 2
    for g in range(reach.size):
        square, linear = 0.0, 0.0
        for s in range(traits.size):
            square += (reach[g] * traits[s]) ** 2 * diagonal[g] * counts[g, s]
            linear += reach[g] * traits[s] * sums[g, s]
        inverse = 2.0 * REACH_SCALE / reach[g] ** 2
        step = draw_log_scale(stream, 0.5, -2.0 * REACH_SHAPE, square, linear, inverse)
        reach[g] *= math.exp(step)
        total += 2.0 * REACH_SCALE / reach[g] ** 2
    exponent = traits.size + 2.0 * REACH_SHAPE * reach.size
    scale = math.exp(draw_log_scale(stream, 0.3, exponent, total))
    for s in range(traits.size):
        traits[s] *= scale
    for g in range(reach.size):
        reach[g] /= scale
