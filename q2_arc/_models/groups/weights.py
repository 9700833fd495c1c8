"""The distinct weights of column j, as one Gaussian that pairs join and leave.

With S the scatter matrix of e, Q the inverse of K without j, c = S_jj + (ν_g + 2) / t_j
and u_k = √(t_j t_k), group g gives its weights the precision c u_k Q_kl u_l and the
linear term −u_k S_jk. Weights that groups share add these up, with the prior's. That
makes the precision C = L L′ and the linear term h = L z.
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._models.groups.patterns import Patterns
from q2_arc._models.groups.prior import Joint, weight_precision
from q2_arc._numerics.linalg import deferred
from q2_arc._numerics.linalg.deferred import Deferred
from q2_arc._numerics.linalg.dense import add_multiple
from q2_arc._numerics.random.streams import normal
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.combine import aligned_rows


class Column(NamedTuple):
    """Working memory for column j.

    Attributes
    ----------
    own : (G, padded) array
        Σ's row j, so that Q = Σ − own own′ / own[j].
    rows, read : (G, d, padded) and (G, d) arrays
        Q's row for each neighbour, and the column that it was last read for.
    c : (G,) array
    unit, linear, diagonal : (G, d) arrays
        u, −u S_jk and c u² Q_kk.
    feature, mask : arrays
        Each weight's other end, and its groups.
    root, solved : arrays
        L, packed row after row, and z.
    along, schur, score : (G, ·), (G, G) and (G,) arrays
        For one pair's weights in each group: L⁻¹ times their cross terms, and their
        precision and linear term with the column's other weights integrated out.
    small : (G, G + 1) array
    """

    own: np.ndarray
    rows: np.ndarray
    read: np.ndarray
    c: np.ndarray
    unit: np.ndarray
    linear: np.ndarray
    diagonal: np.ndarray
    feature: np.ndarray
    mask: np.ndarray
    root: np.ndarray
    solved: np.ndarray
    along: np.ndarray
    schur: np.ndarray
    score: np.ndarray
    small: np.ndarray


@kernel
def new_column(groups: int, features: int, width: int) -> Column:
    most = groups * features
    return Column(
        aligned_rows(groups, width),
        aligned_rows(most, width).reshape(groups, features, width),
        np.full((groups, features), -1),
        np.empty(groups),
        np.empty((groups, features)),
        np.empty((groups, features)),
        np.empty((groups, features)),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most * (most + 1) // 2),
        np.empty(most),
        np.empty((groups, most)),
        np.empty((groups, groups)),
        np.empty(groups),
        np.empty((groups, groups + 1)),
    )


@inlined
def of_group(stack: Deferred, g: int) -> Deferred:
    """One group's Σ, where each array holds every group's.

    Only a `leaf` may call this: a `kernel` would release views that nothing counted.
    """
    return Deferred(
        stack.upper[g],
        stack.diagonal[g],
        stack.vectors[g],
        stack.weights[g],
        stack.order[g],
        stack.waiting[g],
        stack.work[g],
    )


@inlined
def _row(a: int) -> int:
    return a * (a + 1) // 2


@leaf
def open_column(
    joint: Joint, stack: Deferred, column: Column, j: int, scatter: np.ndarray
) -> None:
    """Work out each group's terms, with no weights yet."""
    for g in range(column.c.size):
        own, size = column.own[g], joint.size[g]
        deferred.read_row(of_group(stack, g), j, own)
        c = column.c[g] = scatter[g, j, j] + (joint.freedom[g] + 2.0) / size[j]
        without, variance, products = 1.0 / own[j], stack.diagonal[g], scatter[g, j]
        unit, linear, diagonal = column.unit[g], column.linear[g], column.diagonal[g]
        for k in range(size.size):
            unit[k] = math.sqrt(size[j] * size[k])
        for k in range(size.size):
            linear[k] = -unit[k] * products[k]
            diagonal[k] = c * unit[k] ** 2 * (variance[k] - without * own[k] ** 2)


@leaf
def project(column: Column, count: int, k: int) -> None:
    """Fill ``along``, ``schur`` and ``score`` for pair k, which has no weight now."""
    along, root = column.along, column.root
    for g in range(column.c.size):
        scale, score = column.c[g] * column.unit[g, k], column.linear[g, k]
        for a in range(count):
            other, value, start = column.feature[a], 0.0, _row(a)
            if column.mask[a] >> g & 1:
                value = scale * column.unit[g, other] * column.rows[g, other, k]
            for b in range(a):
                value -= root[start + b] * along[g, b]
            along[g, a] = value / root[start + a]
            score -= along[g, a] * column.solved[a]
        column.score[g] = score
        for h in range(g + 1):
            value = column.diagonal[g, k] if h == g else 0.0
            for a in range(count):
                value -= along[g, a] * along[h, a]
            column.schur[g, h] = column.schur[h, g] = value


