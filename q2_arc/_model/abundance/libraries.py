"""The update of each sample where there are several tables: its radii, then f_i.

As in `samples`, with a y, Λ, μ and ξ for each table t. Let I + Σ_t ξ_t Λ_t′Λ_t = U′U,
v_t = ξ_t U⁻ᵀΛ_t′y_t and v₀ = U⁻ᵀ(f₀ − Σ_t ξ_t Λ_t′μ_t). With f integrated out, each
radius given the others has the density of `radius`, for

    a = ξ_t y_t′y_t − v_t′v_t,    b = ξ_t y_t′μ_t + v_t′(v₀ + Σ_(s≠t) r_s v_s),

and then U f ~ N(v₀ + Σ_t r_t v_t, I).
"""

import math

import numpy as np

from q2_arc._model.abundance.cells import Compressed
from q2_arc._model.abundance.radius import draw_radius, step_measured_radius
from q2_arc._model.abundance.samples import (
    Sample,
    Whitened,
    draw_factors,
    new_sample,
    whiten,
)
from q2_arc._model.factors.regression import Regression
from q2_arc._numerics.jit import kernel, leaf
from q2_arc._numerics.linalg import add_gram, cholesky, clear, inner, project
from q2_arc._numerics.rows import new_mask, new_row, partial_products


@kernel
def update_libraries(
    start: int,
    stop: int,
    regression: Regression,
    cells: Compressed,
    whitened: Whitened,
    radius: np.ndarray,
    measured: np.ndarray,
    momentum: float,
    products: np.ndarray,
) -> None:
    """`samples.update_samples`, with all but the regression going by library."""
    rank, samples = regression.rank, regression.scores.shape[0]
    tables, features = radius.size // samples, whitened.theta.shape[0]
    work, mask = new_sample(regression, tables), new_mask(rank)
    on_y, pull = np.empty((tables, work.on_y.size)), new_row(rank + 1)
    yy, ym, each = np.empty(tables), np.empty(tables), np.empty(features)
    system, theta, moved = work.system, whitened.theta, np.empty(rank)
    for i in range(start, stop):
        stream, factors = regression.sample_streams[i], regression.scores[i]
        clear(system)
        clear(pull)
        for t in range(tables):
            own = t * samples + i
            first, last = cells.pointers[own], cells.pointers[own + 1]
            index = cells.positions[first:last]
            whiten(work, regression, whitened, i, index, cells.direction[first:last])
            weight = whitened.weights[own]
            for c in range(index.size):
                each[c] = weight
            add_gram(system, theta, index, each, rank, rank)
            yy[t] = weight * project(on_y[t], theta, index, work.y)
            ym[t] = weight * inner(work.y, work.mean, index.size)
            project(work.on_mean, theta, index, work.mean)
            for j in range(rank):
                on_y[t, j] *= weight
                pull[j] += radius[own] * on_y[t, j] - weight * work.on_mean[j]
        for j in range(rank):
            system[j, j] += 1.0
            system[j, rank], moved[j] = regression.factor_means[i, j] + pull[j], 0.0
            for t in range(tables):
                system[j, rank + 1 + t] = on_y[t, j]
        cholesky(system, rank, rank + 1 + tables)

        for t in range(tables):
            own = t * samples + i
            m = float(cells.pointers[own + 1] - cells.pointers[own])
            a, b, old = yy[t], ym[t], radius[own]
            for j in range(rank):
                v = system[j, rank + 1 + t]
                a -= v * v
                b += v * (system[j, rank] + moved[j] - old * v)
            a = max(a, 1e-14 * yy[t])
            if math.isnan(measured[own]):
                radius[own] = draw_radius(stream, m, a, b)
            else:
                radius[own] = step_measured_radius(stream, m, a, b, old, measured[own])
            for j in range(rank):
                moved[j] += (radius[own] - old) * system[j, rank + 1 + t]
        for j in range(rank):
            system[j, rank + 1] = moved[j]
        draw_factors(stream, work, rank, 1.0, momentum, factors)

        for own in range(i, radius.size, samples):
            first, last = cells.pointers[own], cells.pointers[own + 1]
            index = cells.positions[first:last]
            whiten(work, regression, whitened, i, index, cells.direction[first:last])
            partial_products(each, theta, index, factors, 0, rank, mask)
            _fill(products, own, work, each, radius[own], theta[:, rank], index)


@leaf
def _fill(
    products: np.ndarray,
    library: int,
    work: Sample,
    shared: np.ndarray,
    radius: float,
    intercepts: np.ndarray,
    index: np.ndarray,
) -> None:
    """Set the library's PRODUCTS. ``shared`` is Λ f in each of its cells."""
    xx = xe = xc = ec = cc = ee = 0.0
    for cell in range(index.size):
        x, c = radius * work.y[cell], intercepts[index[cell]]
        e = x - work.mean[cell] - shared[cell]
        xx, xe, xc = xx + x * x, xe + x * e, xc + x * c
        ec, cc, ee = ec + e * c, cc + c * c, ee + e * e
    own = products[library]
    own["xx"], own["xe"], own["xc"] = xx, xe, xc
    own["ec"], own["cc"], own["ee"] = ec, cc, ee
