"""The ends of many credible intervals, without sorting the draws."""

import math

import numpy as np

from q2_arc._numerics.runtime.jit import kernel, leaf


@leaf
def _order_statistics(values: np.ndarray, count: int, rank: int) -> tuple[float, float]:
    """The values at ``rank`` and ``rank + 1`` in values[:count], which it reorders."""
    low, high, wanted = 0, count, rank + 1
    while high - low > 1:
        middle = (low + high) // 2
        pivot = values[middle]
        values[middle] = values[high - 1]
        split = np.uint64(low)
        for i in range(np.uint64(low), np.uint64(high - 1)):
            # Swapping every time is quicker than a branch that cannot be predicted.
            value = values[i]
            values[i] = values[split]
            values[split] = value
            split += np.uint64(
                (value < pivot) | ((value == pivot) & (i & np.uint64(1)))
            )
        values[high - 1] = values[split]
        values[split] = pivot
        place = int(np.int64(split))
        if place == wanted:
            break
        low, high = (place + 1, high) if place < wanted else (low, place)
    before = values[0]
    for i in range(wanted):
        before = max(before, values[i])
    return before, values[wanted]


@kernel
def interval_ends(draws: np.ndarray, tail: float, cut: float) -> np.ndarray:
    """Each row's quantiles ``tail`` and 1 − ``tail``, as NumPy interpolates them.

    Returns (4, rows): the two ends, and the shares of draws above and below zero.
    Only draws more than ``cut`` standard deviations from the mean are searched,
    unless they prove too few.
    """
    rows, count = draws.shape
    position = tail * (count - 1)
    rank = int(position)
    result, outer = np.empty((4, rows)), np.empty(count + 1, np.float32)
    for row in range(rows):
        values = draws[row]
        above, below, total, squares = 0, 0, 0.0, 0.0
        for t in range(count):
            above += values[t] > 0
            below += values[t] < 0
        result[2, row], result[3, row] = above / count, below / count
        sampled = range(0, count, 1 + count // 128)
        for t in sampled:
            total += values[t]
            squares += np.float64(values[t]) ** 2
        mean = total / len(sampled)
        spread = math.sqrt(max(squares / len(sampled) - mean * mean, 0.0))
        for end in range(2):
            side = np.float32(1 - 2 * end)
            threshold, found = np.float32(side * mean - cut * spread), np.uint64(0)
            for t in range(count):
                value = side * values[t]
                outer[found] = value
                found += np.uint64(value < threshold)
            size = int(np.int64(found))
            if size < rank + 2:
                size = count
                for t in range(count):
                    outer[t] = side * values[t]
            first, second = _order_statistics(outer, size, rank)
            result[end, row] = side * (first + (position - rank) * (second - first))
    return result
