"""K, a column at a time (after Wang 2015).

A pair has no edge, or else K_jk / √(t_j t_k) ~ N(∓μ, (SLAB_SPREAD μ)²), where the
minus sign is a positive link. The two slabs overlap at 0, where edges come and go.
The prior also holds |K|^(ν/2) Π_j t_j^(−ν/2 − 1) exp(−(ν/2 + 1) K_jj / t_j), which is
as if ν samples had shown no links. It keeps K from nearing a singular matrix where
only the absent cells, which are drawn from K itself, would support that.

With S the scatter matrix of e, Q the inverse of K without j, c = S_jj + (ν + 2) / t_j,
and a set A of neighbours whose slabs have the precisions P and the means M:

    C = c Q[A, A] + P          h = P M − S[A, j]
    p(A) ∝ prior(A) |P|^½ |C|^(−½) exp(½ h′ C⁻¹ h − ½ M′ P M)
    K[A, j] ~ N(C⁻¹ h, C⁻¹)
    K_jj − K[A, j]′ Q[A, A] K[A, j] ~ Gamma((n + ν)/2 + 1, c/2)
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._numerics.linalg import deferred
from q2_arc._numerics.linalg.deferred import Deferred
from q2_arc._numerics.linalg.dense import add_multiple, clear, copy
from q2_arc._numerics.linalg.pivots import (
    Pivots,
    add_member,
    draw_members,
    new_pivots,
    remove_member,
)
from q2_arc._numerics.random.streams import gamma, uniform
from q2_arc._numerics.random.truncated_normal import fill_uniform
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf, summing
from q2_arc._numerics.simd.combine import add_combination, aligned_rows
from q2_arc._numerics.simd.single import HALF, ZERO, exp_minus, minus_log, normal_cdf

SLAB_SPREAD = 0.9
POSITIVE, NEGATIVE = 0, 1
_NEVER = float32(-1e30)
# Chances are worked out for this many pairs at a time, as the scan reaches them, since
# each change of an edge outdates them.
_BATCH = 32


class Graph(NamedTuple):
    """K and its prior.

    Attributes
    ----------
    precision : (d, d) array
    covariance : padded square array
        Σ, in the upper triangle.
    size : (d,) array
        t.
    strength : (1,) array
        μ.
    shares : (3,) array
        The prior chances of a positive link, of a negative one, and of none.
    signs : (d, d) int8 array
        The slab that each edge was drawn from: 1 for a positive link, else −1.
    freedom : float
        ν.
    """

    precision: np.ndarray
    covariance: np.ndarray
    size: np.ndarray
    strength: np.ndarray
    shares: np.ndarray
    signs: np.ndarray
    freedom: float


class _Column(NamedTuple):
    """Working memory for column j.

    Attributes
    ----------
    own : array
        Σ's row j, so that Q = Σ − own own′ / own[j].
    rows : array
        Q's row for each member of ``pivots``.
    slab, pull : arrays
        Each pair's P, and P |M|. These and the next three are padded to whole batches.
    schur, score : arrays
        The precision and linear term of a pair's weight, given the other edges and
        without its slab's mean.
    chances : array of two rows
        Each slab's log odds against no edge, or its chance.
    """

    pivots: Pivots
    own: np.ndarray
    rows: np.ndarray
    slab: np.ndarray
    pull: np.ndarray
    schur: np.ndarray
    score: np.ndarray
    chances: np.ndarray
    uniforms: np.ndarray
    bits: np.ndarray
    weights: np.ndarray
    fresh: np.ndarray


@kernel
def update_edges(
    stream: np.ndarray,
    graph: Graph,
    scatter: np.ndarray,
    samples: int,
    tally: np.ndarray,
) -> None:
    """Draw each column, and add the chances of K_jk < 0 and > 0 to ``tally[:, j, k]``.

    Those are the Gibbs chances, whose mean is far more exact than that of the draws.
    ``tally`` may be empty.
    """
    features, width = graph.size.size, graph.covariance.shape[0]
    covariance = deferred.new_deferred(graph.covariance)
    padded = -(-features // _BATCH) * _BATCH
    wide, narrow = np.zeros((3, width)), np.ones((2, padded), float32)
    slabs = np.ones((2, padded))
    column = _Column(
        new_pivots(features, width),
        wide[0],
        aligned_rows(features, width),
        slabs[0],
        slabs[1],
        narrow[0],
        narrow[1],
        np.zeros((2, padded), float32),
        np.empty(features, float32),
        np.empty((features + 1) // 2, np.uint64),
        wide[1],
        wide[2],
    )
    roots, odds = 1.0 / np.sqrt(graph.size), _prior_odds(graph)
    for j in range(features):
        c = scatter[j, j] + (graph.freedom + 2.0) / graph.size[j]
        count = was = _start(graph, covariance, column, j, c, scatter[j], roots)
        count = _scan(stream, graph, covariance, column, odds, j, c, count)
        if tally.size:
            _tally(column, tally[POSITIVE, j], tally[NEGATIVE, j])
        if count:
            _relocate(stream, graph, covariance, column, odds, j, c, count)
        free = gamma(stream, 0.5 * (samples + graph.freedom) + 1.0) * 2.0 / c
        if count or was:
            _set_column(stream, graph, covariance, column, j, count, free)
        else:
            graph.precision[j, j] = free
            deferred.set_diagonal(covariance, j, 1.0 / free)
    deferred.flush(covariance)


@leaf
def _start(
    graph: Graph,
    covariance: Deferred,
    column: _Column,
    j: int,
    c: float,
    scatter: np.ndarray,
    roots: np.ndarray,
) -> int:
    """Set up C and h at the present neighbours, and return their number."""
    pivots, own, strength = column.pivots, column.own, graph.strength[0]
    deferred.read_row(covariance, j, own)
    narrow, without = roots[j] / (SLAB_SPREAD * strength), 1.0 / own[j]
    for k in range(roots.size):
        root = narrow * roots[k]
        column.slab[k], column.pull[k] = root * root, root / SLAB_SPREAD
    for k in range(roots.size):
        variance = covariance.diagonal[k] - without * own[k] * own[k]
        pivots.diagonal[k], pivots.linear[k] = (
            c * variance + column.slab[k],
            -scatter[k],
        )
    count = 0
    for k in range(roots.size):
        if graph.signs[j, k]:
            count = _link(graph, covariance, column, j, c, count, k, graph.signs[j, k])
    return count


@leaf
def _link(
    graph: Graph,
    covariance: Deferred,
    column: _Column,
    j: int,
    c: float,
    count: int,
    k: int,
    sign: int,
) -> int:
    row, own = column.rows[count], column.own
    deferred.read_row(covariance, k, row)
    add_multiple(row, -own[k] / own[j], own)
    clear(column.pivots.rows[count])
    add_multiple(column.pivots.rows[count], c, row)
    column.pivots.linear[k] -= sign * column.pull[k]
    add_member(column.pivots, count, k)
    graph.signs[j, k] = graph.signs[k, j] = sign
    return count + 1


@leaf
def _unlink(graph: Graph, column: _Column, j: int, count: int, k: int) -> int:
    copy(column.rows[column.pivots.place[k]], column.rows[count - 1])
    remove_member(column.pivots, count, k)
    column.pivots.linear[k] += graph.signs[j, k] * column.pull[k]
    graph.signs[j, k] = graph.signs[k, j] = 0
    graph.precision[j, k] = graph.precision[k, j] = 0.0
    return count - 1


@leaf
def _prior_odds(graph: Graph) -> tuple[float32, float32]:
    """The part of each slab's log odds that all pairs share."""
    base = -0.5 / SLAB_SPREAD**2 - math.log(graph.shares[2])
    return (
        float32(base + math.log(graph.shares[POSITIVE])),
        float32(base + math.log(graph.shares[NEGATIVE])),
    )


