"""A slice sampler for the logarithm of a scale."""

import math

import numpy as np

from q2_arc._numerics.jit import leaf
from q2_arc._numerics.random.streams import exponential, uniform

Terms = tuple[float, float, float, float, float, float]


@leaf
def _log_density(u: float, terms: Terms) -> float:
    exponent, square, linear, inverse_square, precision, centre = terms
    s = math.exp(u)
    return (
        exponent * u
        - 0.5 * square * s * s
        + linear * s
        - 0.5 * inverse_square / (s * s)
        - 0.5 * precision * (u - centre) ** 2
    )


@leaf
def draw_log_scale(stream: np.ndarray, terms: Terms, width: float) -> float:
    """Take one slice-sampling step (Neal 2003) from u = 0.

    With ``terms`` = (A, B, C, D, E, m), the log density of u is
    A u − ½ B e^(2u) + C e^u − ½ D e^(−2u) − ½ E (u − m)². Every scale move has
    this form. ``width`` must not depend on the scale that is being moved.
    """
    level = _log_density(0.0, terms) - exponential(stream)
    if not math.isfinite(level):
        return math.nan
    low = -width * uniform(stream)
    high = low + width
    while _log_density(low, terms) > level:
        low -= width
    while _log_density(high, terms) > level:
        high += width
    while True:
        u = low + (high - low) * uniform(stream)
        if _log_density(u, terms) >= level:
            return u
        if u < 0.0:
            low = u
        else:
            high = u
