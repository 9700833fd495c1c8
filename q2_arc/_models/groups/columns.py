"""Every group's K, a column at a time: patterns, then weights, then diagonals.

A pair's pattern is drawn with all of the column's weights integrated out; see
`weights`. What is left of a diagonal is as in `precision.edges`, group by group.
"""

import math

import numpy as np

from q2_arc._models.groups.patterns import NONE, Patterns
from q2_arc._models.groups.prior import SIZE_SHAPE, Joint
from q2_arc._models.groups.weights import (
    Column,
    add_pair,
    draw_weights,
    log_evidence,
    new_column,
    of_group,
    open_column,
    project,
    remove_pair,
)
from q2_arc._numerics.linalg import deferred
from q2_arc._numerics.linalg.deferred import Deferred
from q2_arc._numerics.linalg.dense import add_multiple, clear
from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import exponential, gamma, uniform
from q2_arc._numerics.runtime.jit import kernel, leaf

# How many of a column's unlinked pairs a sweep tries, and the least share of them.
_TRIED, _LEAST_TRIED = 12, 0.05


def update_columns(
    stream: np.ndarray,
    joint: Joint,
    patterns: Patterns,
    scatter: np.ndarray,
    samples: np.ndarray,
) -> None:
    """Draw each column, given each group's scatter matrix and number of samples."""
    each = [deferred.new_deferred(covariance) for covariance in joint.covariance]
    _, *rest = zip(*each, strict=True)
    stack = Deferred(joint.covariance, *map(np.array, rest))
    tried = min(max(_TRIED / len(joint.pattern), _LEAST_TRIED), 0.5)
    _update(stream, joint, patterns, stack, scatter, samples, tried)


@kernel
def _update(
    stream: np.ndarray,
    joint: Joint,
    patterns: Patterns,
    stack: Deferred,
    scatter: np.ndarray,
    samples: np.ndarray,
    tried: float,
) -> None:
    (groups, features), width = joint.size.shape, joint.covariance.shape[1]
    column = new_column(groups, features, width)
    odds, fresh = np.empty(patterns.kind.size), np.empty(width)
    for j in range(features):
        open_column(joint, stack, column, j, scatter)
        count = 0
        for k in range(features):
            if joint.pattern[j, k] != NONE:
                count = add_pair(joint, patterns, stack, column, j, count, k)
        count = _scan(stream, joint, patterns, stack, column, j, count, tried, odds)
        if count:
            _relocate(stream, joint, patterns, stack, column, j, count)
        draw_weights(stream, column, count)
        for g in range(groups):
            free = gamma(stream, 0.5 * (samples[g] + joint.freedom[g]) + 1.0)
            free *= 2.0 / column.c[g]
            _set_column(stream, joint, stack, column, g, j, count, free, fresh)
    _flush(stack)


@leaf
def _flush(stack: Deferred) -> None:
    for g in range(stack.upper.shape[0]):
        deferred.flush(of_group(stack, g))


@leaf
def _scan(
    stream: np.ndarray,
    joint: Joint,
    patterns: Patterns,
    stack: Deferred,
    column: Column,
    j: int,
    count: int,
    tried: float,
    odds: np.ndarray,
) -> int:
    """Draw the pattern of each pair with an edge, and of a share of the others.

    An edge is made to leave as seldom as it is offered: the odds of `NONE` are
    multiplied by that share. Unlikely edges then come as often as in a full scan.
    """
    for k in range(joint.pattern.shape[1]):
        if joint.pattern[j, k] != NONE:
            count = remove_pair(column, count, k)
        elif k == j or uniform(stream) >= tried:
            continue
        project(column, count, k)
        top = odds[NONE] = joint.log_chances[NONE] + math.log(tried)
        for pattern in range(1, odds.size):
            odds[pattern] = joint.log_chances[pattern]
            odds[pattern] += log_evidence(joint, patterns, column, pattern)
            top = max(top, odds[pattern])
        total = 0.0
        for pattern in range(odds.size):
            total += math.exp(odds[pattern] - top)
            odds[pattern] = total
        point, chosen = total * uniform(stream), 0
        while odds[chosen] < point:
            chosen += 1
        if chosen != joint.pattern[j, k]:
            joint.pattern[j, k] = joint.pattern[k, j] = chosen
        if chosen != NONE:
            count = add_pair(joint, patterns, stack, column, j, count, k)
    return count


