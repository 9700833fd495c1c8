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
    return _to_steps(values, size, bits)


def rounded_rows(values: np.ndarray, reference: np.ndarray, bits: int) -> np.ndarray:
    """The same by the length of each row, for rows that count only in inner products.

    The error of those is then the same however long the rows are, and a row's small
    entries take fewer bits.
    """
    wide = values.astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        lengths = (
            np.linalg.norm(v, axis=-1, keepdims=True) for v in (wide, wide - reference)
        )
        return _to_steps(values, np.minimum(*lengths), bits)


def _to_steps(values: np.ndarray, size: np.ndarray, bits: int) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        shift = bits - np.frexp(size)[1]
        coarse = np.ldexp(np.rint(np.ldexp(values, shift)), -shift)
    return np.where(
        (size > 0) & np.isfinite(size) & np.isfinite(coarse), coarse, values
    )
