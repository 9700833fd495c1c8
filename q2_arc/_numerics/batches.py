"""Linear algebra on sixteen small problems at once, in single precision.

The problems are the last axis of each array, so one vector holds the same entry of
them all. That keeps every lane busy, which the problems one by one are too small to do.
Symmetric matrices are laid out as in `triangles`.
"""

import numpy as np
from numpy import float32

from q2_arc._numerics.jit import inlined, kernel, leaf
from q2_arc._numerics.simd import BATCH, LANES, batch_zeros, fma, load, store, times
from q2_arc._numerics.tiles import transpose_tile
from q2_arc._numerics.triangles import new_floats, row_start


@kernel
def new_batch(rows: int) -> np.ndarray:
    return new_floats(rows, BATCH)


@inlined
def _row(i: int) -> int:
    return row_start(i) * BATCH


@leaf
def to_lanes(out: np.ndarray, rows: np.ndarray) -> None:
    """Set ``out`` to the transpose of BATCH padded rows."""
    width = rows.shape[1]
    for lane in range(0, BATCH, LANES):
        for j in range(0, width, LANES):
            transpose_tile(out, j * BATCH + lane, BATCH, rows, lane * width + j, width)


@leaf
def add_product(out: np.ndarray, matrix: np.ndarray, x: np.ndarray) -> None:
    """out += matrix x, for one matrix of any strides. Six rows stay in registers."""
    last = matrix.shape[0] - 1
    for a in range(0, last + 1, 6):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        e, f = min(a + 4, last), min(a + 5, last)
        ta, tb, tc = load(out, a * BATCH), load(out, b * BATCH), load(out, c * BATCH)
        td, te, tf = load(out, d * BATCH), load(out, e * BATCH), load(out, f * BATCH)
        for j in range(np.uint64(matrix.shape[1])):
            v = load(x, j * np.uint64(BATCH))
            ta, tb = fma(matrix[a, j], v, ta), fma(matrix[b, j], v, tb)
            tc, td = fma(matrix[c, j], v, tc), fma(matrix[d, j], v, td)
            te, tf = fma(matrix[e, j], v, te), fma(matrix[f, j], v, tf)
        store(out, a * BATCH, ta)
        store(out, b * BATCH, tb)
        store(out, c * BATCH, tc)
        store(out, d * BATCH, td)
        store(out, e * BATCH, te)
        store(out, f * BATCH, tf)


@leaf
def add_rows(out: np.ndarray, rows: np.ndarray) -> None:
    """Add the sum of the rows to the (BATCH,) doubles of ``out``. Spoils the first."""
    total = batch_zeros()
    for i in range(rows.shape[0]):
        total = fma(1.0, load(rows, i * BATCH), total)
    store(rows, 0, total)
    for lane in range(BATCH):
        out[lane] += rows[0, lane]


@leaf
def set_rows(rows: np.ndarray, source: np.ndarray, row: np.ndarray) -> None:
    """Set each of ``rows`` to that of ``source``, plus ``row``."""
    added = load(row, 0)
    for i in range(rows.shape[0]):
        store(rows, i * BATCH, fma(1.0, added, load(source, i * BATCH)))


@leaf
def scale_rows(rows: np.ndarray, source: np.ndarray, row: np.ndarray) -> None:
    """Set each of ``rows`` to that of ``source``, times ``row``."""
    gain = load(row, 0)
    for i in range(rows.shape[0]):
        store(rows, i * BATCH, times(gain, load(source, i * BATCH)))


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
