"""The probit likelihood Π Φ(±η) of a batch's cells. A sign of 0 marks no cell."""

import math

import numpy as np
from numpy import float32
from scipy import special

from q2_arc._numerics.batches import add_rows
from q2_arc._numerics.jit import leaf
from q2_arc._numerics.single import ZERO, minus_log, normal_cdf

# The cells of this many rows are taken at once, and stay in the first-level cache.
ROWS = 96
_LOW, _HIGH, _SLOPE = float32(-3.0), float32(5.0), float32(0.97)
# (φ / Φ)^¼ between those, as a polynomial in t from its highest power
_GRID = 1 + 4 * np.cos(np.pi * np.arange(0.5, 9) / 9)
_ROOTS = (special.erfcx(-_GRID / 2**0.5) * (math.pi / 2) ** 0.5) ** -0.25
_HAZARD = tuple(np.polyfit(_GRID, _ROOTS, 8).astype(float32))


@leaf
def add_costs(
    sign: np.ndarray, mean: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Add each lane's −Σ log Φ(±η), over the rows of ``mean``, to ``out``."""
    sides, cells = sign.reshape(sign.size), mean.reshape(mean.size)
    costs = work.reshape(work.size)
    for c in range(cells.size):
        costs[c] = minus_log(normal_cdf(float32(sides[c]) * cells[c]))
    add_rows(out, work[: len(mean)])


@leaf
def to_slopes(sign: np.ndarray, mean: np.ndarray) -> None:
    """Replace η by the slope of log Φ(±η).

    It is good to 1% or 10⁻⁵. That costs a little acceptance, and no exactness.
    """
    sides, cells = sign.reshape(sign.size), mean.reshape(mean.size)
    for c in range(cells.size):
        side = float32(sides[c])
        t = side * cells[c]
        inside = min(max(t, _LOW), _HIGH)
        root = _HAZARD[0]
        for power in range(1, len(_HAZARD)):
            root = root * inside + _HAZARD[power]
        square = root * root
        cells[c] = side * (square * square + _SLOPE * max(inside - t, ZERO))
