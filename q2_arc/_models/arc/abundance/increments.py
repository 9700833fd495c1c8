"""Gaussian updates of a batch of regressions, as changes found in single precision.

A regression x = Z θ + N(0, σ² I), with θ ~ N(θ₀, diag(1 / π)), has residuals e at the
present θ. Let R = σ² diag(π), Z′Z + R = L L′ and w = L⁻¹(Z′e − R (θ − θ₀)). Then

    L′Δ = s = (1 + α) w + σ √(1 − α²) ε,    ε ~ N(0, I),

is the change of θ in a draw that is over-relaxed by α (Adler 1981). As e is of the size
of the noise, rounding errs by a small share of the posterior's spread, and not of θ. A
regression in which it might do more is declined, and left to double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.batch_solves import (
    add_diagonal,
    back_solve,
    factorise,
    scale_diagonal,
    set_strain,
)
from q2_arc._numerics.simd.batches import (
    add_inner,
    add_scaled,
    multiply_rows,
    new_batch,
    to_lanes,
)
from q2_arc._numerics.simd.triangles import entries, new_floats, new_portion, row_start
from q2_arc._numerics.simd.vectors import BATCH

# A regression is declined if a pivot is under this share of its diagonal entry, or if
# the mean square of x is over this many times σ².
LEAST_PIVOT, MOST_SIGNAL = 1e-3, 1e5


class Increments(NamedTuple):
    """One thread's working memory.

    Attributes
    ----------
    height : int
        The columns of Z, any further ones that are to be solved for, and last e.
    grams : (BATCH, entries) array
        Each regression's triangle of those. `solve` puts L in ``lower``. A further row
        there holds L⁻¹Z′ times its column, and then plain products; the last has w.
    ridge, offset : (size, BATCH) arrays
        The diagonal of R, and θ − θ₀, which an update spoils.
    step, change : (size, BATCH) arrays
        s and Δ.
    strain : (BATCH,) array
        The most that the floor on a pivot is of that pivot.
    squares : (BATCH,) array
        |e − Z Δ|².
    """

    height: int
    grams: np.ndarray
    ridge: np.ndarray
    offset: np.ndarray
    lower: np.ndarray
    least: np.ndarray
    step: np.ndarray
    change: np.ndarray
    strain: np.ndarray
    squares: np.ndarray
    portion: np.ndarray
    point: np.ndarray


@kernel
def new_increments(size: int, height: int, width: int) -> Increments:
    """For rows of that ``width``."""
    return Increments(
        height,
        new_floats(BATCH, entries(height)),
        new_batch(size),
        new_batch(size),
        new_batch(entries(height)),
        new_batch(size),
        new_batch(size),
        new_batch(size),
        np.zeros(BATCH, np.float32),
        np.zeros(BATCH),
        new_portion(width),
        new_floats(1, width)[0],
    )


@leaf
def solve(work: Increments) -> None:
    """Add the priors to the triangles, and factorise them."""
    to_lanes(work.lower, work.grams)
    add_diagonal(work.lower, work.ridge)
    multiply_rows(work.offset, work.ridge)
    add_scaled(work.lower[row_start(work.height - 1) :], -1.0, work.offset)
    scale_diagonal(work.least, 0.5 * LEAST_PIVOT, work.lower)
    factorise(work.lower, work.least, work.height)
    set_strain(work.strain, work.lower, work.least)


@inlined
def is_sound(work: Increments, lane: int, signal: float) -> bool:
    """``signal`` is the mean square of x over σ²."""
    return bool(signal < MOST_SIGNAL and work.strain[lane] < 0.5)


@inlined
def draw_noise(
    stream: np.ndarray, work: Increments, lane: int, noise: float, momentum: float
) -> None:
    """Set s to its random part."""
    spread = math.sqrt(noise * (1.0 - momentum * momentum))
    for j in range(len(work.step)):
        work.step[j, lane] = spread * normal(stream)


@leaf
def find_changes(work: Increments, momentum: float) -> None:
    """Add the rest of s, and set Δ and ``squares``."""
    w, squares = work.lower[row_start(work.height - 1) :], work.squares
    add_scaled(work.step, 1.0 + momentum, w[: len(work.step)])
    work.change.fill(0.0)
    add_scaled(work.change, 1.0, work.step)
    back_solve(work.lower, work.change)
    for lane in range(BATCH):
        squares[lane] = w[work.height - 1, lane]
    add_inner(squares, 1.0, work.step, work.step)
    add_inner(squares, -2.0, work.step, w)
    multiply_rows(work.ridge, work.change)
    add_inner(squares, -1.0, work.change, work.ridge)
    add_inner(squares, -2.0, work.change, work.offset)


@inlined
def apply_change(work: Increments, lane: int, theta: np.ndarray) -> None:
    for j in range(len(work.change)):
        theta[j] += work.change[j, lane]
