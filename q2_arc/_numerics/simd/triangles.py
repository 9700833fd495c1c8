"""Gram matrices of chosen rows, in single precision.

A *triangle* is the lower half of a symmetric matrix, flat: entry (i, j ≤ i) is at
``row_start(i) + j``. Each row is padded to whole vectors, and the rows to a multiple of
four. The padding may hold anything.
"""

import numpy as np
from numpy import float32

from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.tiles import product_tile
from q2_arc._numerics.simd.vectors import (
    BATCH,
    LANES,
    MANY_REGISTERS,
    fma,
    load_like,
    single_zeros,
    store,
    times,
    total,
)

# Rows are copied side by side in portions of this many floats, which stay in the
# first-level cache.
_CACHED = 5120
_WIDEST = 48 if MANY_REGISTERS else 24
_add_short = product_tile(4, *range(2 * LANES, _WIDEST + 1, LANES))
_add_tall = product_tile(8, *range(LANES, _WIDEST + 1 if MANY_REGISTERS else 9, LANES))


@inlined
def row_start(i: int) -> int:
    return LANES * ((i >> 3) + 1) * (4 * (i >> 3) + (i & 7))


@inlined
def entries(height: int) -> int:
    """The length of a triangle."""
    return row_start(max((height + 3) // 4 * 4, LANES))


@kernel
def new_floats(rows: int, columns: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    memory = np.zeros(rows * columns + BATCH, float32)
    start = -np.int64(memory.ctypes.data // np.uint64(4)) % BATCH
    return memory[start : start + rows * columns].reshape(rows, columns)


@kernel
def new_portion(width: int) -> np.ndarray:
    """Room for `add_rows_gram` and `residual_gram` to copy rows into."""
    return new_floats(max(_CACHED // width, 32), width)


@kernel
def single_rows(rows: np.ndarray, weights: np.ndarray, width: int) -> np.ndarray:
    """Each row times its weight, and padded to that width."""
    out = new_floats(len(rows), width)
    for i in range(len(rows)):
        row, source, weight = out[i], rows[i], weights[i]
        for j in range(source.size):
            row[j] = weight * source[j]
    return out


@kernel
def as_triangles(systems: np.ndarray, size: int) -> np.ndarray:
    """Symmetric matrices, from their upper halves."""
    out = new_floats(len(systems), entries(size))
    for number in range(len(systems)):
        for i in range(size):
            for j in range(i + 1):
                out[number, row_start(i) + j] = systems[number, j, i]
    return out


@leaf
def set_multiple(out: np.ndarray, weight: float, triangle: np.ndarray) -> None:
    for at in range(0, out.size, LANES):
        store(out, at, times(weight, load_like(triangle, at, single_zeros())))


@leaf
def _add_gram(out: np.ndarray, rows: np.ndarray, count: int, height: int) -> None:
    """Add that of the first ``count`` rows. The tiles' shapes change no sum."""
    width, top = rows.shape[1], 0
    while top < height:
        step, left = (top // LANES + 1) * LANES, 0
        tall = not top or (MANY_REGISTERS and top + 4 < height)
        while left < step:
            at, span = row_start(top) + left, _tile_width(step - left)
            if tall:
                _add_tall(
                    out, at, step, rows, top, width, rows, left, width, count, span
                )
            else:
                _add_short(
                    out, at, step, rows, top, width, rows, left, width, count, span
                )
            left += span
        top += 8 if tall else 4


@inlined
def _tile_width(columns: int) -> int:
    """The widest that leaves no single vector, whose sums would wait on each other."""
    if columns <= _WIDEST:
        return columns
    return _WIDEST - LANES * (columns == _WIDEST + LANES)


@inlined
def _portion_size(count: int, portion: np.ndarray) -> int:
    """That of the fewest portions, if they are about equal."""
    return count // (count // len(portion) + 1) + 1


@leaf
def add_rows_gram(
    out: np.ndarray,
    height: int,
    rows: np.ndarray,
    index: np.ndarray,
    portion: np.ndarray,
) -> None:
    """Add Σ z z′ to a triangle, over z = rows[index[c]]."""
    width, step = rows.shape[1], _portion_size(index.size, portion)
    for first in range(0, index.size, step):
        part = index[first : first + step]
        for c in range(part.size):
            for at in range(0, width, LANES):
                z = load_like(rows, part[c] * width + at, single_zeros())
                store(portion, c * width + at, z)
        _add_gram(out, portion, part.size, height)


@leaf
def residual_gram(
    out: np.ndarray,
    height: int,
    rows: np.ndarray,
    index: np.ndarray,
    portion: np.ndarray,
    point: np.ndarray,
    x: np.ndarray,
    y: np.ndarray | None,
) -> None:
    """Set such a sum, where z ends in y[c], if given, and then x[c] − z′``point``."""
    width, step = rows.shape[1], _portion_size(index.size, portion)
    flat = portion.reshape(portion.size)
    for at in range(0, out.size, LANES):
        store(out, at, single_zeros())
    for first in range(0, index.size, step):
        part = index[first : first + step]
        for c in range(part.size):
            source, target, fitted = part[c] * width, c * width, single_zeros()
            for at in range(0, width, LANES):
                z = load_like(rows, source + at, fitted)
                store(portion, target + at, z)
                fitted = fma(load_like(point, at, fitted), z, fitted)
            cell = np.uint64(first + c)
            flat[np.uint64(target + height - 1)] = x[cell] - total(fitted)
            if y is not None:
                flat[np.uint64(target + height - 2)] = y[cell]
        _add_gram(out, portion, part.size, height)
