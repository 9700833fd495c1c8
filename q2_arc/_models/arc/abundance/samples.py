"""The abundance layer's update of each sample: (r_i, f_i) as one block.

Over one sample's m cells, divide y, Λ and the mean μ = Bw + u by σ. Then

    r y ~ N(μ + Λ f, I / ξ),    f ~ N(f₀, I),

is a regression for `increments`, with σ² = 1 / ξ. Let v = L⁻¹Λ′y. With f integrated
out, from the present radius r₀,

    p(r) ∝ r^(m−1) exp(−a r²/2 + b r),    a = ξ (y′y − v′v),  b = a r₀ − ξ (y′e − v′w),

and then s gains (r − r₀) v.
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._models.arc.abundance.cells import Compressed
from q2_arc._models.arc.abundance.increments import (
    LEAST_PIVOT,
    Increments,
    apply_change,
    draw_noise,
    find_changes,
    is_sound,
    new_increments,
    solve,
)
from q2_arc._models.arc.abundance.radius import draw_radius, step_measured_radius
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import clear
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.batches import add_inner, advance, new_batch
from q2_arc._numerics.simd.triangles import residual_gram, row_start
from q2_arc._numerics.simd.vectors import BATCH

# A sample's inner products, which the tilt and its weight are drawn from. They are
# among x = r y, the residuals e = x − η and the intercepts c, each divided by σ.
PRODUCTS = np.dtype([(name, float) for name in ("xx", "xe", "xc", "ec", "cc", "ee")])
# The columns of a sample's triangle after Λ: c, y and e.
FURTHER = 3


class Libraries(NamedTuple):
    """The cells by rows, 1 / σ_k, and each library's ξ, r and PRODUCTS.

    ``measured`` is log r as the load gives it, or NaN.
    """

    cells: Compressed
    inverse_spread: np.ndarray
    weights: np.ndarray
    radius: np.ndarray
    measured: np.ndarray
    products: np.ndarray
    momentum: float


class _Work(NamedTuple):
    """With a sample's x and y, and each lane's two inner products and r − r₀."""

    increments: Increments
    x: np.ndarray
    y: np.ndarray
    sums: np.ndarray
    growth: np.ndarray


@kernel
def update_sample_batches(
    start: int,
    stop: int,
    regression: Regression,
    theta: np.ndarray,
    libraries: Libraries,
    due: np.ndarray,
) -> None:
    """Update those batches, where there is one table. The declined stay ``due``.

    ``theta`` holds θ_k / σ_k in single precision.
    """
    work = new_increments(regression.rank, regression.rank + FURTHER, theta.shape[1])
    x, y = np.empty(len(theta)), np.empty(len(theta))
    own = _Work(work, x, y, np.zeros((2, BATCH)), new_batch(1))
    for first in range(start * BATCH, stop * BATCH, BATCH):
        _update_batch(first, regression, theta, libraries, due, own)


@leaf
def _update_batch(
    first: int,
    regression: Regression,
    theta: np.ndarray,
    libraries: Libraries,
    due: np.ndarray,
    own: _Work,
) -> None:
    (work, x, y, sums, growth), (pointers, positions, _) = own, libraries.cells
    lanes, rank = min(BATCH, due.size - first), regression.rank
    for lane in range(lanes):
        i = first + lane
        index = positions[pointers[i] : pointers[i + 1]]
        _pose(work, lane, regression, libraries, i, x, y)
        gram, portion, point = work.grams[lane], work.portion, work.point
        residual_gram(gram, work.height, theta, index, portion, point, x, y)
    solve(work)
    of_c, v = work.lower[row_start(rank) :], work.lower[row_start(rank + 1) :]
    _set_products(sums, v[:rank], v, work.lower[row_start(rank + 2) :])
    for lane in range(lanes):
        i = first + lane
        old, stream = libraries.radius[i], regression.sample_streams[i]
        due[i] = not _draw(stream, own, lane, libraries, i)
        growth[0, lane] = libraries.radius[i] - old
    advance(work.step, 1.0, growth, v)
    find_changes(work, libraries.momentum)
    _set_products(sums, work.step, v, of_c)
    for lane in range(lanes):
        i = first + lane
        if not due[i]:
            apply_change(work, lane, regression.scores[i])
            _fill(own, lane, libraries, i)


@inlined
def _set_products(
    sums: np.ndarray, a: np.ndarray, first: np.ndarray, second: np.ndarray
) -> None:
    clear(sums)
    add_inner(sums[0], 1.0, a, first)
    add_inner(sums[1], 1.0, a, second)


@inlined
def _pose(
    work: Increments,
    lane: int,
    regression: Regression,
    libraries: Libraries,
    i: int,
    x: np.ndarray,
    y: np.ndarray,
) -> None:
    """Set the prior, y / σ and x = (r y − u) / σ."""
    cells, radius, noise = (
        libraries.cells,
        libraries.radius[i],
        1 / libraries.weights[i],
    )
    first, last = cells.pointers[i], cells.pointers[i + 1]
    index, direction = cells.positions[first:last], cells.direction[first:last]
    for c in range(index.size):
        y[c] = direction[c] * libraries.inverse_spread[index[c]]
        x[c] = radius * y[c]
    if regression.subject.size:
        for c in range(index.size):
            x[c] -= (
                intercepts(regression, index[c], i) * libraries.inverse_spread[index[c]]
            )
    for j in range(regression.size):
        work.point[j] = regression.scores[i, j]
    for j in range(regression.rank):
        work.ridge[j, lane] = noise
        work.offset[j, lane] = regression.scores[i, j] - regression.factor_means[i, j]


@inlined
def _draw(
    stream: np.ndarray, own: _Work, lane: int, libraries: Libraries, i: int
) -> bool:
    """Draw r and the noise of s, given v′v and v′w. False if the sample is declined."""
    work, weight, old = own.increments, libraries.weights[i], libraries.radius[i]
    m = libraries.cells.pointers[i + 1] - libraries.cells.pointers[i]
    y, e = work.height - 2, work.height - 1
    yy = _plain(work, lane, y, y)
    rest, pull = yy - own.sums[0, lane], _plain(work, lane, e, y) - own.sums[1, lane]
    if not (rest > LEAST_PIVOT * yy and is_sound(work, lane, weight * old**2 * yy / m)):
        return False
    update_radius(stream, libraries, i, weight * rest, weight * (rest * old - pull))
    draw_noise(stream, work, lane, 1.0 / weight, libraries.momentum)
    return True


@inlined
def _plain(work: Increments, lane: int, row: int, column: int) -> float:
    """The product of two of c, y and e."""
    return float(np.float64(work.lower[np.uint64(row_start(row) + column), lane]))


@inlined
def update_radius(
    stream: np.ndarray, libraries: Libraries, i: int, a: float, b: float
) -> None:
    m = float(libraries.cells.pointers[i + 1] - libraries.cells.pointers[i])
    radius, measured = libraries.radius, libraries.measured[i]
    if math.isnan(measured):
        radius[i] = draw_radius(stream, m, a, b)
    else:
        radius[i] = step_measured_radius(stream, m, a, b, radius[i], measured)


@inlined
def _fill(own: _Work, lane: int, libraries: Libraries, i: int) -> None:
    """Set the PRODUCTS, now that e has gained (r − r₀) y − Λ Δ.

    The ``sums`` are y′Λ Δ and c′Λ Δ. The ``squares`` leave out the gain along y.
    """
    work, r, products = own.increments, libraries.radius[i], libraries.products[i]
    c, y, e = work.height - 3, work.height - 2, work.height - 1
    yy, yc = _plain(work, lane, y, y), _plain(work, lane, y, c)
    ye, growth = _plain(work, lane, e, y) - own.sums[0, lane], own.growth[0, lane]
    products["xx"], products["xc"] = r * r * yy, r * yc
    products["xe"], products["cc"] = r * (ye + growth * yy), _plain(work, lane, c, c)
    products["ec"] = _plain(work, lane, e, c) - own.sums[1, lane] + growth * yc
    products["ee"] = max(work.squares[lane] + growth * (2.0 * ye + growth * yy), 0.0)
