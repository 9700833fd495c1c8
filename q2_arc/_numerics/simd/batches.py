"""Products and sums of sixteen small problems at once, in single precision.

The problems are the last axis of each array, so one vector holds the same entry of
them all. That keeps every lane busy, which the problems one by one are too small to do.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.tiles import product_tile, transpose_tile
from q2_arc._numerics.simd.triangles import new_floats
from q2_arc._numerics.simd.vectors import (
    BATCH,
    LANES,
    MANY_REGISTERS,
    batch_zeros,
    double_zeros,
    either,
    fma,
    load,
    load_doubled,
    load_like,
    store,
    times,
)

# The cells of this many rows are taken at once, and stay in the first-level cache.
ROWS = 48
# The rows of a product that stay in registers. The tall tiles go in groups, which
# leave a whole number of short ones.
_TALL, _TALL_GROUP, _SHORT = (24, 24, 8) if MANY_REGISTERS else (6, 12, 4)
_add_tall, _add_short = product_tile(_TALL, BATCH), product_tile(_SHORT, BATCH)


class Matrix(NamedTuple):
    """Its padded rows, and the transpose of each block of ROWS of them."""

    rows: np.ndarray
    blocks: np.ndarray


@kernel
def as_matrix(source: np.ndarray) -> Matrix:
    """From padded rows of doubles."""
    (count, width), number = source.shape, -(-len(source) // ROWS)
    rows, blocks = new_floats(number * ROWS, width), new_floats(number * width, ROWS)
    for i in range(count):
        row, given = rows[i], source[i]
        for j in range(width):
            row[j] = given[j]
    for i in range(0, count, LANES):
        for j in range(0, width, LANES):
            at = (i // ROWS * width + j) * ROWS + i % ROWS
            transpose_tile(blocks, at, ROWS, rows, i * width + j, width)
    return Matrix(rows[:count], blocks.reshape(number, width, ROWS))


@kernel
def new_batch(rows: int) -> np.ndarray:
    """Zeros, after which come spare rows up to a multiple of LANES."""
    return new_floats((rows + LANES - 1) // LANES * LANES, BATCH)[:rows]


def in_batches(rows: np.ndarray, dtype: type) -> np.ndarray:
    """The (batches, columns, BATCH) array of the rows, with zeros in spare lanes."""
    result: np.ndarray = np.zeros((-(-len(rows) // BATCH), rows.shape[1], BATCH), dtype)
    for lane in range(BATCH):
        own = rows[lane::BATCH]
        result[: len(own), :, lane] = own
    return result


@leaf
def to_lanes(out: np.ndarray, rows: np.ndarray) -> None:
    """Set ``out`` to the transpose of BATCH padded rows."""
    width = rows.shape[1]
    for lane in range(0, BATCH, LANES):
        for j in range(0, width, LANES):
            transpose_tile(out, j * BATCH + lane, BATCH, rows, lane * width + j, width)


@leaf
def add_product(out: np.ndarray, matrix: np.ndarray, x: np.ndarray) -> None:
    """out += matrix′x, over the rows of x and the first columns of the matrix.

    It works in whole tiles, and so spoils the spare rows of a `new_batch`.
    """
    (height, _), count, width = out.shape, len(x), matrix.shape[1]
    tall = (height + LANES - 1) // LANES * LANES // _TALL_GROUP * _TALL_GROUP
    for top in range(0, tall, _TALL):
        _add_tall(
            out, top * BATCH, BATCH, matrix, top, width, x, 0, BATCH, count, BATCH
        )
    for top in range(tall, height, _SHORT):
        _add_short(
            out, top * BATCH, BATCH, matrix, top, width, x, 0, BATCH, count, BATCH
        )


@leaf
def add_fitted(out: np.ndarray, matrix: Matrix, x: np.ndarray) -> None:
    """out += matrix x, over as many columns as x has rows."""
    for number in range(len(matrix.blocks)):
        add_product(out[number * ROWS : (number + 1) * ROWS], matrix.blocks[number], x)


@leaf
def add_rows(out: np.ndarray, rows: np.ndarray) -> None:
    """Add the sum of the rows to the (BATCH,) doubles of ``out``. Spoils the first."""
    total = batch_zeros()
    for i in range(rows.shape[0]):
        total = fma(1.0, load(rows, i * BATCH), total)
    store(rows, 0, total)
    for lane in range(BATCH):
        out[lane] += rows[0, lane]


@inlined
def add_inner(out: np.ndarray, weight: float, a: np.ndarray, b: np.ndarray) -> None:
    """Add that multiple of a′b, over the rows of a, to (BATCH,) doubles."""
    total = double_zeros()
    for at in range(0, a.size, BATCH):
        total = fma(load_doubled(a, at), load_doubled(b, at), total)
    store(out, 0, fma(weight, total, load_like(out, 0, total)))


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
def take_lanes(rows: np.ndarray, source: np.ndarray, taken: np.ndarray) -> None:
    """Set the lanes of ``rows`` that are ``taken`` to those of ``source``."""
    for i in range(rows.shape[0]):
        store(
            rows,
            i * BATCH,
            either(taken, load(source, i * BATCH), load(rows, i * BATCH)),
        )


@inlined
def multiply_rows(rows: np.ndarray, others: np.ndarray) -> None:
    for at in range(0, rows.size, BATCH):
        store(rows, at, times(load(rows, at), load(others, at)))


@inlined
def add_scaled(rows: np.ndarray, weight: float, source: np.ndarray) -> None:
    """Add that multiple of each of ``source`` to the first ``rows``."""
    for at in range(0, source.size, BATCH):
        store(rows, at, fma(weight, load(source, at), load(rows, at)))


@inlined
def advance(rows: np.ndarray, share: float, step: np.ndarray, rate: np.ndarray) -> None:
    """Add to each of ``rows`` that of ``rate``, times a share of each lane's step."""
    gain = times(share, load(step, 0))
    for at in range(0, rows.size, BATCH):
        store(rows, at, fma(gain, load(rate, at), load(rows, at)))
