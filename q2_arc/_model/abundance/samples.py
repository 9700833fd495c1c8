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

from q2_arc._model.abundance.cells import Compressed
from q2_arc._model.abundance.increments import (
    LEAST_PIVOT,
    Increments,
    apply_change,
    draw_step,
    find_changes,
    is_sound,
    new_increments,
    solve,
    solved,
)
from q2_arc._model.abundance.radius import draw_radius, step_measured_radius
from q2_arc._model.factors.intercepts import intercepts
from q2_arc._model.factors.regression import Regression
from q2_arc._numerics.jit import inlined, kernel
from q2_arc._numerics.simd import BATCH
from q2_arc._numerics.triangles import residual_gram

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
    rank, scores = regression.rank, regression.scores
    work = new_increments(rank, rank + FURTHER, theta.shape[1])
    x, y, growth = np.empty(len(theta)), np.empty(len(theta)), np.empty(BATCH)
    pointers, positions, _ = libraries.cells
    for first in range(start * BATCH, stop * BATCH, BATCH):
        lanes = min(BATCH, len(scores) - first)
        for lane in range(lanes):
            i = first + lane
            index = positions[pointers[i] : pointers[i + 1]]
            _pose(work, lane, regression, libraries, i, x, y)
            gram, portion, point = work.grams[lane], work.portion, work.point
            residual_gram(gram, work.height, theta, index, portion, point, x, y)
        solve(work, lanes)
        for lane in range(lanes):
            i = first + lane
            old, stream = libraries.radius[i], regression.sample_streams[i]
            due[i] = not _draw(stream, work, lane, libraries, i)
            growth[lane] = libraries.radius[i] - old
        find_changes(work)
        for lane in range(lanes):
            i = first + lane
            if not due[i]:
                squares = apply_change(work, lane, scores[i])
                _fill(work, lane, libraries, i, growth[lane], squares)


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
        work.ridge[lane, j] = noise
        work.offset[lane, j] = regression.scores[i, j] - regression.factor_means[i, j]


@inlined
def _draw(
    stream: np.ndarray, work: Increments, lane: int, libraries: Libraries, i: int
) -> bool:
    """Draw r, and set s. False if the sample is declined."""
    rank, weight, old = len(work.step), libraries.weights[i], libraries.radius[i]
    m = libraries.cells.pointers[i + 1] - libraries.cells.pointers[i]
    y, e = rank + 1, rank + 2
    rest = yy = solved(work, lane, y, y)
    pull = solved(work, lane, e, y)
    for j in range(rank):
        v = solved(work, lane, y, j)
        rest, pull = rest - v * v, pull - v * solved(work, lane, e, j)
    if not (rest > LEAST_PIVOT * yy and is_sound(work, lane, weight * old**2 * yy / m)):
        return False
    update_radius(stream, libraries, i, weight * rest, weight * (rest * old - pull))
    draw_step(stream, work, lane, 1.0 / weight, libraries.momentum)
    growth = libraries.radius[i] - old
    for j in range(rank):
        work.step[j, lane] += growth * solved(work, lane, y, j)
    return True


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
def _fill(
    work: Increments,
    lane: int,
    libraries: Libraries,
    i: int,
    growth: float,
    squares: float,
) -> None:
    """Set the PRODUCTS, now that e has gained ``growth`` × y − Λ Δ.

    ``squares`` is what `apply_change` gave, which leaves out the first of those.
    """
    rank, r, own = len(work.step), libraries.radius[i], libraries.products[i]
    c, y, e = rank, rank + 1, rank + 2
    yy, yc = solved(work, lane, y, y), solved(work, lane, y, c)
    ye, ec = solved(work, lane, e, y), solved(work, lane, e, c)
    for j in range(rank):
        ye -= work.step[j, lane] * solved(work, lane, y, j)
        ec -= work.step[j, lane] * solved(work, lane, c, j)
    own["xx"], own["xe"], own["xc"] = r * r * yy, r * (ye + growth * yy), r * yc
    own["ec"], own["cc"] = ec + growth * yc, solved(work, lane, c, c)
    own["ee"] = max(squares + growth * (2.0 * ye + growth * yy), 0.0)
