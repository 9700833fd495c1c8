"""Goodnight's (1979) sweep operator, holding only the rows that have been swept.

For a positive definite C and a vector h, with the set A swept:

=============  ==========================  =======================
               k in A                      k outside it
=============  ==========================  =======================
diagonal[k]    −(C_AA⁻¹)_kk                C_kk − C_kA C_AA⁻¹ C_Ak
linear[k]      (C_AA⁻¹ h_A)_k              h_k − C_kA C_AA⁻¹ h_A
rows[a, k]     −(C_AA⁻¹)_ak                (C_AA⁻¹ C_Ak)_a
=============  ==========================  =======================

Adding or removing a member costs |A| passes over a row.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._numerics.linalg.dense import add_multiple
from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.combine import add_combination, aligned_rows


class Pivots(NamedTuple):
    """``members`` lists A, and ``place[k]`` is k's row, or −1. Rows are padded."""

    diagonal: np.ndarray
    linear: np.ndarray
    rows: np.ndarray
    members: np.ndarray
    place: np.ndarray
    work: np.ndarray


@kernel
def new_pivots(size: int, width: int) -> Pivots:
    return Pivots(
        np.zeros(width),
        np.zeros(width),
        aligned_rows(size, width),
        np.empty(size, np.int64),
        np.full(size, -1),
        np.empty(size),
    )


@leaf
def _pivot(pivots: Pivots, count: int, k: int, sign: float) -> None:
    """Pivot on k, whose present row is ``rows[count]``, after ``count`` others."""
    row, diagonal, linear = pivots.rows[count], pivots.diagonal, pivots.linear
    inverse, own = 1.0 / diagonal[k], linear[k]
    for a in range(count):
        ratio = row[pivots.members[a]] * inverse
        add_multiple(pivots.rows[a], -ratio, row)
        pivots.rows[a, k] = sign * ratio
    for other in range(row.size):
        ratio = row[other] * inverse
        diagonal[other] -= ratio * row[other]
        linear[other] -= ratio * own
        row[other] = ratio
    row[k] = diagonal[k] = -inverse
    linear[k] = sign * own * inverse


@leaf
def add_member(pivots: Pivots, count: int, k: int) -> None:
    """Add k to ``count`` members. ``rows[count]`` must hold C's row k."""
    row, members = pivots.rows[count], pivots.members
    for a in range(count):
        pivots.work[a] = -row[members[a]]
    add_combination(row, pivots.work, pivots.rows, count)
    for a in range(count):
        row[members[a]] = pivots.rows[a, k]
    _pivot(pivots, count, k, 1.0)
    members[count], pivots.place[k] = k, count


@leaf
def remove_member(pivots: Pivots, count: int, k: int) -> None:
    """Remove k from ``count`` members. The last member takes its row."""
    a, last, rows = pivots.place[k], count - 1, pivots.rows
    for other in range(rows.shape[1]):
        rows[a, other], rows[last, other] = rows[last, other], rows[a, other]
    pivots.members[a] = pivots.members[last]
    pivots.place[pivots.members[a]] = a
    pivots.place[k] = -1
    _pivot(pivots, last, k, -1.0)


@leaf
def draw_members(
    stream: np.ndarray, pivots: Pivots, count: int, out: np.ndarray
) -> None:
    """Draw from N(C_AA⁻¹ h_A, C_AA⁻¹), each given the earlier ones. It empties A."""
    rows, members = pivots.rows, pivots.members
    for a in range(count):
        out[a] = pivots.linear[members[a]]
    for a in range(count):
        variance = -rows[a, members[a]]
        shock = normal(stream) * np.sqrt(variance)
        out[a] += shock
        for b in range(a + 1, count):
            slope = -rows[a, members[b]] / variance
            out[b] += slope * shock
            for c in range(b, count):
                rows[b, members[c]] -= slope * rows[a, members[c]]
        pivots.place[members[a]] = -1
