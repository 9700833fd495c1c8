"""The abundance layer's update of each sample: (r_i, f_i) as one block."""

import math

import numpy as np

from q2_arc.sampler._jit import kernel
from q2_arc.sampler._linalg import (
    add_gram,
    back_solve,
    cholesky,
    clear,
    dot,
    fluctuation,
    inner,
    project,
)
from q2_arc.sampler._radius import draw_radius, step_measured_radius
from q2_arc.sampler._regression import Model
from q2_arc.sampler._simd import LANES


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
    Divide y, the mean μ and Λ by σ, and let I + Λ′Λ = U′U over the sample's
    cells. With v = U⁻ᵀΛ′y and v₀ = U⁻ᵀ(E f − Λ′μ), Woodbury's identity gives the
    paper's a = y′y − v′v and b = y′μ + v′v₀, and U f ~ N(r v + v₀, I).

    For the tilt move, ``products`` (n, 5) gets x′x, x′m, x′c, m′c and c′c, where
    x = r y, m = μ + Λ f and c holds the intercepts.
    """
    rank, size, features_in_all = model.rank, model.size, whitened.shape[0]
    width = (rank + LANES) // LANES * LANES
    first = rank - rank % LANES
    last = (size + LANES - 1) // LANES * LANES
    system = np.zeros((width, width + LANES))
    design, step = np.zeros(last - first), np.zeros(width)
    on_y, on_mean, on_intercept = np.zeros(width), np.zeros(width), np.zeros(width)
    y, mean = np.empty(features_in_all), np.empty(features_in_all)
    for i in range(start, stop):
        index = features[pointers[i] : pointers[i + 1]]
        cells = direction[pointers[i] : pointers[i + 1]]
        scores, stream = model.scores[i], model.sample_streams[i]
        for j in range(rank, size):
            design[j - first] = scores[j]
        for c in range(index.size):
            y[c] = cells[c] * inverse_spread[index[c]]
            mean[c] = dot(design, whitened[index[c], first:])
        if model.subject.size:
            for c in range(index.size):
                effect = model.subject_effects[index[c], model.subject[i]]
                mean[c] += effect * inverse_spread[index[c]]

        clear(system)
        add_gram(system, whitened, index, None, rank + 1, rank + 1)
        yy = project(on_y, whitened, index, y)
        project(on_mean, whitened, index, mean)
        ym = inner(y, mean, index.size)
        for j in range(rank + 1):
            on_intercept[j] = system[j, rank]
        for j in range(rank):
            system[j, j] += 1.0
            system[j, rank] = (
                model.factor_means[i, j] - on_mean[j] + radius[i] * on_y[j]
            )
            system[j, rank + 1] = on_y[j]
        cholesky(system, rank, rank + 2)

        a, b, old, count = yy, ym, radius[i], float(index.size)
        for j in range(rank):
            v = system[j, rank + 1]
            a -= v * v
            b += v * (system[j, rank] - old * v)
        a = max(a, 1e-14 * yy)
        if math.isnan(measured[i]):
            new = draw_radius(stream, count, a, b)
        else:
            new = step_measured_radius(stream, count, a, b, old, measured[i])
        radius[i] = new
        fluctuation(stream, system, rank, scores, 1.0, momentum, step)
        for j in range(rank):
            step[j] += system[j, rank] + (new - old) * system[j, rank + 1]
        back_solve(system, rank, step, scores)

        products[i, 0] = new * new * yy
        products[i, 1] = new * (ym + inner(on_y, scores, rank))
        products[i, 2] = new * on_y[rank]
        products[i, 3] = on_mean[rank] + inner(on_intercept, scores, rank)
        products[i, 4] = on_intercept[rank]
