"""Sums and products over the rows of padded matrices."""

import numpy as np

from q2_arc._numerics.linalg.dense import add_gram, add_multiple, dot
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.vectors import LANES, fma, load, store, times, total, zeros


@inlined
def _padded(columns: int) -> int:
    return (columns + LANES - 1) // LANES * LANES


@kernel
def new_row(columns: int) -> np.ndarray:
    """A padded row of zeros."""
    return np.zeros(_padded(columns))


@kernel
def new_system(size: int) -> np.ndarray:
    """A system of zeros, with room for several right-hand sides."""
    return np.zeros((_padded(size), _padded(size) + LANES))


@kernel
def every_row(count: int) -> np.ndarray:
    """The index that takes all the rows."""
    index = np.empty(count, np.uint32)
    for i in range(count):
        index[i] = i
    return index


@kernel
def full_gram(rows: np.ndarray, size: int) -> np.ndarray:
    """rows′ rows for the first ``size`` columns, with both triangles."""
    gram = np.zeros((rows.shape[1], rows.shape[1]))
    add_gram(gram, rows, every_row(rows.shape[0]), None, size, size)
    for j in range(size):
        for other in range(j):
            gram[j, other] = gram[other, j]
    return gram


@kernel
def group_sums(rows: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """The sum of the rows in each group. Rows past the end of ``group`` are in none."""
    sums = np.zeros((groups, rows.shape[1]))
    for i in range(group.size):
        add_multiple(sums[group[i]], 1.0, rows[i])
    return sums


@leaf
def add_product(
    out: np.ndarray, sign: float, left: np.ndarray, right: np.ndarray
) -> None:
    """Add ± left × right to the first rows of ``out``, which has its width."""
    width = out.shape[1]
    for i in range(left.shape[0]):
        row = left[i]
        for lane in range(0, width, LANES):
            sums = zeros()
            for column in range(right.shape[0]):
                sums = fma(
                    row[np.uint64(column)], load(right, column * width + lane), sums
                )
            store(out, i * width + lane, fma(sign, sums, load(out, i * width + lane)))


@leaf
def shear_column(rows: np.ndarray, column: int, shear: np.ndarray) -> None:
    """Add rows × shear to one column."""
    for i in range(rows.shape[0]):
        rows[i, column] += dot(shear, rows[i])


@kernel
def new_mask(stop: int) -> np.ndarray:
    return np.zeros(_padded(stop) + LANES)


@inlined
def partial_products(
    out: np.ndarray,
    rows: np.ndarray,
    index: np.ndarray,
    vector: np.ndarray,
    start: int,
    stop: int,
    masked: np.ndarray,
) -> None:
    """Set out[c] = rows[index[c], start:stop] × vector[start:stop].

    ``masked`` is a `new_mask`, which serves for this range alone.
    """
    first, last = start - start % LANES, _padded(stop)
    for j in range(start, stop):
        masked[j - first] = vector[j]
    for c in range(index.size):
        out[c] = 0.0
    for left in range(first, last, 2 * LANES):
        # Where one vector is left over it is read twice, the second time with zeros.
        right = min(left + LANES, last - LANES)
        low, high = load(masked, left - first), load(masked, left + LANES - first)
        for c in range(index.size):
            row = index[c] * rows.shape[1]
            part = times(low, load(rows, row + left))
            out[c] += total(fma(high, load(rows, row + right), part))


@leaf
def weighted_moments(
    out: np.ndarray, rows: np.ndarray, weights: np.ndarray, column: int
) -> None:
    """With c = rows[:, column], set out = (c′(weights ∘ rows), (c ∘ c)′ weights)."""
    width = out.shape[1]
    for left in range(0, width, LANES):
        linear, square = zeros(), zeros()
        for k in range(rows.shape[0]):
            entry = rows[k, column]
            weighted = times(entry, load(weights, k * width + left))
            linear = fma(weighted, load(rows, k * width + left), linear)
            square = fma(entry, weighted, square)
        store(out, left, linear)
        store(out, width + left, square)
