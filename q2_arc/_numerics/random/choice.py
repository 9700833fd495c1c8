"""Random subsets that are the same in every run."""

import numpy as np


def some(items: int, count: int) -> np.ndarray:
    """Up to ``count`` distinct positions below ``items``, in order."""
    rng = np.random.default_rng(0)
    return np.sort(rng.choice(items, min(count, items), replace=False))


def some_pairs(items: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to ``count`` distinct pairs of positions below ``items``, as two arrays."""
    chosen = some(items * (items - 1) // 2, count)
    second = ((1 + np.sqrt(1 + 8 * chosen)) // 2).astype(int)
    return chosen - second * (second - 1) // 2, second
