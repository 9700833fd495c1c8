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

from q2_arc._numerics.batches import back_solve, factorise, new_batch, to_lanes
from q2_arc._numerics.jit import inlined, kernel, leaf
from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.simd import BATCH
from q2_arc._numerics.triangles import entries, new_floats, new_portion, row_start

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
        Each regression's triangle of those. `solve` puts L and w in ``lower``.
    ridge, offset : (BATCH, size) arrays
        The diagonal of R, and θ − θ₀.
    step, change : (size, BATCH) arrays
        s and Δ.
    """

    height: int
    grams: np.ndarray
    ridge: np.ndarray
    offset: np.ndarray
    lower: np.ndarray
    least: np.ndarray
    step: np.ndarray
    change: np.ndarray
    portion: np.ndarray
    point: np.ndarray


@kernel
def new_increments(size: int, height: int, width: int) -> Increments:
    """For rows of that ``width``."""
    return Increments(
        height,
        new_floats(BATCH, entries(height)),
        np.zeros((BATCH, size)),
        np.zeros((BATCH, size)),
        new_batch(entries(height)),
        new_batch(size),
        new_batch(size),
        new_batch(size),
        new_portion(width),
        new_floats(1, width)[0],
    )


@leaf
def solve(work: Increments, lanes: int) -> None:
    """Add the priors to the first ``lanes`` triangles, and factorise them."""
    last = row_start(work.height - 1)
    for lane in range(lanes):
        gram, ridge, offset = work.grams[lane], work.ridge[lane], work.offset[lane]
        for j in range(ridge.size):
            diagonal = np.uint64(row_start(j) + j)
            gram[diagonal] += ridge[j]
            gram[np.uint64(last + j)] -= ridge[j] * offset[j]
            work.least[j, lane] = 0.5 * LEAST_PIVOT * gram[diagonal]
    to_lanes(work.lower, work.grams)
    factorise(work.lower, work.least, work.height)


@inlined
def is_sound(work: Increments, lane: int, signal: float) -> bool:
    """``signal`` is the mean square of x over σ²."""
    sound = signal < MOST_SIGNAL
    for j in range(len(work.least)):
        inverse = work.lower[np.uint64(row_start(j) + j), lane]
        sound &= work.least[j, lane] * inverse * inverse < 0.5
    return bool(sound)


@inlined
def solved(work: Increments, lane: int, row: int, j: int) -> float:
    """In a further row of the triangle: L⁻¹Z′ times its column, then plain products."""
    return float(np.float64(work.lower[np.uint64(row_start(row) + j), lane]))


@inlined
def draw_step(
    stream: np.ndarray, work: Increments, lane: int, noise: float, momentum: float
) -> None:
    """Set s."""
    spread = math.sqrt(noise * (1.0 - momentum * momentum))
    for j in range(len(work.step)):
        w = solved(work, lane, work.height - 1, j)
        work.step[j, lane] = (1.0 + momentum) * w + spread * normal(stream)


@leaf
def find_changes(work: Increments) -> None:
    """Set Δ from s."""
    for j in range(len(work.step)):
        for lane in range(BATCH):
            work.change[j, lane] = work.step[j, lane]
    back_solve(work.lower, work.change)


@inlined
def apply_change(work: Increments, lane: int, theta: np.ndarray) -> float:
    """Add Δ to θ, and return |e − Z Δ|²."""
    last = work.height - 1
    squares = solved(work, lane, last, last)
    for j in range(len(work.step)):
        s, change = np.float64(work.step[j, lane]), np.float64(work.change[j, lane])
        theta[j] += change
        penalty = work.ridge[lane, j] * change * (change + 2.0 * work.offset[lane, j])
        squares += s * (s - 2.0 * solved(work, lane, last, j)) - penalty
    return squares
