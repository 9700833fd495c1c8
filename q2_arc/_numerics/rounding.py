"""Dropping the bits of a draw that lie far below its spread, so that it compresses."""

import math

import numpy as np


def useful_bits(samples: int) -> int:
    """Enough to keep rounding well under 1 / √samples, a correlation's spread."""
    return max(8, math.ceil(math.log2(samples) / 2) + 2)


def rounded(values: np.ndarray, reference: np.ndarray, bits: int) -> np.ndarray:
    """Each value, to ``bits`` of its size or of its gap from ``reference``, if less.

    The reference is another draw, so a narrow posterior keeps its width however far
    from zero it lies. The step is a power of 2, and so the low bits come out as 0.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.minimum(np.abs(values), np.abs(values - reference))
        shift = bits - np.frexp(size)[1]
        coarse = np.ldexp(np.rint(np.ldexp(values, shift)), -shift)
    return np.where((size > 0) & np.isfinite(coarse), coarse, values)
