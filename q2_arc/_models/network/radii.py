"""The radii, one by one and tilted along the design.

Both moves raise sample i's log amount by δ_i, so r_i → r_i exp(α δ_i), and lower b_i
by as much, since the proportions stay. Present cells follow r. The density of log r
holds r^m Π h′(v), over the sample's m cells.

A measured load observes each log amount. Without one, the unit of amount is
arbitrary, and an observation of their sum, ``anchor``, fixes it.

They move one table at a time, and are given the r and b of that table alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._models.network.cells import Hidden, Observed, skewed
from q2_arc._models.network.edges import Graph
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.single import HALF, ZERO, minus_log

# As standard deviations of a log amount, and of the sum of them all.
LOAD_ERROR, ANCHOR_ERROR = 0.1, 1.0


class Amounts(NamedTuple):
    """What is known of the samples' log amounts in one table, log r / α.

    Attributes
    ----------
    cells : (n,) array
        How many features each sample holds.
    measured : (n,) array
        By the load, or NaN.
    anchor : float
        Their sum, or NaN where loads are measured.
    squares : (d, n) array
        Roughly, the square of each present cell's rise for a unit of log amount.
    held : (d,) boolean array
        The table's features.
    """

    power: float
    cells: np.ndarray
    measured: np.ndarray
    anchor: float
    squares: np.ndarray
    held: np.ndarray


class Change(NamedTuple):
    """A proposal: δ, and each cell's change in e.

    For a unit of δ, absent cells rise by ``absent`` and m by ``mean``, by feature.
    """

    delta: np.ndarray
    absent: np.ndarray
    mean: np.ndarray
    residual: np.ndarray


@kernel
def log_ratios(
    observed: Observed, hidden: Hidden, graph: Graph, amounts: Amounts, change: Change
) -> np.ndarray:
    """Fill ``change.residual``, and give the change in each sample's log density."""
    features, samples = observed.sign.shape
    delta, total = np.empty(samples, float32), np.zeros(samples, float32)
    old, new, ratios = hidden.radius, np.empty(samples), np.empty(samples)
    before, after = np.empty(samples, float32), np.empty(samples, float32)
    for i in range(samples):
        delta[i], new[i] = (
            change.delta[i],
            old[i] * math.exp(amounts.power * change.delta[i]),
        )
    for k in range(features):
        scaled, noise, moved = observed.scaled[k], hidden.noise[k], change.residual[k]
        if not amounts.held[k]:
            moved[:] = ZERO
            continue
        zero, skew, coupling = (
            observed.zero[k],
            float32(hidden.skew[k]),
            float32(hidden.coupling[k]),
        )
        absent, mean, slope = (
            float32(change.absent[k]),
            float32(change.mean[k]),
            float32(observed.slope[k]),
        )
        for i in range(samples):
            before[i], after[i] = old[i] * scaled[i] - zero, new[i] * scaled[i] - zero
        for i in range(samples):
            (was, old_rate), (now, new_rate) = (
                skewed(before[i], skew),
                skewed(after[i], skew),
            )
            rise = now - was if scaled[i] else absent * delta[i]
            lift = coupling * (rise - slope * delta[i])
            jacobian = minus_log(old_rate / new_rate) if scaled[i] else ZERO
            total[i] += jacobian + lift * (noise[i] - HALF * lift)
            moved[i] = rise - mean * delta[i]
    _add_gaussian(graph, amounts.held, hidden.residual, change.residual, total)
    for i in range(samples):
        ratios[i] = total[i] + amounts.cells[i] * amounts.power * change.delta[i]
        if not math.isnan(amounts.measured[i]):
            misfit = math.log(old[i]) / amounts.power - amounts.measured[i]
            ratios[i] += _shifted(misfit, change.delta[i], LOAD_ERROR**2)
    return ratios


@leaf
def _shifted(value: float, step: float, variance: float) -> float:
    """The change in the log density of N(0, variance) as ``value`` takes a step."""
    return -step * (value + 0.5 * step) / variance


@leaf
def _add_gaussian(
    graph: Graph,
    held: np.ndarray,
    residual: np.ndarray,
    moved: np.ndarray,
    total: np.ndarray,
) -> None:
    """Add the change in −½ e′Ke."""
    for k in range(graph.size.size):
        if not held[k]:
            continue
        own, weights = moved[k], graph.precision[k]
        for other in range(weights.size):
            if weights[other]:
                weight, old, step = (
                    float32(weights[other]),
                    residual[other],
                    moved[other],
                )
                for i in range(total.size):
                    total[i] -= weight * own[i] * (old[i] + HALF * step[i])


@kernel
def accept(
    observed: Observed,
    hidden: Hidden,
    amounts: Amounts,
    change: Change,
    taken: np.ndarray,
) -> None:
    """Make the change in the samples where ``taken`` is 1, and not where it is 0."""
    delta = np.empty(taken.size, float32)
    for i in range(taken.size):
        step = taken[i] * change.delta[i]
        hidden.radius[i] *= math.exp(amounts.power * step)
        hidden.detectability[i] -= step
        delta[i] = step
    for k in range(observed.sign.shape[0]):
        if not amounts.held[k]:
            continue
        latent, residual, noise = hidden.latent[k], hidden.residual[k], hidden.noise[k]
        moved, coupling = change.residual[k], float32(hidden.coupling[k])
        mean, slope = float32(change.mean[k]), float32(observed.slope[k])
        for i in range(taken.size):
            step = moved[i] if taken[i] else ZERO
            residual[i] += step
            latent[i] += step + mean * delta[i]
            noise[i] -= coupling * (step + (mean - slope) * delta[i])


@kernel
def update_radii(
    stream: np.ndarray,
    observed: Observed,
    hidden: Hidden,
    graph: Graph,
    amounts: Amounts,
    detectability_mean: np.ndarray,
    detectability_variance: float,
    moved: np.ndarray,
) -> None:
    """A Metropolis step for each sample. Absent cells follow as far as z makes them."""
    features, samples = observed.sign.shape
    absent, curvature = np.zeros(features), np.zeros(samples, float32)
    for k in range(features):
        if not amounts.held[k]:
            continue
        own, coupled, squares = (
            graph.precision[k, k],
            hidden.coupling[k] ** 2,
            amounts.squares[k],
        )
        absent[k] = observed.slope[k] * coupled / (own + coupled)
        seen, unseen = (
            float32(own + 0.1 * coupled),
            float32(own * absent[k] * observed.slope[k]),
        )
        for i in range(samples):
            curvature[i] += seen * squares[i] if squares[i] else unseen
    change = Change(np.empty(samples), absent, np.zeros(features), moved)
    gap = -amounts.anchor
    for i in range(samples):
        known = 0.0 if math.isnan(amounts.measured[i]) else LOAD_ERROR**-2
        known += curvature[i] + 1.0 / detectability_variance + ANCHOR_ERROR**-2
        change.delta[i] = 2.2 * normal(stream) / math.sqrt(known)
        gap += math.log(hidden.radius[i]) / amounts.power
    ratios, taken = (
        log_ratios(observed, hidden, graph, amounts, change),
        np.zeros(samples, float32),
    )
    for i in range(samples):
        delta = change.delta[i]
        ratio = ratios[i] + _shifted(
            hidden.detectability[i] - detectability_mean[i],
            -delta,
            detectability_variance,
        )
        if not math.isnan(gap):
            ratio += _shifted(gap, delta, ANCHOR_ERROR**2)
        if -ratio < exponential(stream):
            taken[i], gap = 1.0, gap + delta
    accept(observed, hidden, amounts, change, taken)
