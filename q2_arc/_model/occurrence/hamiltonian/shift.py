"""The step of c in B → B + s c′, which adds c to Z's factors throughout a stratum.

f stays as it is. A factor that moves only features that the stratum lacks is free
there, yet given Z, B is known to within 1 / √n. Without this step a chain can stay for
thousands of sweeps with a false factor that stands in for the strata.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._model.factors.intercepts import intercepts
from q2_arc._model.factors.regression import Regression
from q2_arc._model.occurrence.hamiltonian.trajectory import STEPS, step_size, tune
from q2_arc._numerics.batches import add_product, add_rows, new_batch, set_rows
from q2_arc._numerics.jit import kernel, leaf
from q2_arc._numerics.linalg import add_multiple, back_solve, cholesky, clear, dot
from q2_arc._numerics.probit import ROWS, WORK_ROWS, add_costs, to_slopes
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.simd import BATCH


class _Cells(NamedTuple):
    """A stratum's signs and η, batch after batch of features, and working memory."""

    sign: np.ndarray
    mean: np.ndarray
    moved: np.ndarray
    costs: np.ndarray
    shift: np.ndarray
    sums: np.ndarray


@kernel
def _cells(regression: Regression, by_features: np.ndarray, own: np.ndarray) -> _Cells:
    (batches, count), size = (len(by_features), own.size), regression.size
    sign, mean = np.empty((batches, count, BATCH), np.int8), new_batch(batches * count)
    scores, theta = np.empty((count, size), float32), new_batch(size)
    for c in range(count):
        for j in range(size):
            scores[c, j] = regression.scores[own[c], j]
    source, target = by_features.view(np.int64), sign.view(np.int64)
    for number in range(batches):
        part = mean[number * count : (number + 1) * count]
        for c in range(count):
            for word in range(BATCH // 8):
                target[number, c, word] = source[number, own[c], word]
        for lane in range(min(BATCH, len(regression.theta) - number * BATCH)):
            k = number * BATCH + lane
            for j in range(size):
                theta[j, lane] = regression.theta[k, j]
            if regression.subject.size:
                for c in range(count):
                    part[c, lane] = intercepts(regression, k, own[c])
        add_product(part, scores, theta)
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
            to_slopes(sign, mean)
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
    by_features: np.ndarray,
    members: np.ndarray,
    system: np.ndarray,
    step: np.ndarray,
    slopes: np.ndarray,
    precision: np.ndarray,
    reach: np.ndarray,
) -> None:
    """``system`` is the stratum's `information`, and ``precision`` is 1 / v."""
    rank, width, square = regression.rank, regression.theta.shape[1], 0.0
    c, linear, force = np.zeros(width), np.zeros(width), np.zeros(width)
    momentum, velocity = np.zeros(width), np.zeros(width)
    for column in range(step.size):
        square += precision[column] * step[column] ** 2
        add_multiple(linear, precision[column] * step[column], slopes[column])
    for j in range(rank):
        system[j, j] += square
        momentum[j] = normal(stream)
    cholesky(system, rank, rank)
    cells, length = _cells(regression, by_features, members), step_size(stream, reach)
    energy = -exponential(stream) - 0.5 * dot(momentum, momentum)
    for done in range(STEPS + 1):
        end = -1.0 if done == 0 else 1.0 if done == STEPS else 0.0
        energy += end * _cost(regression.theta, cells, c, end != 0.0, force)
        for j in range(rank):
            force[j] -= linear[j] + square * c[j]
        for j in range(rank):
            solved = force[j] / system[j, j]
            add_multiple(force, -solved, system[j])
            momentum[j] += (0.5 if end else 1.0) * length * solved
        if done < STEPS:
            back_solve(system, rank, momentum, velocity)
            add_multiple(c, length, velocity)
    energy += 0.5 * dot(momentum, momentum) + dot(c, linear) + 0.5 * square * dot(c, c)
    tune(reach, energy < 0.0)
    if energy < 0.0:
        for column in range(step.size):
            add_multiple(slopes[column], step[column], c)
        for i in members:
            add_multiple(regression.scores[i], 1.0, c)
            for j in range(rank):
                regression.factor_means[i, j] += c[j]
