"""The groups' precision matrices, their prior, and what that prior learns.

In the weights and the diagonals, the prior is

    Π_g |K_g|^(ν_g/2) Π_j t_gj^(−ν_g/2 − 1) exp(−(ν_g/2 + 1) K_gjj / t_gj)
    × Π over distinct weights N(w; m, σ²) exp(−½ w² Σ of the other groups' ν_g)

restricted to positive definite matrices. The first line shrinks an edge once for each
group that has it, which alone would favour edges that only some groups have. The last
factor evens that out: every weight is shrunk as by ν = Σ ν_g samples.

    m ~ N(0, MEAN_SPREAD²)      log σ ~ N(log USUAL_SPREAD, LOG_SPREAD²), above a floor
    t ~ Gamma(SIZE_SHAPE, v)    v ~ Gamma(RATE_SHAPE, RATE_SHAPE t⁰ / SIZE_SHAPE)
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._models.groups.patterns import Patterns
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.runtime.jit import inlined, leaf

MEAN_SPREAD, USUAL_SPREAD, LOG_SPREAD = 0.15, 0.25, 0.35
# Below this, edges could multiply without the data telling.
LEAST_SPREAD = 0.15
SIZE_SHAPE, RATE_SHAPE = 8.0, 3.0
# A floor on v t⁰, for features that the model can fit exactly.
LEAST_RATE = 0.01


class Joint(NamedTuple):
    """Every group's K, and their prior.

    Attributes
    ----------
    precision : (G, d, d) array
    covariance : (G, padded, padded) array
        Σ, in the upper triangles.
    linked : (G, d, d) int8 array
        1 where a group has an edge.
    pattern : (d, d) int16 array
    size, rate : (G, d) arrays
        t and v.
    freedom : (G,) array
    slab : (2,) array
        m and σ.
    log_chances : (P,) array
        Of the patterns.
    """

    precision: np.ndarray
    covariance: np.ndarray
    linked: np.ndarray
    pattern: np.ndarray
    size: np.ndarray
    rate: np.ndarray
    freedom: np.ndarray
    slab: np.ndarray
    log_chances: np.ndarray


@inlined
def weight_precision(freedom: np.ndarray, spread: float, mask: int) -> float:
    """The prior's, for a weight that the groups in ``mask`` share."""
    total = 1.0 / (spread * spread)
    for g in range(freedom.size):
        total += 0.0 if mask >> g & 1 else freedom[g]
    return total


@leaf
def _row_sums(
    joint: Joint, patterns: Patterns, j: int
) -> tuple[float, float, float, float]:
    """Over feature j's distinct weights: 1, w, w², and w² times its precision."""
    count, total, squares, weighted = 0.0, 0.0, 0.0, 0.0
    for k in range(joint.pattern.shape[1]):
        pattern = joint.pattern[j, k]
        for mask in patterns.masks[pattern, : patterns.classes[pattern]]:
            g = 0
            while not mask >> g & 1:
                g += 1
            w = joint.precision[g, j, k] / math.sqrt(
                joint.size[g, j] * joint.size[g, k]
            )
            count, total, squares = count + 1.0, total + w, squares + w * w
            weighted += w * w * weight_precision(joint.freedom, joint.slab[1], mask)
    return count, total, squares, weighted


@leaf
def update_sizes(stream: np.ndarray, joint: Joint, patterns: Patterns) -> None:
    """Divide a feature's t by s² in every group. K stays, so its weights grow by s."""
    groups, features = joint.size.shape
    for j in range(features):
        exponent, total, _, square = _row_sums(joint, patterns, j)
        linear, inverse = total * joint.slab[0] / joint.slab[1] ** 2, 0.0
        for g in range(groups):
            exponent += joint.freedom[g] + 2.0 - 2.0 * SIZE_SHAPE
            square += (
                (joint.freedom[g] + 2.0) * joint.precision[g, j, j] / joint.size[g, j]
            )
            inverse += 2.0 * joint.rate[g, j] * joint.size[g, j]
        step = draw_log_scale(stream, 0.4, exponent, square, linear, inverse)
        for g in range(groups):
            joint.size[g, j] *= math.exp(-2.0 * step)


@leaf
def update_slab(stream: np.ndarray, joint: Joint, patterns: Patterns) -> None:
    """Draw m, and then s in σ → σ / s."""
    count, total, squares, spread = 0.0, 0.0, 0.0, joint.slab[1]
    for j in range(joint.pattern.shape[0]):
        sums = _row_sums(joint, patterns, j)
        count += 0.5 * sums[0]
        total += 0.5 * sums[1]
        squares += 0.5 * sums[2]
    precision = count / spread**2 + MEAN_SPREAD**-2
    mean = total / spread**2 / precision + normal(stream) / math.sqrt(precision)
    square = (squares - 2.0 * mean * total + count * mean * mean) / spread**2
    width, centre = 1.0 / math.sqrt(count + 8.0), math.log(spread / USUAL_SPREAD)
    step = draw_log_scale(
        stream, width, count, square, 0.0, 0.0, LOG_SPREAD**-2, centre
    )
    joint.slab[0] = mean
    if spread * math.exp(-step) > LEAST_SPREAD:
        joint.slab[1] = spread * math.exp(-step)


def update_rates(
    rng: np.random.Generator, joint: Joint, usual_size: np.ndarray
) -> None:
    """Draw v given t, and keep the old one where the new is below the floor."""
    rates = rng.gamma(SIZE_SHAPE + RATE_SHAPE, size=usual_size.shape)
    rates /= RATE_SHAPE * usual_size / SIZE_SHAPE + joint.size
    np.copyto(joint.rate, rates, where=rates * usual_size > LEAST_RATE)
