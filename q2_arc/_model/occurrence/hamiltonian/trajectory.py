"""One Hamiltonian step in each of a batch of probit regressions on the same rows."""

from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._numerics.batches import (
    add_product,
    back_solve,
    factorise,
    forward_solve,
    new_batch,
    set_rows,
    to_lanes,
)
from q2_arc._numerics.jit import inlined, kernel, leaf
from q2_arc._numerics.probit import ROWS, WORK_ROWS, add_costs, to_slopes
from q2_arc._numerics.random.streams import exponential, normal, uniform
from q2_arc._numerics.simd import BATCH
from q2_arc._numerics.triangles import entries, new_floats, row_start

STEPS, ACCEPTANCE = 3, 0.75
_REACH_LIMITS = 0.02, 2.0


class Batch(NamedTuple):
    """Regressions η = ``offset`` + rows × x, with x ~ N(0, diag(1 / ``precision``)).

    ``masses`` holds a triangle for each, without the prior. A step is left in
    ``change``, and minus the log likelihood after it in ``cost``. The rest is working
    memory.
    """

    start: np.ndarray
    precision: np.ndarray
    offset: np.ndarray
    masses: np.ndarray
    mass: np.ndarray
    change: np.ndarray
    x: np.ndarray
    momentum: np.ndarray
    force: np.ndarray
    mean: np.ndarray
    costs: np.ndarray
    zeros: np.ndarray
    step: np.ndarray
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
        new_batch(size),
        new_batch(size),
        new_batch(size),
        new_batch(ROWS),
        new_batch(WORK_ROWS),
        new_batch(1),
        np.zeros(BATCH, float32),
        np.zeros(BATCH),
        np.zeros(BATCH),
        np.zeros(BATCH),
    )


@inlined
def step_size(stream: np.ndarray, reach: np.ndarray) -> float:
    """Some are short, so that a regression that has grown stiff still moves."""
    return float(reach[0] * uniform(stream) ** 0.3)


@inlined
def tune(reach: np.ndarray, accepted: bool) -> None:
    """``reach`` holds the longest step, and the rate at which that is being learned."""
    changed = reach[0] * (1.0 + reach[1] * (accepted - ACCEPTANCE))
    reach[0] = min(max(changed, _REACH_LIMITS[0]), _REACH_LIMITS[1])


@leaf
def glide(
    batch: Batch,
    rows: np.ndarray,
    sign: np.ndarray,
    streams: np.ndarray,
    reach: np.ndarray,
) -> None:
    """Set ``change``. Each lane in use has a stream and a ``reach``; see `tune`."""
    size, momentum, change = rows.shape[1], batch.momentum, batch.change
    for lane in range(BATCH):
        batch.cost[lane] = batch.new_cost[lane] = 0.0
    for lane in range(len(streams), BATCH):
        for j in range(size):
            batch.precision[j, lane] = 1.0
        for entry in range(len(batch.mass)):
            batch.masses[lane, entry] = 0.0
    to_lanes(batch.mass, batch.masses)
    for j in range(size):
        for lane in range(BATCH):
            batch.mass[row_start(j) + j, lane] += batch.precision[j, lane]
            change[j, lane] = momentum[j, lane] = 0.0
    factorise(batch.mass, batch.precision, size)
    for lane in range(len(streams)):
        for j in range(size):
            momentum[j, lane] = normal(streams[lane])
        batch.step[lane] = step_size(streams[lane], reach[lane])
        batch.energy[lane] = -exponential(streams[lane])

    _add_kinetic(batch, -1.0)
    for done in range(STEPS + 1):
        end = -1.0 if done == 0 else 1.0 if done == STEPS else 0.0
        _set_force(batch, rows, sign, end)
        _advance(momentum, 0.5 if end else 1.0, batch.step, batch.force)
        if done < STEPS:
            for j in range(size):
                for lane in range(BATCH):
                    batch.force[j, lane] = momentum[j, lane]
            back_solve(batch.mass, batch.force)
            _advance(change, 1.0, batch.step, batch.force)
    _add_kinetic(batch, 1.0)
    for lane in range(len(streams)):
        accepted = batch.energy[lane] + batch.new_cost[lane] < batch.cost[lane]
        tune(reach[lane], accepted)
        if accepted:
            batch.cost[lane] = batch.new_cost[lane]
        else:
            for j in range(size):
                change[j, lane] = 0.0


@leaf
def _advance(x: np.ndarray, share: float, step: np.ndarray, rate: np.ndarray) -> None:
    for j in range(x.shape[0]):
        for lane in range(BATCH):
            x[j, lane] += float32(share) * step[lane] * rate[j, lane]


@leaf
def _add_kinetic(batch: Batch, weight: float) -> None:
    for j in range(batch.momentum.shape[0]):
        for lane in range(BATCH):
            batch.energy[lane] += 0.5 * weight * batch.momentum[j, lane] ** 2


@leaf
def _set_force(batch: Batch, rows: np.ndarray, sign: np.ndarray, weight: float) -> None:
    """Set L⁻¹ times the gradient. ``weight`` is −1 at the start and 1 at the end."""
    x, force = batch.x, batch.force
    for j in range(x.shape[0]):
        for lane in range(BATCH):
            x[j, lane] = batch.start[j, lane] + batch.change[j, lane]
            force[j, lane] = -batch.precision[j, lane] * x[j, lane]
            batch.energy[lane] -= 0.5 * weight * force[j, lane] * x[j, lane]
    for first in range(0, rows.shape[0], ROWS):
        part = rows[first : first + ROWS]
        mean = batch.mean[: len(part)]
        set_rows(mean, batch.offset[first:], batch.zeros)
        add_product(mean, part, x)
        if weight:
            cost = batch.cost if weight < 0.0 else batch.new_cost
            add_costs(sign[first:], mean, batch.costs, cost)
        to_slopes(sign[first:], mean)
        add_product(force, part.T, mean)
    forward_solve(batch.mass, force)
