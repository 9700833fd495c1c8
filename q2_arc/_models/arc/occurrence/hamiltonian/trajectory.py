"""One Hamiltonian step in each of a batch of probit regressions on the same rows.

A regression keeps most of its momentum from one step to the next, and turns it round
if the step is refused (Horowitz 1991). θ and f then move on together, where fresh
momenta would have each wait for the other. What is kept is L⁻¹ times the momentum, for
a mass matrix L L′. That is standard normal whatever the other updates do.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._numerics.random.streams import exponential, normal, uniform
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.batch_solves import (
    add_diagonal,
    back_solve,
    factorise,
    forward_solve,
)
from q2_arc._numerics.simd.batches import (
    ROWS,
    Matrix,
    add_product,
    add_scaled,
    advance,
    multiply_rows,
    new_batch,
    set_rows,
    to_lanes,
)
from q2_arc._numerics.simd.probit import WORK_ROWS, add_costs, set_slopes
from q2_arc._numerics.simd.triangles import entries, new_floats
from q2_arc._numerics.simd.vectors import BATCH

# The three-stage integrator of Blanes, Casas and Sanz-Serna (2014), as multiples of
# the step. It costs what three leapfrog steps do, and loses far less energy.
_KICK, _DRIFT = 3 * 0.11888010966548, 3 * 0.29619504261126
KICKS = _KICK, 1.5 - _KICK, 1.5 - _KICK, _KICK
DRIFTS = _DRIFT, 3 - 2 * _DRIFT, _DRIFT
STAGES = len(DRIFTS)
# The share of steps that tuning aims to have accepted; the correlation of a momentum
# with the last; and the power of a uniform draw that shortens each step.
ACCEPTANCE, PERSISTENCE, SPREAD = 0.9, 0.9, 0.15
_REACH_LIMITS = 0.02, 2.0


class Gliders(NamedTuple):
    """Each regression's stream, its reach as `tune` describes, and its momentum."""

    streams: np.ndarray
    reach: np.ndarray
    momentum: np.ndarray


class Batch(NamedTuple):
    """Regressions on x ~ N(0, diag(1 / ``precision``)). At ``start``, η is ``mean``.

    ``masses`` holds a triangle for each, without the prior. A step is left in
    ``change``, and minus the log likelihood after it in ``cost``. ``moved`` is η where
    the step would have ended. The rest is working memory.
    """

    start: np.ndarray
    precision: np.ndarray
    mean: np.ndarray
    masses: np.ndarray
    mass: np.ndarray
    change: np.ndarray
    moved: np.ndarray
    momentum: np.ndarray
    force: np.ndarray
    slopes: np.ndarray
    costs: np.ndarray
    zeros: np.ndarray
    step: np.ndarray
    accepted: np.ndarray
    energy: np.ndarray
    cost: np.ndarray
    new_cost: np.ndarray


@kernel
def new_problems(rows: int, size: int) -> Batch:
    return Batch(
        new_batch(size),
        new_batch(size),
        new_batch(rows),
        new_floats(BATCH, entries(size)),
        new_batch(entries(size)),
        new_batch(size),
        new_batch(rows),
        new_batch(size),
        new_batch(size),
        new_batch(ROWS),
        new_batch(WORK_ROWS),
        new_batch(1),
        np.zeros(BATCH, float32),
        np.zeros(BATCH, np.bool_),
        np.zeros(BATCH),
        np.zeros(BATCH),
        np.zeros(BATCH),
    )


@inlined
def step_size(stream: np.ndarray, reach: np.ndarray) -> float:
    """Some are short, so that a regression that has grown stiff still moves."""
    return float(reach[0] * uniform(stream) ** SPREAD)


@inlined
def tune(reach: np.ndarray, gained: float) -> None:
    """``reach`` holds the longest step, and the rate at which that is being learned.

    The last step ``gained`` that much energy.
    """
    chance = math.exp(-max(gained, 0.0)) if gained < math.inf else 0.0
    changed = reach[0] * (1.0 + reach[1] * (chance - ACCEPTANCE))
    reach[0] = min(max(changed, _REACH_LIMITS[0]), _REACH_LIMITS[1])


