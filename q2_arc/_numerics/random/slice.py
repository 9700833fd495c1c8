"""A slice sampler for the logarithm of a scale."""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._numerics.random.streams import exponential, uniform
from q2_arc._numerics.runtime.jit import leaf


class _Density(NamedTuple):
    exponent: float
    square: float
    linear: float
    inverse_square: float
    precision: float
    centre: float


@leaf
def _log_density(u: float, density: _Density) -> float:
    s = math.exp(u)
    return (
        density.exponent * u
        - 0.5 * density.square * s * s
        + density.linear * s
        - 0.5 * density.inverse_square / (s * s)
        - 0.5 * density.precision * (u - density.centre) ** 2
    )


@leaf
def draw_log_scale(
    stream: np.ndarray,
    width: float,
    exponent: float,
    square: float,
    linear: float = 0.0,
    inverse_square: float = 0.0,
    precision: float = 0.0,
    centre: float = 0.0,
) -> float:
    """Take one slice-sampling step (Neal 2003) of u = log s, from u = 0.

    Every scale move has a log density of this form:

        exponent u − ½ square s² + linear s − ½ inverse_square / s²
        − ½ precision (u − centre)²

    ``width`` must not depend on the scale that is being moved.
    """
    density = _Density(exponent, square, linear, inverse_square, precision, centre)
    height = _log_density(0.0, density) - exponential(stream)
    if not math.isfinite(height):
        return math.nan
    low = -width * uniform(stream)
    high = low + width
    while _log_density(low, density) > height:
        low -= width
    while _log_density(high, density) > height:
        high += width
    while True:
        u = low + (high - low) * uniform(stream)
        if _log_density(u, density) >= height:
            return u
        if u < 0.0:
            low = u
        else:
            high = u
