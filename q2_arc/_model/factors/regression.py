"""One feature's coefficients θ and subject intercepts u, drawn as a block.

Both layers reduce to a weighted regression x = Z θ + u[subject] + noise, with
θ ~ N(θ₀, diag(1 / precision)) and u ~ N(0, ψ). The intercepts are eliminated
subject by subject, so the cost is linear in their number. Everything is
multiplied through by the noise variance.
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._numerics.jit import inlined, kernel, leaf
from q2_arc._numerics.linalg import (
    add_gram,
    add_multiple,
    back_solve,
    cholesky,
    clear,
    dot,
    fluctuation,
)
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.simd import LANES, fma, load, store, times, zeros

SUBJECT_SHAPE = 2.0


class Model(NamedTuple):
    """A layer's arrays, as kernels see them.

    The P columns are the q factors, the intercept, then the rest of the design.
    Rows are padded with at least one zero.

    Attributes
    ----------
    rank, size : int
        q and P.
    scores : (n, padded) array
        z_i = (f_i, w_i, h_i).
    theta : (d, padded) array
        θ_k = (λ_k, β_k, δ_k).
    precision : (d, padded) array
        The prior precision of each entry of θ.
    prior_intercept : (d,) array
        The prior mean of each intercept. That of the other entries is 0.
    factor_means : (n, q) array
        The prior mean of each sample's factors, whose covariance is I.
    subject : (n,) integer array
        Each sample's subject. Without subjects, S = 0.
    subject_effects : (d, S) array
        u_ks.
    subject_variance, subject_prior : (d,) arrays
        ψ_k ~ IG(SUBJECT_SHAPE, subject_prior[k]).
    sample_streams, feature_streams : (n, 1) and (d, 1) arrays
    """

    rank: int
    size: int
    scores: np.ndarray
    theta: np.ndarray
    precision: np.ndarray
    prior_intercept: np.ndarray
    factor_means: np.ndarray
    subject: np.ndarray
    subject_effects: np.ndarray
    subject_variance: np.ndarray
    subject_prior: np.ndarray
    sample_streams: np.ndarray
    feature_streams: np.ndarray


class Scratch(NamedTuple):
    """One thread's working memory.

    ``system`` holds Z′Z, with Z′x in column P, and ``sums`` the same for each
    subject's intercept: Σ z, with Σ x in column P.
    """

    system: np.ndarray
    vector: np.ndarray
    sums: np.ndarray
    seen: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray


@kernel
def new_scratch(width: int, subjects: int) -> Scratch:
    return Scratch(
        np.zeros((width, width)),
        np.zeros(width),
        np.zeros((subjects, width)),
        np.empty(subjects, np.uint32),
        np.zeros(subjects),
        np.zeros(subjects),
    )


@leaf
def tally_subjects(
    model: Model,
    scratch: Scratch,
    index: np.ndarray,
    weights: np.ndarray,
    response: np.ndarray,
) -> None:
    """Fill ``scratch.sums`` from samples ``index``, given weights × x."""
    clear(scratch.sums)
    for c in range(index.size):
        sums = scratch.sums[model.subject[index[c]]]
        add_multiple(sums, weights[c], model.scores[index[c]])
    for c in range(index.size):
        scratch.sums[model.subject[index[c]], model.size] += response[c]


@inlined
def factorise(model: Model, scratch: Scratch, k: int, noise: float) -> float:
    """Add feature k's prior, eliminate the subjects and factorise the system.

    Returns the part of x′x that θ and u explain when they are integrated out.
    """
    system, size, intercept = scratch.system, model.size, model.rank
    explained, count = 0.0, 0
    for s in range(scratch.sums.shape[0]):
        if scratch.sums[s, intercept] > 0.0:
            share = 1.0 / (
                scratch.sums[s, intercept] + noise / model.subject_variance[k]
            )
            explained += share * scratch.sums[s, size] ** 2
            scratch.seen[count], scratch.weights[count] = s, -share
            count += 1
    if count:
        seen = scratch.seen[:count]
        add_gram(system, scratch.sums, seen, scratch.weights, size, size + 1)
    for j in range(size):
        system[j, j] += noise * model.precision[k, j]
    pull = noise * model.precision[k, intercept] * model.prior_intercept[k]
    system[intercept, size] += pull
    cholesky(system, size, size + 1)
    for j in range(size):
        explained += system[j, size] ** 2
    return explained - pull * model.prior_intercept[k]


@inlined
def draw_block(
    model: Model, scratch: Scratch, k: int, noise: float, gain: float, momentum: float
) -> float:
    """Draw θ_k, ψ_k and u_k after `factorise`, for the response ``gain`` × x.

    With a gain of 1, returns the residual sum of squares less the part of x′x
    that `factorise` left unexplained.
    """
    system, size, step = scratch.system, model.size, scratch.vector
    stream, theta = model.feature_streams[k], model.theta[k]
    fluctuation(stream, system, size, theta, math.sqrt(noise), momentum, step)
    excess = 0.0
    for j in range(size):
        excess += step[j] ** 2
        step[j] += gain * system[j, size]
    back_solve(system, size, step, theta)
    for j in range(size):
        offset = theta[j] - (model.prior_intercept[k] if j == model.rank else 0.0)
        excess -= noise * model.precision[k, j] * offset * offset
    if scratch.sums.shape[0]:
        excess += _draw_subjects(model, scratch, k, noise, gain)
    return excess


@leaf
def _draw_subjects(
    model: Model, scratch: Scratch, k: int, noise: float, gain: float
) -> float:
    """Step ψ_k with u_k integrated out, then draw u_k."""
    stream, sums, residuals = model.feature_streams[k], scratch.sums, scratch.residuals
    old = model.subject_variance[k]
    reach = 1.0 if normal(stream) > 0.0 else 3.0 / math.sqrt(sums.shape[0])
    jump = reach * normal(stream)
    new = old * math.exp(jump)
    odds = -SUBJECT_SHAPE * jump - model.subject_prior[k] * (1.0 / new - 1.0 / old)
    excess = 0.0
    for s in range(sums.shape[0]):
        count = sums[s, model.rank]
        residuals[s] = gain * sums[s, model.size] - dot(sums[s], model.theta[k])
        if count > 0.0:
            before, after = noise + count * old, noise + count * new
            fit = residuals[s] ** 2 / noise
            odds += 0.5 * (
                fit * (new / after - old / before) - math.log(after / before)
            )
            excess += fit * noise * old / before
    variance = new if -odds < exponential(stream) else old
    model.subject_variance[k] = variance
    for s in range(sums.shape[0]):
        count = sums[s, model.rank]
        share = 1.0 / (count + noise / variance)
        effect = share * residuals[s] + math.sqrt(noise * share) * normal(stream)
        model.subject_effects[k, s] = effect
        excess += effect * (count * effect - 2.0 * residuals[s])
    return excess


@leaf
def prior_quadratic(model: Model, column: int, out: np.ndarray) -> None:
    """How θ's prior changes under θ_k → θ_k + θ_k[column] t.

    Its log density falls by Σ_j out[0, j] t_j + ½ out[1, j] t_j².
    """
    width = out.shape[1]
    for left in range(0, width, LANES):
        linear, square = zeros(), zeros()
        for k in range(model.theta.shape[0]):
            weight = model.theta[k, column]
            weighted = times(weight, load(model.precision, k * width + left))
            linear = fma(weighted, load(model.theta, k * width + left), linear)
            square = fma(weight, weighted, square)
        store(out, left, linear)
        store(out, width + left, square)
    for k in range(model.theta.shape[0]):
        pull = model.precision[k, model.rank] * model.prior_intercept[k]
        out[0, model.rank] -= model.theta[k, column] * pull
