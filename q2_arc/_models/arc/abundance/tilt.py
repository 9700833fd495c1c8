"""A move that tilts the radii along the design and the factors.

Given θ the radii are pinned, and given the radii θ is, so Gibbs steps creep
along r_i → r_i exp(z_i′t), θ_k → θ_k + c_k t, where c_k is the intercept. That
is the direction of an effect or factor that scales every feature together.
"""

import math

import numpy as np

from q2_arc._models.arc.abundance.radius import LOAD_ERROR
from q2_arc._models.regression.regression import Regression, prior_quadratic
from q2_arc._numerics.linalg.dense import (
    add_gram,
    add_multiple,
    back_solve,
    cholesky,
    clear,
    dot,
    isolate,
)
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.runtime.jit import inlined, kernel


@inlined
def _residuals(products: np.void, s: float) -> tuple[float, float, float]:
    """e′e, e′ė and ė′ė for one sample, after e → e + (eˢ − 1) x − s c."""
    xx, xe, xc = products["xx"], products["xe"], products["xc"]
    ec, cc, ee = products["ec"], products["cc"], products["ee"]
    grown = math.exp(s)
    more = grown - 1.0
    on_x, on_c = xe + more * xx - s * xc, ec + more * xc - s * cc
    return (
        max(ee + more * (xe + on_x) - s * (ec + on_c), 0.0),
        grown * on_x - on_c,
        max(grown * (grown * xx - 2.0 * xc) + cc, 0.0),
    )


@kernel
def _newton_system(
    tilt: np.ndarray,
    regression: Regression,
    counts: np.ndarray,
    products: np.ndarray,
    dof: float,
    misfit: np.ndarray,
    prior: np.ndarray,
    system: np.ndarray,
) -> float:
    """Factorise the Gauss-Newton system at ``tilt``; return the log density there."""
    size, samples = regression.size, counts.size
    gradient, curvature = np.zeros(tilt.size), np.empty(samples)
    index = np.empty(samples, np.uint32)
    density = 0.0
    for i in range(samples):
        s = dot(tilt, regression.scores[i])
        squares, rise, bend = _residuals(products[i], s)
        weight, cost = 1.0, squares
        if dof < math.inf:
            weight = (dof + counts[i]) / (dof + squares)
            cost = (dof + counts[i]) * math.log1p(squares / dof)
            bend -= 2.0 * rise * rise / (dof + squares)
        density += counts[i] * s - 0.5 * cost
        slope = counts[i] - weight * rise
        index[i], curvature[i] = i, max(weight * bend + counts[i], 1.0)
        if not math.isnan(misfit[i]):
            density -= 0.5 * ((misfit[i] + s) / LOAD_ERROR) ** 2
            slope -= (misfit[i] + s) / LOAD_ERROR**2
            curvature[i] += LOAD_ERROR**-2
        add_multiple(gradient, slope, regression.scores[i])
    clear(system)
    add_gram(system, regression.scores, index, curvature, size, size)
    for j in range(size):
        density -= tilt[j] * (prior[0, j] + 0.5 * prior[1, j] * tilt[j])
        system[j, size] = gradient[j] - prior[0, j] - prior[1, j] * tilt[j]
        system[j, j] += prior[1, j]
    isolate(system, size, regression.rank)
    cholesky(system, size, size + 1)
    return density


@kernel
def tilt_radii(
    stream: np.ndarray,
    regression: Regression,
    counts: np.ndarray,
    products: np.ndarray,
    dof: float,
    radius: np.ndarray,
    measured: np.ndarray,
) -> bool:
    """Propose t by a Newton step, and accept it by the Metropolis-Hastings rule.

    ``products`` are the PRODUCTS of the samples, just updated. The density
    of t holds exp(Σ_i m_i z_i′t), from r^(m−1) and the Jacobian, with m in
    ``counts``. The samples' ξ, of ``dof`` ν, are integrated out, and
    the sums of squares that they must be drawn from again are kept up to date.
    Returns whether the move was made.
    """
    size, width = regression.size, regression.scores.shape[1]
    prior, system = np.empty((2, width)), np.empty((width, width))
    tilt, misfit = np.zeros(width), np.empty(radius.size)
    for i in range(radius.size):
        blank = math.isnan(measured[i])
        misfit[i] = math.nan if blank else math.log(radius[i]) - measured[i]
    prior_quadratic(regression, regression.rank, prior)

    odds = -_newton_system(
        tilt, regression, counts, products, dof, misfit, prior, system
    )
    for j in range(size):
        noise = 0.0 if j == regression.rank else normal(stream)
        tilt[j] = system[j, size] + noise
        odds += 0.5 * noise * noise - math.log(system[j, j])
    back_solve(system, size, tilt, tilt)
    odds += _newton_system(
        tilt, regression, counts, products, dof, misfit, prior, system
    )
    for j in range(size):
        noise = system[j, size]
        for other in range(j, size):
            noise += system[j, other] * tilt[other]
        odds -= 0.5 * noise * noise - math.log(system[j, j])
    if not -odds < exponential(stream):
        return False
    for i in range(radius.size):
        s = dot(tilt, regression.scores[i])
        radius[i] *= math.exp(s)
        products[i]["ee"] = _residuals(products[i], s)[0]
    for k in range(regression.theta.shape[0]):
        add_multiple(regression.theta[k], regression.theta[k, regression.rank], tilt)
    return True
