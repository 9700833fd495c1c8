"""The probit layer's latent values: normals truncated at zero, a row at a time.

The loops invert the distribution function in single precision and without
branches, so that they vectorise. Cells beyond the range of its polynomials get an
exact draw.
"""

import math

import numpy as np
from numpy import float32, int32

from q2_arc._numerics.random.streams import fill_bits, normal_excess
from q2_arc._numerics.runtime.jit import leaf
from q2_arc._numerics.simd.single import HALF, ONE, ZERO, upper_quantile, upper_tail

# A mean this far on the wrong side of zero is beyond the polynomials.
_FAR = float32(5.0)
# A mean this far on the right side seldom meets the truncation.
_CLEAR = float32(1.0)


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
        tail = upper_tail(min(abs(t), float32(6.0)))
        tail = ZERO if t > clear else tail
        inside = tail if t < ZERO else ONE - tail
        outside = ONE - tail if t < ZERO else tail
        word = words[i]
        near = (float32(int32(word & 0x7FFFFFFF)) + HALF) * float32(2.0**-32)
        below = (near if word < 0 else ONE - near) * inside
        above = (ONE - near if word < 0 else near) * inside + outside
        work[i] = -below if below < above else above
    for i in range(latent.size):
        work[i] = np.copysign(upper_quantile(abs(work[i])), work[i])
    far = int32(0)
    for i in range(latent.size):
        side = float32(sign[i])
        t, old = mean[i] * side, latent[i] * side
        step = t - back * (old - t) + fresh * work[i]
        step = step if step > ZERO else old
        latent[i] = side * (step if t > clear else abs(t - work[i]))
        far = int32(far | int32(t < -_FAR))
    if far:
        for i in range(latent.size):
            t = mean[i] * float32(sign[i])
            if -np.inf < t < -_FAR:
                latent[i] = sign[i] * normal_excess(stream, -np.float64(t))


@leaf
def fill_normal(stream: np.ndarray, bits: np.ndarray, out: np.ndarray) -> None:
    """Standard normals in single precision. ``bits`` is as for `draw_latent`."""
    fill_bits(stream, bits)
    words = bits.view(int32)
    for i in range(out.size):
        tail = (float32(int32(words[i] & 0x7FFFFFFF)) + HALF) * float32(2.0**-32)
        size = upper_quantile(tail)
        out[i] = -size if words[i] < 0 else size


@leaf
def fill_uniform(stream: np.ndarray, bits: np.ndarray, out: np.ndarray) -> None:
    """Uniforms in single precision, which are never 0 or 1."""
    fill_bits(stream, bits)
    words = bits.view(int32)
    for i in range(out.size):
        out[i] = (float32(int32(words[i] & 0x007FFFFF)) + HALF) * float32(2.0**-23)
