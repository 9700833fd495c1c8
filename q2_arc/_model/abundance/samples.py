"""The abundance layer's update of each sample: (r_i, f_i) as one block.

Over one sample's m cells, divide y, Λ and the mean μ = Bw + u by σ. Then

    r y ~ N(μ + Λ f, I / ξ),    f ~ N(f₀, I).

Let I + ξ Λ′Λ = U′U, v = ξ U⁻ᵀΛ′y and v₀ = U⁻ᵀ(f₀ − ξ Λ′μ). By Woodbury's identity,

    p(r) ∝ r^(m−1) exp(−a r²/2 + b r),    a = ξ y′y − v′v,    b = ξ y′μ + v′v₀,
    U f | r ~ N(r v + v₀, I).
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._model.abundance.cells import Compressed
from q2_arc._model.abundance.radius import draw_radius, step_measured_radius
from q2_arc._model.factors.intercepts import offset
from q2_arc._model.factors.regression import Regression
from q2_arc._numerics.jit import inlined, kernel
from q2_arc._numerics.linalg import (
    add_gram,
    back_solve,
    cholesky,
    clear,
    fluctuation,
    inner,
    project,
)
from q2_arc._numerics.rows import (
    new_mask,
    new_row,
    new_system,
    partial_products,
    scale_system,
)

# A sample's inner products, which the tilt and its weight are drawn from. They are
# among x = r y, the residuals e = x − η and the intercepts c, each divided by σ.
PRODUCTS = np.dtype([(name, float) for name in ("xx", "xe", "xc", "ec", "cc", "ee")])


class Whitened(NamedTuple):
    """θ_k / σ_k as padded rows, 1 / σ_k, and the samples' ξ."""

    theta: np.ndarray
    inverse_spread: np.ndarray
    weights: np.ndarray


class Sample(NamedTuple):
    """One thread's working memory.

    ``on_y``, ``on_mean`` and ``on_intercept`` are (Λ, c)′ times y, μ and c. The
    ``system`` holds U, then r v + v₀ at the old r, then v.
    """

    y: np.ndarray
    mean: np.ndarray
    on_y: np.ndarray
    on_mean: np.ndarray
    on_intercept: np.ndarray
    system: np.ndarray
    step: np.ndarray
    mask: np.ndarray


@kernel
def new_sample(regression: Regression, tables: int) -> Sample:
    rank, features = regression.rank, regression.theta.shape[0]
    return Sample(
        y=np.empty(features),
        mean=np.empty(features),
        on_y=new_row(rank + 1),
        on_mean=new_row(rank + 1),
        on_intercept=new_row(rank + 1),
        system=new_system(rank + tables),
        step=new_row(rank + 1),
        mask=new_mask(regression.size),
    )


@kernel
def update_samples(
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
    """Draw r_i with f_i integrated out, then f_i, and fill in its PRODUCTS.

    ``cells`` go by rows. ``measured`` is log r_i as the load gives it, or NaN.
    """
    rank, work = regression.rank, new_sample(regression, 1)
    for i in range(start, stop):
        first, last = cells.pointers[i], cells.pointers[i + 1]
        index, direction = cells.positions[first:last], cells.direction[first:last]
        stream, factors = regression.sample_streams[i], regression.scores[i]
        m, weight, old = float(index.size), whitened.weights[i], radius[i]

        whiten(work, regression, whitened, i, index, direction)
        yy, ym, mm = _multiply(work, whitened.theta, index, rank)
        _factorise(work, regression.factor_means[i], weight, old)
        a, b = _radius_terms(work.system, rank, weight * yy, weight * ym, old)
        if math.isnan(measured[i]):
            r = draw_radius(stream, m, a, b)
        else:
            r = step_measured_radius(stream, m, a, b, old, measured[i])
        radius[i] = r
        ff = draw_factors(stream, work, rank, r - old, momentum, factors) / weight

        # With η = μ + Λ f, and ff = f′Λ′Λ f:
        xx, xc = r * r * yy, r * work.on_y[rank]
        x_eta = r * (ym + inner(work.on_y, factors, rank))
        eta_c = work.on_mean[rank] + inner(work.on_intercept, factors, rank)
        eta_eta = mm + (2.0 * inner(work.on_mean, factors, rank) + ff)
        own = products[i]
        own["xx"], own["xe"], own["xc"] = xx, xx - x_eta, xc
        own["ec"], own["cc"] = xc - eta_c, work.on_intercept[rank]
        own["ee"] = max(xx - 2.0 * x_eta + eta_eta, 0.0)


@inlined
def whiten(
    work: Sample,
    regression: Regression,
    whitened: Whitened,
    i: int,
    index: np.ndarray,
    direction: np.ndarray,
) -> None:
    """Set y / σ and μ / σ."""
    rank, size, scores = regression.rank, regression.size, regression.scores[i]
    for c in range(index.size):
        work.y[c] = direction[c] * whitened.inverse_spread[index[c]]
    partial_products(work.mean, whitened.theta, index, scores, rank, size, work.mask)
    if regression.subject.size:
        for c in range(index.size):
            effect = regression.subject_effects[index[c], regression.subject[i]]
            effect += offset(regression.others, index[c], i)
            work.mean[c] += effect * whitened.inverse_spread[index[c]]


@inlined
def _multiply(
    work: Sample, theta: np.ndarray, index: np.ndarray, rank: int
) -> tuple[float, float, float]:
    """Set the system to Λ′Λ, and the ``on_`` rows. Return y′y, y′μ and μ′μ."""
    clear(work.system)
    add_gram(work.system, theta, index, None, rank + 1, rank + 1)
    for j in range(rank + 1):
        work.on_intercept[j] = work.system[j, rank]
    yy = project(work.on_y, theta, index, work.y)
    mm = project(work.on_mean, theta, index, work.mean)
    return yy, inner(work.y, work.mean, index.size), mm


@inlined
def _factorise(
    work: Sample, prior_mean: np.ndarray, weight: float, radius: float
) -> None:
    """Turn Λ′Λ into U, with r v + v₀ and v beside it."""
    system, rank = work.system, prior_mean.size
    scale_system(system, rank, weight)
    for j in range(rank):
        system[j, j] += 1.0
        pull = weight * (radius * work.on_y[j] - work.on_mean[j])
        system[j, rank] = prior_mean[j] + pull
        system[j, rank + 1] = weight * work.on_y[j]
    cholesky(system, rank, rank + 2)


@inlined
def _radius_terms(
    system: np.ndarray, rank: int, yy: float, ym: float, radius: float
) -> tuple[float, float]:
    """a and b, from ξ y′y and ξ y′μ. Rounding must not take a to zero."""
    a, b = yy, ym
    for j in range(rank):
        v = system[j, rank + 1]
        a -= v * v
        b += v * (system[j, rank] - radius * v)
    return max(a, 1e-14 * yy), b


@inlined
def draw_factors(
    stream: np.ndarray,
    work: Sample,
    rank: int,
    growth: float,
    momentum: float,
    factors: np.ndarray,
) -> float:
    """Draw f once r has grown by ``growth``. Return ξ f′Λ′Λ f = |U f|² − f′f."""
    system, step = work.system, work.step
    fluctuation(stream, system, rank, factors, 1.0, momentum, step)
    squares = 0.0
    for j in range(rank):
        step[j] += system[j, rank] + growth * system[j, rank + 1]
        squares += step[j] ** 2
    back_solve(system, rank, step, factors)
    return squares - inner(factors, factors, rank)
