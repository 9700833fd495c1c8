"""Cholesky factors and solutions of a batch of systems; see `batches`.

The matrices are laid out as in `triangles`, with a lane for each.
"""

import numpy as np
from numpy import float32

from q2_arc._numerics.runtime.jit import inlined, leaf
from q2_arc._numerics.simd.triangles import row_start
from q2_arc._numerics.simd.vectors import (
    BATCH,
    at_least,
    batch_zeros,
    fma,
    load,
    store,
    times,
)


@inlined
def _row(i: int) -> int:
    return row_start(i) * BATCH


@leaf
def add_diagonal(lower: np.ndarray, rows: np.ndarray) -> None:
    for j in range(len(rows)):
        at = _row(j) + j * BATCH
        store(lower, at, fma(1.0, load(rows, j * BATCH), load(lower, at)))


@leaf
def scale_diagonal(out: np.ndarray, share: float, lower: np.ndarray) -> None:
    """Set the rows of ``out`` to that share of the diagonal."""
    for j in range(len(out)):
        store(out, j * BATCH, times(share, load(lower, _row(j) + j * BATCH)))


@leaf
def set_strain(out: np.ndarray, lower: np.ndarray, least: np.ndarray) -> None:
    """After `factorise`: the most that ``least`` is of a pivot. NaN if any is."""
    worst = batch_zeros()
    for j in range(len(least)):
        inverse = load(lower, _row(j) + j * BATCH)
        strain = times(times(inverse, inverse), load(least, j * BATCH))
        worst = fma(0.0, strain, at_least(strain, worst))
    store(out, 0, worst)


@leaf
def factorise(lower: np.ndarray, least: np.ndarray, height: int) -> None:
    """Turn each matrix into its Cholesky factor L, with 1 / L_jj on the diagonal.

    The matrices have the rows of ``least``, and rounding is not let take the square of
    L_jj below ``least[j]``. Each further row b, up to ``height``, becomes L⁻¹b in those
    columns. Four rows are taken at a time.
    """
    size = least.shape[0]
    for top in range(0, height, 4):
        a, b, c, d = _row(top), _row(top + 1), _row(top + 2), _row(top + 3)
        for j in range(min(top + 4, size)):
            own, column = _row(j), j * BATCH
            ta = tb = tc = td = batch_zeros()
            for earlier in range(j):
                at = earlier * BATCH
                v = load(lower, own + at)
                ta = fma(load(lower, a + at), v, ta)
                tb = fma(load(lower, b + at), v, tb)
                tc = fma(load(lower, c + at), v, tc)
                td = fma(load(lower, d + at), v, td)
            ta = fma(-1.0, ta, load(lower, a + column))
            tb = fma(-1.0, tb, load(lower, b + column))
            tc = fma(-1.0, tc, load(lower, c + column))
            td = fma(-1.0, td, load(lower, d + column))
            if j >= top:
                store(lower, own + column, (ta, tb, tc, td)[j - top])
                _invert_roots(lower[row_start(j) + j], least[j])
            gain = load(lower, own + column)
            store(lower, a + column, times(gain, ta))
            store(lower, b + column, times(gain, tb))
            store(lower, c + column, times(gain, tc))
            store(lower, d + column, times(gain, td))
            store(lower, own + column, gain)


@inlined
def _invert_roots(squares: np.ndarray, least: np.ndarray) -> None:
    for lane in range(squares.size):
        squares[lane] = float32(1.0) / np.sqrt(max(squares[lane], least[lane]))


@leaf
def forward_solve(lower: np.ndarray, x: np.ndarray) -> None:
    """x → L⁻¹x."""
    for i in range(x.shape[0]):
        row, known = _row(i), batch_zeros()
        for j in range(i):
            known = fma(load(lower, row + j * BATCH), load(x, j * BATCH), known)
        rest = fma(-1.0, known, load(x, i * BATCH))
        store(x, i * BATCH, times(load(lower, row + i * BATCH), rest))


@leaf
def back_solve(lower: np.ndarray, x: np.ndarray) -> None:
    """x → L⁻ᵀx."""
    for i in range(x.shape[0] - 1, -1, -1):
        row = _row(i)
        found = times(load(lower, row + i * BATCH), load(x, i * BATCH))
        store(x, i * BATCH, found)
        found = times(-1.0, found)
        for j in range(i):
            entry = load(lower, row + j * BATCH)
            store(x, j * BATCH, fma(entry, found, load(x, j * BATCH)))