@inlined
def _condition(
    signs: np.ndarray, column: _Column, start: int, stop: int, count: int
) -> None:
    """Bring ``schur`` and ``score`` up to date for these pairs."""
    pivots = column.pivots
    for k in range(np.uint64(start), np.uint64(stop)):
        column.schur[k], column.score[k] = pivots.diagonal[k], pivots.linear[k]
    for k in pivots.members[:count]:
        if start <= k < stop:
            schur = -1.0 / pivots.diagonal[k]
            score = pivots.linear[k] * schur + signs[k] * column.pull[k]
            column.schur[k], column.score[k] = schur, score


@inlined
def _log_odds(
    column: _Column, odds: tuple[float32, float32], j: int, first: int, size: int
) -> None:
    """Of each slab against no edge, for ``size`` pairs from ``first`` on."""
    positive, negative = column.chances[POSITIVE], column.chances[NEGATIVE]
    for k in range(np.uint64(first), np.uint64(first + size)):
        inverse, pull = float32(1.0) / column.schur[k], float32(column.pull[k])
        width, score = minus_log(float32(column.slab[k]) * inverse), column.score[k]
        positive[k] = odds[POSITIVE] + HALF * ((score - pull) ** 2 * inverse - width)
        negative[k] = odds[NEGATIVE] + HALF * ((score + pull) ** 2 * inverse - width)
    if first <= j < first + size:
        positive[j] = negative[j] = _NEVER


