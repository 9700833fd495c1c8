"""The update of `samples` in double precision, and for any number of tables.

There is a y, Λ, μ and ξ for each table t. Let I + Σ_t ξ_t Λ_t′Λ_t = U′U,
v_t = ξ_t U⁻ᵀΛ_t′y_t and v₀ = U⁻ᵀ(f₀ − Σ_t ξ_t Λ_t′μ_t). With f integrated out, each
radius given the others has the density of `radius`, for

    a = ξ_t y_t′y_t − v_t′v_t,    b = ξ_t y_t′μ_t + v_t′(v₀ + Σ_(s≠t) r_s v_s),

and then U f ~ N(v₀ + Σ_t r_t v_t, I).
"""

import numpy as np

from q2_arc._models.arc.abundance.samples import Libraries, update_radius
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import (
    add_gram,
    back_solve,
    cholesky,
    clear,
    fluctuation,
    inner,
    project,
)
from q2_arc._numerics.linalg.rows import new_mask, new_row, new_system, partial_products
from q2_arc._numerics.runtime.jit import kernel, leaf


@kernel
def update_libraries(
    start: int,
    stop: int,
    regression: Regression,
    theta: np.ndarray,
    libraries: Libraries,
    due: np.ndarray,
) -> None:
    """Update those of the samples that are ``due``. ``theta`` holds θ_k / σ_k."""
    rank, samples, radius = regression.rank, len(regression.scores), libraries.radius
    tables, features = radius.size // samples, len(theta)
    system, step, pull = new_system(rank + tables), new_row(rank + 1), new_row(rank + 1)
    on_y, on_mean = np.empty((tables, pull.size)), new_row(rank + 1)
    y, mean, each = np.empty(features), np.empty(features), np.empty(features)
    yy, ym, moved = np.empty(tables), np.empty(tables), np.empty(rank)
    of_design, of_factors = new_mask(regression.size), new_mask(rank)
    pointers, positions, _ = libraries.cells
    for i in range(start, stop):
        if not due[i]:
            continue
        stream, factors = regression.sample_streams[i], regression.scores[i]
        clear(system)
        clear(pull)
        for t in range(tables):
            own = t * samples + i
            index = positions[pointers[own] : pointers[own + 1]]
            _whiten(regression, theta, libraries, own, y, mean, of_design)
            weight = libraries.weights[own]
            for c in range(index.size):
                each[c] = weight
            add_gram(system, theta, index, each, rank, rank)
            yy[t] = weight * project(on_y[t], theta, index, y)
            ym[t] = weight * inner(y, mean, index.size)
            project(on_mean, theta, index, mean)
            for j in range(rank):
                on_y[t, j] *= weight
                pull[j] += radius[own] * on_y[t, j] - weight * on_mean[j]
        for j in range(rank):
            system[j, j] += 1.0
            system[j, rank], moved[j] = regression.factor_means[i, j] + pull[j], 0.0
            for t in range(tables):
                system[j, rank + 1 + t] = on_y[t, j]
        cholesky(system, rank, rank + 1 + tables)

        for t in range(tables):
            own = t * samples + i
            a, b, old = yy[t], ym[t], radius[own]
            for j in range(rank):
                v = system[j, rank + 1 + t]
                a -= v * v
                b += v * (system[j, rank] + moved[j] - old * v)
            update_radius(stream, libraries, own, max(a, 1e-14 * yy[t]), b)
            for j in range(rank):
                moved[j] += (radius[own] - old) * system[j, rank + 1 + t]
        fluctuation(stream, system, rank, factors, 1.0, libraries.momentum, step)
        for j in range(rank):
            step[j] += system[j, rank] + moved[j]
        back_solve(system, rank, step, factors)

        for own in range(i, radius.size, samples):
            index = positions[pointers[own] : pointers[own + 1]]
            _whiten(regression, theta, libraries, own, y, mean, of_design)
            partial_products(each, theta, index, factors, 0, rank, of_factors)
            for c in range(index.size):
                mean[c] += each[c]
            _fill(libraries, own, y, mean, theta[:, rank], index)


@leaf
def _whiten(
    regression: Regression,
    theta: np.ndarray,
    libraries: Libraries,
    library: int,
    y: np.ndarray,
    mean: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Set y / σ and μ / σ."""
    cells, i = libraries.cells, library % len(regression.scores)
    first, last = cells.pointers[library], cells.pointers[library + 1]
    index, direction = cells.positions[first:last], cells.direction[first:last]
    for c in range(index.size):
        y[c] = direction[c] * libraries.inverse_spread[index[c]]
    rank, size, scores = regression.rank, regression.size, regression.scores[i]
    partial_products(mean, theta, index, scores, rank, size, mask)
    if regression.subject.size:
        for c in range(index.size):
            effect = intercepts(regression, index[c], i)
            mean[c] += effect * libraries.inverse_spread[index[c]]


@leaf
def _fill(
    libraries: Libraries,
    library: int,
    y: np.ndarray,
    mean: np.ndarray,
    constants: np.ndarray,
    index: np.ndarray,
) -> None:
    """Set the library's PRODUCTS. ``mean`` is η / σ, and ``constants`` is c."""
    xx = xe = xc = ec = cc = ee = 0.0
    for cell in range(index.size):
        x, c = libraries.radius[library] * y[cell], constants[index[cell]]
        e = x - mean[cell]
        xx, xe, xc = xx + x * x, xe + x * e, xc + x * c
        ec, cc, ee = ec + e * c, cc + c * c, ee + e * e
    own = libraries.products[library]
    own["xx"], own["xe"], own["xc"] = xx, xe, xc
    own["ec"], own["cc"], own["ee"] = ec, cc, ee
