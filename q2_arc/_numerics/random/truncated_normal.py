"""The probit layer's latent values: normals truncated at zero, a row at a time.

The loops invert the distribution function in single precision and without
branches, so that they vectorise. The polynomials are interpolants, good to
about 10⁻⁶; cells beyond their range get an exact draw.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy import float32, int32
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from q2_arc._numerics.jit import inlined, leaf
from q2_arc._numerics.random.streams import fill_bits, normal_excess

# A mean this far on the wrong side of zero is beyond the polynomials.
_FAR = float32(5.0)
# A mean this far on the right side seldom meets the truncation.
_CLEAR = float32(1.0)
_ZERO, _HALF, _ONE = float32(0.0), float32(0.5), float32(1.0)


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
def _upper_tail(a: np.float32) -> np.float32:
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


@leaf
def draw_latent(
    stream: np.ndarray,
    mean: np.ndarray,
    sign: np.ndarray,
    momentum: float,
    latent: np.ndarray,
    bits: np.ndarray,
    work: np.ndarray,
) -> None:
    """Update ``latent`` ~ N(mean, 1), restricted to the side that ``sign`` gives.

    A cell that is clear of zero proposes an over-relaxed step of the
    untruncated normal and keeps its value if that crosses zero. Such cells
    carry little information but anchor the coefficients, so fresh draws there
    are what makes plain Albert-Chib sampling slow. The others, and all cells
    when ``momentum`` is 0, are drawn afresh.

    ``bits`` is ``uint64`` scratch of half the row's length, rounded up, and
    ``work`` is ``float32`` scratch of its length.
    """
    fill_bits(stream, bits)
    words = bits.view(int32)
    clear = _CLEAR if momentum else float32(np.inf)
    back, fresh = float32(momentum), float32(math.sqrt(1.0 - momentum * momentum))

    # With t = sign × mean, the draw is t − x, where x = Φ⁻¹(u Φ(t)). Keep the
    # smaller of p = u Φ(t) and 1 − p, signed as x, so that both tails are exact.
    for i in range(latent.size):
        t = mean[i] * float32(sign[i])
        tail = _upper_tail(min(abs(t), float32(6.0)))
        tail = _ZERO if t > clear else tail
        inside = tail if t < _ZERO else _ONE - tail
        outside = _ONE - tail if t < _ZERO else tail
        word = words[i]
        near = (float32(int32(word & 0x7FFFFFFF)) + _HALF) * float32(2.0**-32)
        below = (near if word < 0 else _ONE - near) * inside
        above = (_ONE - near if word < 0 else near) * inside + outside
        work[i] = -below if below < above else above
    for i in range(latent.size):
        root = np.sqrt(np.sqrt(_minus_log(abs(work[i]))))
        work[i] = np.copysign(_evaluate(_QUANTILE, root), work[i])
    far = int32(0)
    for i in range(latent.size):
        side = float32(sign[i])
        t, old = mean[i] * side, latent[i] * side
        step = t - back * (old - t) + fresh * work[i]
        step = step if step > _ZERO else old
        latent[i] = side * (step if t > clear else abs(t - work[i]))
        far = int32(far | int32(t < -_FAR))
    if far:
        for i in range(latent.size):
            t = mean[i] * float32(sign[i])
            if -np.inf < t < -_FAR:
                latent[i] = sign[i] * normal_excess(stream, -np.float64(t))
