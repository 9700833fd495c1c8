"""Small dense linear algebra on padded rows.

A *system* is a matrix whose first ``size`` rows hold the upper triangle of a
precision Q, with right-hand sides b in the columns after it. `cholesky` turns
it into U, where Q = U′U, and each b into U⁻ᵀb. What lies below the diagonal is
never read.
"""

import math
from typing import Any

import numpy as np

from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.runtime.jit import inlined, leaf
from q2_arc._numerics.simd.vectors import (
    LANES,
    MANY_REGISTERS,
    double_zeros,
    fma,
    load,
    load_like,
    store,
    times,
    total,
    zeros,
)

# Every tile of a Gram matrix reads the same rows, so they are taken in portions of
# this many doubles, which stay in the first-level cache.
_CACHED = 3072


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of two padded rows, over the length of ``a``."""
    sums = zeros()
    for lane in range(0, a.size, LANES):
        sums = fma(load(a, lane), load(b, lane), sums)
    return total(sums)


@inlined
def add_multiple(out: np.ndarray, weight: float, row: np.ndarray) -> None:
    """out += weight × row, for padded rows."""
    for lane in range(0, out.size, LANES):
        store(out, lane, fma(weight, load(row, lane), load(out, lane)))


@leaf
def copy(out: np.ndarray, source: np.ndarray) -> None:
    """Copy a padded array."""
    for lane in range(0, out.size, LANES):
        store(out, lane, load(source, lane))


@leaf
def clear(out: np.ndarray) -> None:
    """Zero a padded array."""
    for lane in range(0, out.size, LANES):
        store(out, lane, zeros())


@inlined
def _add_tile(
    out: np.ndarray,
    top: int,
    left: int,
    rows: np.ndarray,
    index: np.ndarray,
    weights: np.ndarray | None,
    last: np.ndarray | None,
    like: Any,
) -> None:
    """Add a tile of Σ z z′, four vectors ``like`` this, which stays in registers.

    ``last``, if given, replaces z's entries for the tile's fourth row.
    """
    stride, width, flat = rows.shape[1], out.shape[1], rows.reshape(rows.size)
    at = top * width + left
    t0, t1 = load_like(out, at, like), load_like(out, at + width, like)
    t2, t3 = load_like(out, at + 2 * width, like), load_like(out, at + 3 * width, like)
    for c in range(index.size):
        row = index[c] * stride
        z = load_like(rows, row + left, like)
        if weights is not None:
            z = times(weights[c], z)
        first = np.uint64(row + top)
        t0 = fma(flat[first], z, t0)
        t1 = fma(flat[first + np.uint64(1)], z, t1)
        t2 = fma(flat[first + np.uint64(2)], z, t2)
        t3 = fma(flat[first + np.uint64(3)] if last is None else last[c], z, t3)
    store(out, at, t0)
    store(out, at + width, t1)
    store(out, at + 2 * width, t2)
    store(out, at + 3 * width, t3)


@inlined
def _add_band(
    out: np.ndarray,
    top: int,
    left: int,
    right: int,
    rows: np.ndarray,
    index: np.ndarray,
    weights: np.ndarray | None,
    last: np.ndarray | None,
) -> None:
    """Add the tiles from column ``left`` to ``right``. Their width changes no sum."""
    while MANY_REGISTERS and left + LANES < right:
        _add_tile(out, top, left, rows, index, weights, last, double_zeros())
        left += 2 * LANES
    while left < right:
        _add_tile(out, top, left, rows, index, weights, last, zeros())
        left += LANES


@inlined
def _rows_at_once(rows: np.ndarray) -> int:
    return max(_CACHED // rows.shape[1], 32)


@leaf
def add_gram(
    out: np.ndarray,
    rows: np.ndarray,
    index: np.ndarray,
    weights: np.ndarray | None,
    height: int,
    columns: int,
) -> None:
    """Add the upper triangle of Σ_c weights[c] z z′, with z = rows[index[c]].

    It covers ``height`` rows and ``columns`` columns, rounded up to whole tiles.
    """
    step = _rows_at_once(rows)
    for start in range(0, index.size, step):
        part = index[start : start + step]
        for top in range(0, height, 4):
            left = top - top % LANES
            if weights is None:
                _add_band(out, top, left, columns, rows, part, None, None)
            else:
                _add_band(out, top, left, columns, rows, part, weights[start:], None)


@leaf
def normal_equations(
    system: np.ndarray, rows: np.ndarray, index: np.ndarray, x: np.ndarray, size: int
) -> None:
    """Set the system to Z′Z and Z′x, for Z = rows[index].

    The lower triangle takes fewer tiles, and has a spare row for x.
    """
    bottom, step = size - size % 4, _rows_at_once(rows)
    clear(system[: bottom + 4])
    for start in range(0, index.size, step):
        part = index[start : start + step]
        _add_band(system, bottom, 0, size, rows, part, None, x[start:])
        for top in range(0, bottom, 4):
            _add_band(system, top, 0, top + 4, rows, part, None, None)
    for j in range(size):
        row = system[j]
        for other in range(np.uint64(j), np.uint64(size)):
            row[other] = system[other, j]
        row[size] = system[bottom + 3, j]


@leaf
def project(
    out: np.ndarray, rows: np.ndarray, index: np.ndarray, values: np.ndarray
) -> float:
    """Set out = Σ_c values[c] rows[index[c]], and return Σ_c values[c]²."""
    stride, count = rows.shape[1], index.size
    for left in range(0, out.size, LANES):
        even, odd = zeros(), zeros()
        for pair in range(count // 2):
            a, b = np.uint64(2 * pair), np.uint64(2 * pair + 1)
            even = fma(values[a], load(rows, index[a] * stride + left), even)
            odd = fma(values[b], load(rows, index[b] * stride + left), odd)
        if count % 2:
            c = count - 1
            even = fma(values[c], load(rows, index[c] * stride + left), even)
        store(out, left, fma(1.0, even, odd))
    return inner(values, values, count)


@leaf
def inner(a: np.ndarray, b: np.ndarray, count: int) -> float:
    """The inner product of the first ``count`` entries."""
    whole = count - count % LANES
    result = dot(a[:whole], b)
    for c in range(whole, count):
        result += a[c] * b[c]
    return result


@leaf
def cholesky(system: np.ndarray, size: int, columns: int) -> None:
    """Factorise a system of ``columns`` columns in place."""
    width, flat = system.shape[1], system.reshape(system.size)
    for j in range(size):
        start = j - j % LANES
        # Rounding can eat a pivot of nearly collinear columns; it stays positive.
        floor = 1e-14 * system[j, j]
        pivot = scale = 1.0
        for left in range(start, columns, LANES):
            even, odd = zeros(), zeros()
            for pair in range(j // 2):
                a, b = 2 * pair * width, (2 * pair + 1) * width
                even = fma(flat[np.uint64(a + j)], load(flat, a + left), even)
                odd = fma(flat[np.uint64(b + j)], load(flat, b + left), odd)
            if j % 2:
                a = (j - 1) * width
                even = fma(flat[np.uint64(a + j)], load(flat, a + left), even)
            at = j * width + left
            rest = fma(-1.0, fma(1.0, even, odd), load(system, at))
            if left == start:
                store(system, at, rest)
                pivot = system[j, j]
                # The root and the reciprocal can then be worked out at once.
                scale = math.sqrt(max(pivot, floor)) * (1.0 / max(pivot, floor))
            store(system, at, times(scale, rest))
        if pivot < floor:
            system[j, j] = 1.0 / scale


@leaf
def back_solve(system: np.ndarray, size: int, b: np.ndarray, out: np.ndarray) -> None:
    """Set out[:size] = U⁻¹b."""
    for j in range(size - 1, -1, -1):
        row, rest = system[j], b[j]
        for i in range(size - 1, j, -1):
            rest -= row[np.uint64(i)] * out[np.uint64(i)]
        out[j] = rest * (1.0 / row[j])


@leaf
def fluctuation(
    stream: np.ndarray,
    system: np.ndarray,
    size: int,
    current: np.ndarray,
    spread: float,
    momentum: float,
    out: np.ndarray,
) -> None:
    """Draw the noise ε of a Gaussian update x = U⁻¹(v + ε), v in column ``size``.

    ε is N(0, spread² I). With ``momentum``, it is correlated by −momentum with
    the noise of ``current``, which is over-relaxation (Adler 1981).
    """
    fresh = spread * math.sqrt(1.0 - momentum * momentum)
    for j in range(size):
        out[j] = fresh * normal(stream)
    if momentum:
        for j in range(size):
            row = system[j]
            old = -row[size]
            for i in range(np.uint64(j), np.uint64(size)):
                old += row[i] * current[i]
            out[j] -= momentum * old


@leaf
def draw_gaussian(
    stream: np.ndarray, system: np.ndarray, size: int, out: np.ndarray
) -> None:
    """Factorise a system with one right-hand side b; draw from N(Q⁻¹b, Q⁻¹)."""
    cholesky(system, size, size + 1)
    for j in range(size):
        out[j] = system[j, size] + normal(stream)
    back_solve(system, size, out, out)


@leaf
def isolate(system: np.ndarray, size: int, column: int) -> None:
    """Cut one unknown loose from a system, so that the others see it as zero."""
    for j in range(size + 1):
        system[min(j, column), max(j, column)] = 0.0
    system[column, column] = 1.0