@inlined
def _block_sum(schur: np.ndarray, first: int, second: int) -> float:
    total = 0.0
    for g in range(schur.shape[0]):
        for h in range(schur.shape[0]):
            total += schur[g, h] if first >> g & second >> h & 1 else 0.0
    return total


@inlined
def _terms(joint: Joint, column: Column, mask: int) -> tuple[float, float]:
    """The precision and the linear term of a new weight for these groups."""
    mean, spread = joint.slab[0], joint.slab[1]
    linear = mean / (spread * spread)
    for g in range(column.c.size):
        linear += column.score[g] if mask >> g & 1 else 0.0
    prior = weight_precision(joint.freedom, spread, mask)
    return prior + _block_sum(column.schur, mask, mask), linear


@inlined
def log_evidence(
    joint: Joint, patterns: Patterns, column: Column, pattern: int
) -> float:
    """For the pattern against no edge, at the pair that was last projected."""
    small, last, masks = column.small, column.c.size, patterns.masks[pattern]
    mean, spread = joint.slab[0], joint.slab[1]
    squares, volume = 0.0, 1.0
    for a in range(patterns.classes[pattern]):
        precision, linear = _terms(joint, column, masks[a])
        for b in range(a):
            value = _block_sum(column.schur, masks[a], masks[b])
            for c in range(b):
                value -= small[a, c] * small[b, c] / small[c, c]
            small[a, b] = value
            precision -= value * value / small[b, b]
            linear -= value * small[b, last] / small[b, b]
        small[a, a], small[a, last] = precision, linear
        squares += linear * linear / precision - (mean / spread) ** 2
        volume *= precision * spread * spread
    return 0.5 * (squares - math.log(volume))


@leaf
def add_pair(
    joint: Joint,
    patterns: Patterns,
    stack: Deferred,
    column: Column,
    j: int,
    count: int,
    k: int,
) -> int:
    """Add the weights of pair k's pattern, and return how many there then are."""
    pattern = joint.pattern[j, k]
    for g in range(column.c.size):
        if patterns.labels[pattern, g] and column.read[g, k] != j:
            row, own, column.read[g, k] = column.rows[g, k], column.own[g], j
            deferred.read_row(of_group(stack, g), k, row)
            add_multiple(row, -own[k] / own[j], own)
    for mask in patterns.masks[pattern, : patterns.classes[pattern]]:
        project(column, count, k)
        precision, linear = _terms(joint, column, mask)
        start = _row(count)
        for a in range(count):
            column.root[start + a] = 0.0
            for g in range(column.c.size):
                column.root[start + a] += column.along[g, a] if mask >> g & 1 else 0.0
        column.root[start + count] = math.sqrt(precision)
        column.solved[count] = linear / math.sqrt(precision)
        column.feature[count], column.mask[count] = k, mask
        count += 1
    return count


@leaf
def remove_pair(column: Column, count: int, k: int) -> int:
    """Take out pair k's weights. Rotations make L triangular again without them."""
    root, solved = column.root, column.solved
    for a in range(count - 1, -1, -1):
        if column.feature[a] != k:
            continue
        count -= 1
        for b in range(a, count):
            start = _row(b + 1)
            length = math.sqrt(root[start + b] ** 2 + root[start + b + 1] ** 2)
            cosine, sine = root[start + b] / length, root[start + b + 1] / length
            for c in range(b + 1, count + 1):
                left, right = root[_row(c) + b], root[_row(c) + b + 1]
                root[_row(c) + b] = cosine * left + sine * right
                root[_row(c) + b + 1] = cosine * right - sine * left
            left, right = solved[b], solved[b + 1]
            solved[b] = cosine * left + sine * right
            solved[b + 1] = cosine * right - sine * left
            for c in range(b + 1):
                root[_row(b) + c] = root[start + c]
            column.feature[b], column.mask[b] = (
                column.feature[b + 1],
                column.mask[b + 1],
            )
    return count


@leaf
def draw_weights(stream: np.ndarray, column: Column, count: int) -> None:
    """Replace z by a draw from N(C⁻¹ h, C⁻¹)."""
    solved = column.solved
    for a in range(count):
        solved[a] += normal(stream)
    for a in range(count - 1, -1, -1):
        solved[a] /= column.root[_row(a) + a]
        for b in range(a):
            solved[b] -= column.root[_row(a) + b] * solved[a]
