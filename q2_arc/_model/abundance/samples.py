"""The abundance layer's update of each sample: (r_i, f_i) as one block."""

import math

import numpy as np

from q2_arc._model.abundance.radius import draw_radius, step_measured_radius
from q2_arc._model.factors.regression import Model
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.linalg import (
    add_gram,
    back_solve,
    cholesky,
    clear,
    fluctuation,
    inner,
    project,
)
from q2_arc._numerics.simd import LANES, fma, load, store, times, total


@kernel
def update_samples(
    start: int,
    stop: int,
    model: Model,
    pointers: np.ndarray,
    features: np.ndarray,
    direction: np.ndarray,
    whitened: np.ndarray,
    inverse_spread: np.ndarray,
    weights: np.ndarray,
    radius: np.ndarray,
    measured: np.ndarray,
    momentum: float,
    products: np.ndarray,
) -> None:
    """Draw r_i with f_i integrated out, then f_i.

    ``pointers``, ``features`` and ``direction`` are y by rows; ``whitened`` is
    θ_k / σ_k; ``measured`` is log r_i as the load gives it, or NaN.

    Notes
    -----
    Divide y, the mean μ and Λ by σ / √w_i, and let I + Λ′Λ = U′U over the sample's
    cells. With v = U⁻ᵀΛ′y and v₀ = U⁻ᵀ(E f − Λ′μ), Woodbury's identity gives the
    paper's a = y′y − v′v and b = y′μ + v′v₀, and U f ~ N(r v + v₀, I).

    For the tilt move, ``products`` (n, 6) gets x′x, x′e, x′c, e′c, c′c and e′e, all
    divided by σ² alone, where x = r y, e = x − μ − Λ f and c holds the intercepts.
    """
    rank, size, features_in_all = model.rank, model.size, whitened.shape[0]
    width = (rank + LANES) // LANES * LANES
    first = rank - rank % LANES
    last = (size + LANES - 1) // LANES * LANES
    system = np.zeros((width, width + LANES))
    design, step = np.zeros(last - first + LANES), np.zeros(width)
    on_y, on_mean, on_intercept = np.zeros(width), np.zeros(width), np.zeros(width)
    y, mean = np.empty(features_in_all), np.empty(features_in_all)
    for i in range(start, stop):
        index = features[pointers[i] : pointers[i + 1]]
        cells = direction[pointers[i] : pointers[i + 1]]
        scores, stream = model.scores[i], model.sample_streams[i]
        for j in range(rank, size):
            design[j - first] = scores[j]
        for c in range(index.size):
            y[c], mean[c] = cells[c] * inverse_spread[index[c]], 0.0
        for left in range(first, last, 2 * LANES):
            right = min(left + LANES, last - LANES)
            low = load(design, left - first)
            high = load(design, left + LANES - first)
            for c in range(index.size):
                row = index[c] * whitened.shape[1]
                part = times(low, load(whitened, row + left))
                mean[c] += total(fma(high, load(whitened, row + right), part))
        if model.subject.size:
            for c in range(index.size):
                effect = model.subject_effects[index[c], model.subject[i]]
                mean[c] += effect * inverse_spread[index[c]]

        clear(system)
        add_gram(system, whitened, index, None, rank + 1, rank + 1)
        yy = project(on_y, whitened, index, y)
        mm = project(on_mean, whitened, index, mean)
        ym = inner(y, mean, index.size)
        weight, old, count = weights[i], radius[i], float(index.size)
        for j in range(rank + 1):
            on_intercept[j] = system[j, rank]
        for j in range(rank):
            for left in range(j - j % LANES, rank, LANES):
                at = j * system.shape[1] + left
                store(system, at, times(weight, load(system, at)))
            system[j, j] += 1.0
            pull = weight * (old * on_y[j] - on_mean[j])
            system[j, rank] = model.factor_means[i, j] + pull
            system[j, rank + 1] = weight * on_y[j]
        cholesky(system, rank, rank + 2)

        a, b = weight * yy, weight * ym
        for j in range(rank):
            v = system[j, rank + 1]
            a -= v * v
            b += v * (system[j, rank] - old * v)
        a = max(a, 1e-14 * weight * yy)
        if math.isnan(measured[i]):
            new = draw_radius(stream, count, a, b)
        else:
            new = step_measured_radius(stream, count, a, b, old, measured[i])
        radius[i] = new
        fluctuation(stream, system, rank, scores, 1.0, momentum, step)
        spread = 0.0  # f′Λ′Λ f, from |U f|²
        for j in range(rank):
            step[j] += system[j, rank] + (new - old) * system[j, rank + 1]
            spread += step[j] ** 2
        back_solve(system, rank, step, scores)
        spread = (spread - inner(scores, scores, rank)) / weight

        xx, xm = new * new * yy, new * (ym + inner(on_y, scores, rank))
        xc, mc = new * on_y[rank], on_mean[rank] + inner(on_intercept, scores, rank)
        mm += 2.0 * inner(on_mean, scores, rank) + spread
        products[i, 0], products[i, 1], products[i, 2] = xx, xx - xm, xc
        products[i, 3], products[i, 4] = xc - mc, on_intercept[rank]
        products[i, 5] = max(xx - 2.0 * xm + mm, 0.0)
