"""Pólya-Gamma draws, for the logit link."""

import math

import numpy as np

from q2_arc._numerics.random.streams import exponential, normal, normal_excess, uniform
from q2_arc._numerics.runtime.jit import leaf

_SPLIT = 0.64
_BOUND = _SPLIT**-0.5
_LEVY_MASS = 2.0 * math.erfc(_BOUND / math.sqrt(2.0))
_LEVY_BELOW = math.log(2.0 / _LEVY_MASS)


@leaf
def _inverse_gaussian(stream: np.ndarray, mean: float) -> float:
    """A draw of shape 1 (Michael, Schucany and Haas 1976)."""
    half = 0.5 * mean * normal(stream) ** 2
    ratio = 1.0 + half + math.sqrt(half * (2.0 + half))
    return mean / ratio if uniform(stream) * (1.0 + ratio) < ratio else mean * ratio


@leaf
def _under_series(height: float, decay: float) -> bool:
    """Whether height < Σ_n (−1)ⁿ (2n + 1) exp(−n (n + 1) decay)."""
    if height < 0.994:  # the first partial sum, at the least possible decay
        return True
    partial, n = 1.0, 1
    while True:
        partial -= (2 * n + 1) * math.exp(-n * (n + 1) * decay)
        if height < partial:
            return True
        partial += (2 * n + 3) * math.exp(-(n + 1) * (n + 2) * decay)
        if height >= partial:
            return False
        n += 2


@leaf
def polya_gamma(stream: np.ndarray, tilt: float) -> float:
    """An exact draw of PG(1, tilt), after Polson, Scott and Windle (2013).

    The envelope is exponential above ``_SPLIT``. Below it, it is the smaller of
    a truncated Lévy and a whole inverse Gaussian. Their excess is rejected in
    the main loop, which spares the mixture's weights any normal integrals.
    """
    z = 0.5 * abs(tilt)
    if not math.isfinite(z):
        return math.nan
    rate = math.pi**2 / 8.0 + 0.5 * z * z
    if z < _LEVY_BELOW:
        odds = math.exp(-rate * _SPLIT) / _LEVY_MASS
    else:
        odds = 0.5 * math.exp(z - rate * _SPLIT)
    odds *= 0.5 * math.pi / rate
    while True:
        height = uniform(stream)
        if uniform(stream) * (1.0 + odds) < odds:
            x = _SPLIT + exponential(stream) / rate
            decay = 0.5 * math.pi**2 * x
        else:
            if z < _LEVY_BELOW:
                x = 1.0 / (_BOUND + normal_excess(stream, _BOUND)) ** 2
                height *= math.exp(0.5 * z * z * x)
            else:
                x = _inverse_gaussian(stream, 1.0 / z)
            decay = 2.0 / x
            if x > _SPLIT:
                continue
        if height < 1.0 and _under_series(height, decay):
            return 0.25 * x
