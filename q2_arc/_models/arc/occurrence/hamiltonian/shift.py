"""The Hamiltonian step of c, which shifts a stratum (see ``regression/strata``).

Without it a chain can stay for thousands of sweeps with a false factor that stands in
for the strata.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._models.arc.occurrence.hamiltonian.trajectory import (
    DRIFTS,
    KICKS,
    STAGES,
    step_size,
    tune,
)
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._models.regression.strata import apply_shift, shift_prior
from q2_arc._numerics.linalg.dense import add_multiple, back_solve, cholesky, clear, dot
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.batches import (
    ROWS,
    add_fitted,
    add_rows,
    as_matrix,
    new_batch,
    set_rows,
)
from q2_arc._numerics.simd.probit import WORK_ROWS, add_costs, set_slopes
from q2_arc._numerics.simd.vectors import BATCH, LANES


class _Cells(NamedTuple):
    """A stratum's signs and η, batch after batch of features, and working memory."""

    sign: np.ndarray
    mean: np.ndarray
    moved: np.ndarray
    costs: np.ndarray
    shift: np.ndarray
    sums: np.ndarray


@kernel
def _cells(
    regression: Regression, theta: np.ndarray, by_features: np.ndarray, own: np.ndarray
) -> _Cells:
    batches, count = len(by_features), own.size
    sign, mean = (
        np.empty((batches, count, BATCH), np.int8),
        new_batch(batches * count + LANES),
    )
    scores = as_matrix(regression.scores[own])
    source, target = by_features.view(np.int64), sign.view(np.int64)
    for number in range(batches):
        part = mean[number * count : (number + 1) * count]
        for c in range(count):
            for word in range(BATCH // 8):
                target[number, c, word] = source[number, own[c], word]
        if regression.subject.size:
            for lane in range(min(BATCH, len(regression.theta) - number * BATCH)):
                for c in range(count):
                    part[c, lane] = intercepts(
                        regression, number * BATCH + lane, own[c]
                    )
        add_fitted(part, scores, theta[number])
    work = new_batch(ROWS), new_batch(WORK_ROWS), new_batch(1), np.zeros((2, BATCH))
    return _Cells(sign, mean, *work)


@leaf
def _cost(
    theta: np.ndarray, cells: _Cells, c: np.ndarray, exact: bool, force: np.ndarray
) -> float:
    """Set the log likelihood's gradient in c; if ``exact``, return minus its value."""
    (batches, count, _), shift = cells.sign.shape, cells.shift
    slope, cost = cells.sums[0], cells.sums[1]
    clear(force)
    clear(cost)
    for number in range(batches):
        own = theta[number * BATCH : (number + 1) * BATCH]
        for lane in range(len(own)):
            shift[0, lane] = dot(c, own[lane])
        clear(slope)
        for first in range(0, count, ROWS):
            sign, mean = cells.sign[number, first:], cells.moved[: count - first]
            set_rows(mean, cells.mean[number * count + first :], shift)
            if exact:
                add_costs(sign, mean, cells.costs, cost)
            set_slopes(mean, sign, mean)
            add_rows(slope, mean)
        for lane in range(len(own)):
            add_multiple(force, slope[lane], own[lane])
    total = 0.0
    for lane in range(BATCH):
        total += cost[lane]
    return total


@kernel
def shift_stratum(
    stream: np.ndarray,
    regression: Regression,
    theta: np.ndarray,
    by_features: np.ndarray,
    members: np.ndarray,
    system: np.ndarray,
    step: np.ndarray,
    slopes: np.ndarray,
    precision: np.ndarray,
    reach: np.ndarray,
) -> None:
    """``system`` is the stratum's `information`, and ``precision`` is 1 / v.

    ``theta`` is θ in batches.
    """
    rank, width = regression.rank, regression.theta.shape[1]
    c, linear, force = np.zeros(width), np.zeros(width), np.zeros(width)
    momentum, velocity = np.zeros(width), np.zeros(width)
    square = shift_prior(step, slopes, precision, linear)
    for j in range(rank):
        system[j, j] += square
        momentum[j] = normal(stream)
    cholesky(system, rank, rank)
    cells = _cells(regression, theta, by_features, members)
    length, energy = step_size(stream, reach), -0.5 * dot(momentum, momentum)
    for stage in range(STAGES + 1):
        end = -1.0 if stage == 0 else 1.0 if stage == STAGES else 0.0
        energy += end * _cost(regression.theta, cells, c, end != 0.0, force)
        for j in range(rank):
            force[j] -= linear[j] + square * c[j]
        for j in range(rank):
            solved = force[j] / system[j, j]
            add_multiple(force, -solved, system[j])
            momentum[j] += KICKS[stage] * length * solved
        if stage < STAGES:
            back_solve(system, rank, momentum, velocity)
            add_multiple(c, DRIFTS[stage] * length, velocity)
    energy += 0.5 * dot(momentum, momentum) + dot(c, linear) + 0.5 * square * dot(c, c)
    tune(reach, energy)
    if energy < exponential(stream):
        apply_shift(regression, members, step, slopes, c)
