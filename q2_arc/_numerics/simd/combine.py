"""Combinations of long padded rows, a few vectors at a time in registers."""

import numpy as np

from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.vectors import LANES, fma, load, store

_STRIP = 4 * LANES


@kernel
def aligned_rows(count: int, width: int) -> np.ndarray:
    """Empty padded rows that start on a cache line."""
    memory = np.empty(count * width + LANES)
    start = -np.int64(memory.ctypes.data // 8) % LANES
    return memory[start : start + count * width].reshape(count, width)


@leaf
def add_combination(
    out: np.ndarray, weights: np.ndarray, rows: np.ndarray, count: int
) -> None:
    """out += Σ weights[t] rows[t], over the first ``count`` rows."""
    width = out.size
    whole = width - width % _STRIP
    for left in range(0, whole, _STRIP):
        a, b = load(out, left), load(out, left + LANES)
        c, d = load(out, left + 2 * LANES), load(out, left + 3 * LANES)
        for t in range(count):
            weight, at = weights[t], t * width + left
            a = fma(weight, load(rows, at), a)
            b = fma(weight, load(rows, at + LANES), b)
            c = fma(weight, load(rows, at + 2 * LANES), c)
            d = fma(weight, load(rows, at + 3 * LANES), d)
        store(out, left, a)
        store(out, left + LANES, b)
        store(out, left + 2 * LANES, c)
        store(out, left + 3 * LANES, d)
    for left in range(whole, width, LANES):
        a = load(out, left)
        for t in range(count):
            a = fma(weights[t], load(rows, t * width + left), a)
        store(out, left, a)
