"""A symmetric matrix whose rank-one updates wait, and are then made together.

One at a time they are bound by memory. Only the upper triangle is held.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._numerics.linalg.dense import add_gram, copy
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.combine import add_combination, aligned_rows

_MOST_WAITING = 24


class Deferred(NamedTuple):
    """``upper`` + Σ weights[t] v v′ over the first ``waiting[0]`` of ``vectors``.

    ``upper`` is square and padded. ``diagonal`` is always up to date.
    """

    upper: np.ndarray
    diagonal: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    order: np.ndarray
    waiting: np.ndarray
    work: np.ndarray


@kernel
def new_deferred(upper: np.ndarray) -> Deferred:
    width = upper.shape[0]
    diagonal, order = np.empty(width), np.empty(_MOST_WAITING, np.uint32)
    for k in range(width):
        diagonal[k] = upper[k, k]
    for t in range(_MOST_WAITING):
        order[t] = t
    vectors, weights = aligned_rows(_MOST_WAITING, width), np.empty(_MOST_WAITING)
    return Deferred(
        upper,
        diagonal,
        vectors,
        weights,
        order,
        np.zeros(1, np.int64),
        np.empty(_MOST_WAITING),
    )


@leaf
def read_row(matrix: Deferred, k: int, out: np.ndarray) -> None:
    copy(out, matrix.upper[k])
    for other in range(np.uint64(k)):
        out[other] = matrix.upper[other, np.uint64(k)]
    for t in range(matrix.waiting[0]):
        matrix.work[t] = matrix.weights[t] * matrix.vectors[t, k]
    add_combination(out, matrix.work, matrix.vectors, matrix.waiting[0])


@leaf
def add_outer(matrix: Deferred, weight: float, vector: np.ndarray) -> None:
    """Add weight × vector vector′."""
    t = matrix.waiting[0]
    copy(matrix.vectors[t], vector)
    matrix.weights[t], matrix.waiting[0] = weight, t + 1
    for k in range(vector.size):
        matrix.diagonal[k] += weight * vector[k] * vector[k]
    if t + 1 == _MOST_WAITING:
        flush(matrix)


@leaf
def set_diagonal(matrix: Deferred, k: int, value: float) -> None:
    matrix.upper[k, k] += value - matrix.diagonal[k]
    matrix.diagonal[k] = value


@leaf
def flush(matrix: Deferred) -> None:
    """Bring ``upper`` up to date."""
    width, index = matrix.diagonal.size, matrix.order[: matrix.waiting[0]]
    add_gram(matrix.upper, matrix.vectors, index, matrix.weights, width, width)
    matrix.waiting[0] = 0