@inlined
def _chances(
    column: _Column, odds: tuple[float32, float32], j: int, first: int
) -> None:
    """For the batch that starts at ``first``."""
    _log_odds(column, odds, j, first, _BATCH)
    positive, negative = column.chances[POSITIVE], column.chances[NEGATIVE]
    for k in range(np.uint64(first), np.uint64(first + _BATCH)):
        top = max(positive[k], negative[k], ZERO)
        up, down = exp_minus(top - positive[k]), exp_minus(top - negative[k])
        inverse = float32(1.0) / (up + down + exp_minus(top))
        positive[k], negative[k] = up * inverse, down * inverse


@leaf
def _scan(
    stream: np.ndarray,
    graph: Graph,
    covariance: Deferred,
    column: _Column,
    odds: tuple[float32, float32],
    j: int,
    c: float,
    count: int,
) -> int:
    """Draw each pair's edge in turn, with the weights integrated out.

    Each pair is left with the chances that it was drawn by.
    """
    positive, negative = column.chances[POSITIVE], column.chances[NEGATIVE]
    signs, uniforms, start = graph.signs[j], column.uniforms, 0
    fill_uniform(stream, column.bits, uniforms)
    while start < signs.size:
        first = start - start % _BATCH
        stop = min(first + _BATCH, signs.size)
        _condition(signs, column, start, stop, count)
        _chances(column, odds, j, first)
        for k in range(start, stop):
            linked = uniforms[k] < positive[k] + negative[k]
            sign = (1 if uniforms[k] < positive[k] else -1) if linked else 0
            if sign != signs[k]:
                if signs[k]:
                    count = _unlink(graph, column, j, count, k)
                if sign:
                    count = _link(graph, covariance, column, j, c, count, k, sign)
                stop = k + 1
                break
        start = stop
    return count


@inlined
def _tally(column: _Column, positive: np.ndarray, negative: np.ndarray) -> None:
    """Each slab gives weights of both signs, in shares that its Gaussian sets."""
    ups, downs = column.chances[POSITIVE], column.chances[NEGATIVE]
    for k in range(ups.size):
        spread, pull = float32(1.0) / np.sqrt(column.schur[k]), float32(column.pull[k])
        crossed = downs[k] * normal_cdf(-(column.score[k] + pull) * spread)
        crossed -= ups[k] * normal_cdf((column.score[k] - pull) * spread)
        ups[k], downs[k] = ups[k] + crossed, downs[k] - crossed
    for k in range(positive.size):
        positive[k] += ups[k]
        negative[k] += downs[k]