@leaf
def _neighbours(row: np.ndarray, but: int) -> int:
    count = 0
    for k in range(row.size):
        count += row[k] != NONE
    return count - (row[but] != NONE)


@leaf
def _any_neighbour(stream: np.ndarray, row: np.ndarray, but: int) -> int:
    """One at random, or −1 if there is none."""
    left = int(uniform(stream) * _neighbours(row, but))
    for k in range(row.size):
        if row[k] != NONE and k != but:
            if left == 0:
                return k
            left -= 1
    return -1


@leaf
def _relocate(
    stream: np.ndarray,
    joint: Joint,
    patterns: Patterns,
    stack: Deferred,
    column: Column,
    j: int,
    count: int,
) -> None:
    """Propose to move one of j's edges, with its pattern, to a neighbour of its end.

    Where two features could each explain a third, single changes seldom swap them.
    """
    graph = joint.pattern
    old = _any_neighbour(stream, graph[j], j)
    new = _any_neighbour(stream, graph[old], j)
    if new < 0 or graph[j, new] != NONE:
        return
    pattern, count = graph[j, old], remove_pair(column, count, old)
    odds = math.log(_neighbours(graph[old], j) / _neighbours(graph[new], j))
    project(column, count, old)
    odds -= log_evidence(joint, patterns, column, pattern)
    project(column, count, new)
    odds += log_evidence(joint, patterns, column, pattern)
    end = new if -odds < exponential(stream) else old
    graph[j, old] = graph[old, j] = NONE
    graph[j, end] = graph[end, j] = pattern
    add_pair(joint, patterns, stack, column, j, count, end)


@leaf
def _set_column(
    stream: np.ndarray,
    joint: Joint,
    stack: Deferred,
    column: Column,
    g: int,
    j: int,
    count: int,
    free: float,
    fresh: np.ndarray,
) -> None:
    """Multiply group g's t_j by s², with the weights and ``free`` held, and store K.

    Σ is then Q + q q′ / ``free``: q = Q K[:, j], but q_j = −1.
    """
    precision, linked, unit = joint.precision[g], joint.linked[g], column.unit[g]
    had, has, square, linear = False, False, 0.0, 0.0
    for k in range(unit.size):
        if linked[j, k]:
            had, linked[j, k], linked[k, j] = True, 0, 0
            precision[j, k] = precision[k, j] = 0.0
    clear(fresh)
    for a in range(count):
        if column.mask[a] >> g & 1:
            k, has = column.feature[a], True
            add_multiple(fresh, column.solved[a] * unit[k], column.rows[g, k])
    for a in range(count):
        if column.mask[a] >> g & 1:
            k = column.feature[a]
            square += column.solved[a] * unit[k] * fresh[k]
            linear += column.solved[a] * column.linear[g, k]

    size, weight = joint.size[g, j], joint.freedom[g] + 2.0
    stiffness = (column.c[g] - weight / size) * square + 2.0 * joint.rate[g, j] * size
    exponent, inverse = 2.0 * SIZE_SHAPE - weight, weight * free / size
    scale = math.exp(draw_log_scale(stream, 0.4, exponent, stiffness, linear, inverse))
    joint.size[g, j] *= scale**2
    precision[j, j] = free + scale**2 * square
    for a in range(count):
        if column.mask[a] >> g & 1:
            k = column.feature[a]
            precision[j, k] = precision[k, j] = scale * column.solved[a] * unit[k]
            linked[j, k] = linked[k, j] = 1
    covariance = of_group(stack, g)
    if had or has:
        fresh[j] = -1.0 / scale
        deferred.add_outer(covariance, -1.0 / column.own[g, j], column.own[g])
        deferred.add_outer(covariance, scale**2 / free, fresh)
    else:
        deferred.set_diagonal(covariance, j, 1.0 / free)