@leaf
def glide(
    batch: Batch, matrix: Matrix, sign: np.ndarray, gliders: Gliders, first: int
) -> None:
    """Step the regressions from ``first`` on, whose x multiplies the first columns."""
    momentum, change = batch.momentum, batch.change
    size, lanes = len(change), min(BATCH, len(gliders.streams) - first)
    _factorise_masses(batch, lanes)
    change.fill(0.0)
    momentum.fill(0.0)
    for lane in range(lanes):
        stream, kept = gliders.streams[first + lane], gliders.momentum[first + lane]
        for j in range(size):
            fresh = math.sqrt(1.0 - PERSISTENCE**2) * normal(stream)
            momentum[j, lane] = kept[j] = PERSISTENCE * kept[j] + fresh
        batch.step[lane] = step_size(stream, gliders.reach[first + lane])
    _integrate(batch, matrix, sign)
    for lane in range(lanes):
        stream, kept = gliders.streams[first + lane], gliders.momentum[first + lane]
        gained = batch.energy[lane] + batch.new_cost[lane] - batch.cost[lane]
        tune(gliders.reach[first + lane], gained)
        batch.accepted[lane] = gained < exponential(stream)
        if batch.accepted[lane]:
            batch.cost[lane] = batch.new_cost[lane]
            for j in range(size):
                kept[j] = momentum[j, lane]
        else:
            for j in range(size):
                change[j, lane], kept[j] = 0.0, -kept[j]


@leaf
def _factorise_masses(batch: Batch, lanes: int) -> None:
    size = len(batch.precision)
    for lane in range(lanes, BATCH):
        for j in range(size):
            batch.precision[j, lane] = 1.0
        for entry in range(len(batch.mass)):
            batch.masses[lane, entry] = 0.0
    to_lanes(batch.mass, batch.masses)
    add_diagonal(batch.mass, batch.precision)
    factorise(batch.mass, batch.precision, size)


@leaf
def _integrate(batch: Batch, matrix: Matrix, sign: np.ndarray) -> None:
    """Leave in ``energy`` what the momentum and the prior have gained."""
    for lane in range(BATCH):
        batch.energy[lane] = batch.cost[lane] = batch.new_cost[lane] = 0.0
    _add_energy(batch, -1.0)
    for stage in range(STAGES + 1):
        _set_force(batch, matrix, sign, stage)
        advance(batch.momentum, KICKS[stage], batch.step, batch.force)
        if stage < STAGES:
            set_rows(batch.force, batch.momentum, batch.zeros)
            back_solve(batch.mass, batch.force)
            advance(batch.change, DRIFTS[stage], batch.step, batch.force)
    _add_energy(batch, 1.0)


@leaf
def _add_energy(batch: Batch, weight: float) -> None:
    energy = batch.energy
    for j in range(len(batch.start)):
        momentum, precision = batch.momentum[j], batch.precision[j]
        start, change = batch.start[j], batch.change[j]
        for lane in range(energy.size):
            x = np.float64(start[lane]) + change[lane]
            squares = np.float64(momentum[lane]) ** 2 + precision[lane] * x * x
            energy[lane] += 0.5 * weight * squares


@leaf
def _set_force(batch: Batch, matrix: Matrix, sign: np.ndarray, stage: int) -> None:
    """Set L⁻¹ times the gradient, and at either end the likelihood's cost."""
    batch.force.fill(0.0)
    add_scaled(batch.force, -1.0, batch.start)
    add_scaled(batch.force, -1.0, batch.change)
    multiply_rows(batch.force, batch.precision)
    for first in range(0, len(batch.mean), ROWS):
        mean = batch.mean[first : first + ROWS]
        slopes = batch.slopes[: len(mean)]
        if stage:
            moved = batch.moved[first : first + ROWS] if stage == STAGES else slopes
            set_rows(moved, mean, batch.zeros)
            add_product(moved, matrix.blocks[first // ROWS], batch.change)
            mean = moved
        if stage % STAGES == 0:
            cost = batch.new_cost if stage else batch.cost
            add_costs(sign[first:], mean, batch.costs, cost)
        set_slopes(slopes, sign[first:], mean)
        add_product(batch.force, matrix.rows[first:], slopes)
    forward_solve(batch.mass, batch.force)