@leaf
def _relocate(
    stream: np.ndarray,
    graph: Graph,
    covariance: Deferred,
    column: _Column,
    odds: tuple[float32, float32],
    j: int,
    c: float,
    count: int,
) -> None:
    """Take one edge away, and draw where it goes back.

    Where two features could each explain a third, single changes seldom swap them.
    """
    members, chances, features = column.pivots.members, column.chances, graph.size.size
    count = _unlink(graph, column, j, count, members[int(uniform(stream) * count)])
    _condition(graph.signs[j], column, 0, features, 0)
    _log_odds(column, odds, j, 0, chances.shape[1])
    for k in members[:count]:
        chances[POSITIVE, k] = chances[NEGATIVE, k] = _NEVER
    for k in range(features, chances.shape[1]):
        chances[POSITIVE, k] = chances[NEGATIVE, k] = _NEVER
    chosen = _choose(stream, chances.reshape(chances.size))
    slab, k = chosen // chances.shape[1], chosen % chances.shape[1]
    _link(graph, covariance, column, j, c, count, k, 1 if slab == POSITIVE else -1)


@summing
def _choose(stream: np.ndarray, log_odds: np.ndarray) -> int:
    """A position, with chances in these odds, which it overwrites."""
    best, top, total = 0, log_odds[0], 0.0
    for k in range(log_odds.size):
        if log_odds[k] > top:
            best, top = k, log_odds[k]
    for k in range(log_odds.size):
        log_odds[k] = exp_minus(top - log_odds[k]) if log_odds[k] > _NEVER else ZERO
    for k in range(log_odds.size):
        total += log_odds[k]
    left = total * uniform(stream)
    for k in range(log_odds.size):
        left -= log_odds[k]
        if left < 0.0:
            return k
    return best


@leaf
def _set_column(
    stream: np.ndarray,
    graph: Graph,
    covariance: Deferred,
    column: _Column,
    j: int,
    count: int,
    free: float,
) -> None:
    """Draw the weights. Σ is then Q + q q′ / ``free``: q = Q K[:, j], but q_j = −1."""
    weights, fresh, members = column.weights, column.fresh, column.pivots.members
    draw_members(stream, column.pivots, count, weights)
    clear(fresh)
    add_combination(fresh, weights, column.rows, count)
    graph.precision[j, j] = free
    for a in range(count):
        graph.precision[j, members[a]] = graph.precision[members[a], j] = weights[a]
        graph.precision[j, j] += weights[a] * fresh[members[a]]
    fresh[j] = -1.0
    deferred.add_outer(covariance, -1.0 / column.own[j], column.own)
    deferred.add_outer(covariance, 1.0 / free, fresh)


@leaf
def row_prior(graph: Graph, k: int) -> tuple[float, float, float]:
    """(A, B, C): scaling K's row and column by s has the weight s^A exp(C s − B s²/2).

    It is the prior times the Jacobian.
    """
    count, square, linear = slab_terms(graph, k)
    own = (graph.freedom + 2.0) * graph.precision[k, k] / graph.size[k]
    return graph.freedom + 2.0 + count, own + square, linear


@leaf
def slab_terms(graph: Graph, k: int) -> tuple[float, float, float]:
    """The part of `row_prior` that comes from feature k's edges."""
    exponent, square, linear = 0.0, 0.0, 0.0
    unit, signs = SLAB_SPREAD * graph.strength[0], graph.signs[k]
    for other in range(signs.size):
        if signs[other]:
            weight = graph.precision[k, other] / unit
            weight /= math.sqrt(graph.size[k] * graph.size[other])
            exponent += 1.0
            square += weight * weight
            linear -= signs[other] * weight / SLAB_SPREAD
    return exponent, square, linear


@leaf
def scale_row(graph: Graph, k: int, scale: float) -> None:
    """Scale K's row and column. `scale_covariance` must follow."""
    graph.precision[k, k] *= scale**2
    for other in range(graph.size.size):
        if graph.signs[k, other]:
            graph.precision[k, other] *= scale
            graph.precision[other, k] = graph.precision[k, other]


@leaf
def scale_covariance(graph: Graph, row_scales: np.ndarray) -> None:
    """Follow a `scale_row` for each feature. ``row_scales`` is overwritten."""
    for k in range(row_scales.size):
        row_scales[k] = 1.0 / row_scales[k]
    for k in range(row_scales.size):
        row, own = graph.covariance[k], row_scales[k]
        for other in range(np.uint64(k), np.uint64(row_scales.size)):
            row[other] *= own * row_scales[other]
