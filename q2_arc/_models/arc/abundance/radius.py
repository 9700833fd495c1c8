"""The radius r of one sample, with density ∝ r^(m−1) exp(−a r²/2 + b r)."""

import math

import numpy as np

from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import exponential, gamma, normal
from q2_arc._numerics.runtime.jit import leaf

# The error of a measured load, as a standard deviation of log r. The load is
# proportional to r², so this allows it about 10%.
LOAD_ERROR = 0.05


@leaf
def draw_radius(stream: np.ndarray, m: float, a: float, b: float) -> float:
    """An exact draw by rejection. Either envelope accepts about 70% or more."""
    if not (a > 0.0 and math.isfinite(a + b)):
        return math.nan
    if b > 0.0:
        # A normal envelope: replace (m − 1) log r by its tangent at the mode.
        mode = (b + math.sqrt(b * b + 4.0 * a * (m - 1.0))) / (2.0 * a)
        while True:
            step = normal(stream) / (math.sqrt(a) * mode)
            if step > -1.0 and (
                (m - 1.0) * (step - math.log1p(step)) <= exponential(stream)
            ):
                return mode * (1.0 + step)
    # A gamma envelope: replace −a r²/2 by its tangent at the envelope's mean.
    mean = 2.0 * m / (math.sqrt(b * b + 4.0 * a * m) - b)
    while True:
        radius = gamma(stream, m) * mean / m
        if 0.5 * a * (radius - mean) ** 2 <= exponential(stream):
            return radius


@leaf
def step_measured_radius(
    stream: np.ndarray, m: float, a: float, b: float, radius: float, measured: float
) -> float:
    """Update a radius whose logarithm was also ``measured``, through the load."""
    log_t = draw_log_scale(
        stream,
        width=3.0 * LOAD_ERROR,
        exponent=m,
        square=a * radius * radius,
        linear=b * radius,
        precision=LOAD_ERROR**-2,
        centre=measured - math.log(radius),
    )
    return radius * math.exp(log_t)
