"""Functions in single precision and without branches, so that their loops vectorise.

The polynomials are interpolants, good to about 10⁻⁶.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy import float32, int32
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from q2_arc._numerics.runtime.jit import inlined

ZERO, HALF, ONE = float32(0.0), float32(0.5), float32(1.0)


def _interpolant(
    function: Callable[[np.ndarray], np.ndarray], degree: int, low: float, high: float
) -> tuple[np.float32, ...]:
    """The interval's centre, then coefficients in x − centre from the highest."""
    centre, half = (low + high) / 2, (high - low) / 2
    series = Chebyshev.interpolate(
        lambda x: function(x + centre), degree, [-half, half]
    )
    powers = series.convert(kind=Polynomial).coef[::-1]
    return tuple(float32(value) for value in (centre, *powers))


_EXP2 = _interpolant(lambda x: 2.0**-x, 5, 0.0, 1.0)
_LOG = _interpolant(np.log, 8, 1.0, 2.0)
# Φ(−a) exp(a²/2), in x = 3 / (3 + a)
_MILLS = _interpolant(lambda x: special.erfcx((3 / x - 3) / 2**0.5) / 2, 7, 1 / 3, 1.0)
# The same over x, which holds for every a.
_WIDE_MILLS = _interpolant(
    lambda x: special.erfcx((3 / x - 3) / 2**0.5) / (2 * x), 9, 0.0, 1.0
)
# −Φ⁻¹(p) for p ≤ ½, in x = (−log p)^¼
_QUANTILE = _interpolant(lambda x: -special.ndtri(np.exp(-(x**4))), 9, 0.91, 2.5)


@inlined
def _evaluate(interpolant: tuple[np.float32, ...], x: np.float32) -> np.float32:
    x -= interpolant[0]
    value = interpolant[1]
    for power in range(2, len(interpolant)):
        value = value * x + interpolant[power]
    return value


@inlined
def upper_tail(a: np.float32) -> np.float32:
    """Φ(−a) for 0 ≤ a ≤ 6."""
    exponent = a * a * float32(0.5 / math.log(2.0))
    whole = int32(exponent)
    power = int32((127 - whole) << 23).view(float32)
    mills = _evaluate(_MILLS, float32(3.0) / (float32(3.0) + a))
    return power * _evaluate(_EXP2, exponent - float32(whole)) * mills


@inlined
def _minus_log(p: np.float32) -> np.float32:
    bits = float32(p).view(int32)
    mantissa = int32((bits & 0x007FFFFF) | 0x3F800000).view(float32)
    exponent = float32(int32(127 - (bits >> 23)))
    return exponent * float32(math.log(2.0)) - _evaluate(_LOG, mantissa)


@inlined
def minus_log(p: np.float32) -> np.float32:
    """−log p for p > 0. NaN, whose bits would read as a number, stays NaN."""
    return _minus_log(p) if p == p else float32(p)


@inlined
def upper_quantile(p: np.float32) -> np.float32:
    """−Φ⁻¹(p) for 2⁻³³ ≤ p ≤ ½."""
    return _evaluate(_QUANTILE, np.sqrt(np.sqrt(_minus_log(p))))


@inlined
def exp_minus(x: np.float32) -> np.float32:
    """exp(−x) for x ≥ 0. It goes no lower than exp(−60)."""
    exponent = min(x, float32(60.0)) * float32(1.0 / math.log(2.0))
    whole = int32(exponent)
    power = int32((127 - whole) << 23).view(float32)
    return power * _evaluate(_EXP2, exponent - float32(whole))


@inlined
def normal_cdf(t: np.float32) -> np.float32:
    """Φ(t), with a small relative error down to t = −10.9 and above zero after it."""
    x = float32(3.0) / (float32(3.0) + abs(t))
    tail = exp_minus(HALF * t * t) * (x * _evaluate(_WIDE_MILLS, x))
    return tail if t < ZERO else ONE - tail
