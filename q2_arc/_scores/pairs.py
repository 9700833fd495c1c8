"""The test of a pair: its correlation, against its cumulants under independence."""

from typing import NamedTuple

import numpy as np

from q2_arc._numerics.runtime.jit import inlined, leaf, summing
from q2_arc._numerics.runtime.work import Work, spans
from q2_arc._scores.deviate import normal_deviate
from q2_arc._scores.scoring import Scores

_deviate = inlined(normal_deviate)
_TILE, _PAIRS_IN_PIECE = 512, 4096
_LOW_BITS = 2**32 - 1
# A key holds a deviate to this many parts in one.
_PARTS = 2.0**20


class Tests(NamedTuple):
    """Pairs of nodes, with ``first`` < ``second``.

    Attributes
    ----------
    cumulants : (pairs, 3) array
        The second to fourth of each correlation, were the two independent.
    """

    first: np.ndarray
    second: np.ndarray
    correlations: np.ndarray
    cumulants: np.ndarray
    deviates: np.ndarray

    def chosen(self, which: np.ndarray) -> "Tests":
        return Tests(*(column[which] for column in self))


def tested(scores: Scores, first: np.ndarray, second: np.ndarray, work: Work) -> Tests:
    found = np.empty((len(first), 5))
    work.map(
        lambda at: _test(
            scores.values,
            scores.moments,
            scores.inflation,
            first[at],
            second[at],
            found[at],
        ),
        spans(len(first), _PAIRS_IN_PIECE),
    )
    return Tests(first, second, found[:, 0], found[:, 1:4], found[:, 4])


def surest_pairs(
    scores: Scores, each: int, least: float, work: Work
) -> tuple[np.ndarray, np.ndarray]:
    """Those among the best ``each`` of either node whose deviates exceed ``least``.

    Only a tile of all the pairs is held at once. Measured nodes are not paired with
    each other, and take no place among a feature's best.
    """
    values, features = scores.values, scores.features
    second_moments = np.ascontiguousarray(scores.moments[:, 0])
    rows = spans(features, _TILE)
    readings = [
        slice(features + at.start, features + at.stop)
        for at in spans(len(values) - features, _TILE)
    ]
    tiles = [(a, b) for i, a in enumerate(rows) for b in (*rows[i:], *readings)]
    # A thread takes a set of heaps for each tile. The best of their union is the same
    # whichever tiles each has seen.
    idle = [
        np.full((len(values), each), int(least * _PARTS) << 32, np.int64)
        for _ in range(min(work.threads, len(tiles)))
    ]

    def screen(tile: tuple[slice, slice]) -> None:
        top, left = tile
        products = values[top] @ values[left].T
        variances = second_moments[top] @ second_moments[left].T
        heaps = idle.pop()
        _screen(
            products,
            variances,
            top.start,
            left.start,
            features,
            scores.moments,
            scores.inflation,
            1 / values.shape[1],
            heaps,
        )
        idle.append(heaps)

    work.map(screen, tiles)
    partners = np.sort(np.hstack(idle))[:, -each:] & _LOW_BITS
    nodes, _ = np.nonzero(partners)
    others = partners[partners > 0] - 1
    codes = np.minimum(nodes, others) * len(values) + np.maximum(nodes, others)
    return np.divmod(np.unique(codes), len(values))


@summing
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(first.size):
        total += first[i] * second[i]
    return np.float64(total)


@inlined
def fisher_z(correlation: float) -> float:
    size = min(abs(correlation), 0.9999)
    return np.sign(correlation) * 0.5 * np.log((1 + size) / (1 - size))


@leaf
def _higher_cumulants(moments: np.ndarray, j: int, k: int) -> tuple[float, float]:
    fourth = _dot(moments[j, 2], moments[k, 2]) - _dot(moments[j, 3], moments[k, 3])
    return _dot(moments[j, 1], moments[k, 1]), fourth


@leaf
def pair_deviate(total: float, variance: float, third: float, fourth: float) -> float:
    """It is never further out than a normal sum's, so that one can screen for it."""
    size = abs(_deviate(total, variance, third, fourth))
    return np.sign(total) * min(size, abs(total) / np.sqrt(variance))


@leaf
def _test(
    values: np.ndarray,
    moments: np.ndarray,
    inflation: float,
    first: np.ndarray,
    second: np.ndarray,
    found: np.ndarray,
) -> None:
    for pair in range(first.size):
        j, k = first[pair], second[pair]
        correlation = _dot(values[j], values[k])
        variance = max(_dot(moments[j, 0], moments[k, 0]), 1 / values.shape[1])
        variance *= inflation
        third, fourth = _higher_cumulants(moments, j, k)
        found[pair, 0], found[pair, 1] = correlation, variance
        found[pair, 2], found[pair, 3] = third, fourth
        found[pair, 4] = pair_deviate(fisher_z(correlation), variance, third, fourth)


@leaf
def _screen(
    products: np.ndarray,
    variances: np.ndarray,
    top: int,
    left: int,
    features: int,
    moments: np.ndarray,
    inflation: float,
    floor: float,
    heaps: np.ndarray,
) -> None:
    """Offer a tile's pairs to both nodes' heaps, whose keys are (deviate, partner)."""
    for row in range(products.shape[0]):
        j = top + row
        for column in range(max(j + 1 - left, 0), products.shape[1]):
            k, square = left + column, np.float64(products[row, column]) ** 2
            variance = max(variances[row, column], floor) * inflation
            weakest = min(heaps[j, 0], heaps[k, 0]) if k < features else heaps[k, 0]
            needed = (weakest >> 32) / _PARTS
            # Fisher's z is at most r / √(1 − r²).
            if square < needed * needed * variance * (1 - square):
                continue
            third, fourth = _higher_cumulants(moments, j, k)
            total = fisher_z(np.float64(products[row, column]))
            size = min(abs(pair_deviate(total, variance, third, fourth)), 2000.0)
            key = int(size * _PARTS) << 32
            _offer(heaps[k], key + j + 1)
            if k < features:
                _offer(heaps[j], key + k + 1)


@leaf
def _offer(heap: np.ndarray, key: int) -> None:
    """Replace the least key, which is first, if this one is greater."""
    if key <= heap[0]:
        return
    at = 0
    while 2 * at + 1 < heap.size:
        child = 2 * at + 1
        if child + 1 < heap.size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key
