"""One feature's coefficients θ and subject intercepts u, drawn as a block.

Both layers reduce to a weighted regression x = Z θ + u[subject] + noise, with
θ ~ N(θ₀, diag(1 / π)) and u ~ N(0, ψ). The intercepts are eliminated
subject by subject, so the cost is linear in their number. Everything is
multiplied through by the noise variance. The intercepts of any `Others` are taken
off x first.
"""

import math
from typing import NamedTuple

import numpy as np

from q2_arc._numerics.linalg.dense import (
    add_gram,
    add_multiple,
    back_solve,
    cholesky,
    clear,
    dot,
    fluctuation,
)
from q2_arc._numerics.linalg.rows import group_sums, weighted_moments
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf

SUBJECT_SHAPE = 2.0


class Others(NamedTuple):
    """The groupings that wait while another is the subjects; see `groupings`.

    Attributes
    ----------
    levels : (R, n) integer array
        Each sample's column of ``effects``, in each of the R groupings.
    bounds : (R + 1,) integer array
        Where each grouping's columns begin.
    effects : (d, levels) array
    variance, prior : (R, d) arrays
        As ``subject_variance`` and ``subject_prior``.
    """

    levels: np.ndarray
    bounds: np.ndarray
    effects: np.ndarray
    variance: np.ndarray
    prior: np.ndarray


class Regression(NamedTuple):
    """A layer's arrays, as kernels see them.

    The P columns are the q factors, the intercept, then the rest of the design.
    Rows are padded with at least one zero.

    Attributes
    ----------
    rank, size : int
        q and P.
    scores : (n, padded) array
        z_i = (f_i, w_i).
    theta : (d, padded) array
        θ_k = (λ_k, β_k).
    precision : (d, padded) array
        π, the prior precision of each entry of θ.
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
    others : Others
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
    others: Others
    sample_streams: np.ndarray
    feature_streams: np.ndarray


class Scratch(NamedTuple):
    """One thread's working memory.

    ``system`` holds Z′Z, with Z′x in column P, and ``sums`` the same for each
    subject's intercept: Σ z, with Σ x in column P. A draw leaves its noise in
    ``fluctuation``, and each subject's Σ (x − z′θ) in ``residuals``.
    """

    system: np.ndarray
    vector: np.ndarray
    fluctuation: np.ndarray
    sums: np.ndarray
    seen: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray


@kernel
def new_scratch(width: int, subjects: int) -> Scratch:
    return Scratch(
        np.zeros((width, width)),
        np.zeros(width),
        np.zeros(width),
        np.zeros((subjects, width)),
        np.empty(subjects, np.uint32),
        np.zeros(subjects),
        np.zeros(subjects),
    )


@kernel
def subject_sums(regression: Regression, rows: np.ndarray) -> np.ndarray:
    """The sum of the samples' ``rows`` for each subject."""
    return group_sums(rows, regression.subject, regression.subject_effects.shape[1])


@leaf
def tally_subjects(
    regression: Regression,
    scratch: Scratch,
    index: np.ndarray,
    weights: np.ndarray,
    response: np.ndarray,
) -> None:
    """Fill ``scratch.sums`` from samples ``index``, given weights × x."""
    clear(scratch.sums)
    for c in range(index.size):
        sums = scratch.sums[regression.subject[index[c]]]
        add_multiple(sums, weights[c], regression.scores[index[c]])
    for c in range(index.size):
        scratch.sums[regression.subject[index[c]], regression.size] += response[c]


@inlined
def factorise(regression: Regression, scratch: Scratch, k: int, noise: float) -> float:
    """Add feature k's prior, eliminate the subjects and factorise the system.

    Returns the part of x′x that θ and u explain when they are integrated out.
    """
    system, size, intercept = scratch.system, regression.size, regression.rank
    explained, count = 0.0, 0
    for s in range(scratch.sums.shape[0]):
        if scratch.sums[s, intercept] > 0.0:
            share = 1.0 / (
                scratch.sums[s, intercept] + noise / regression.subject_variance[k]
            )
            explained += share * scratch.sums[s, size] ** 2
            scratch.seen[count], scratch.weights[count] = s, -share
            count += 1
    if count:
        seen = scratch.seen[:count]
        add_gram(system, scratch.sums, seen, scratch.weights, size, size + 1)
    for j in range(size):
        system[j, j] += noise * regression.precision[k, j]
    pull = noise * regression.precision[k, intercept] * regression.prior_intercept[k]
    system[intercept, size] += pull
    cholesky(system, size, size + 1)
    for j in range(size):
        explained += system[j, size] ** 2
    return explained - pull * regression.prior_intercept[k]


@inlined
def draw_block(
    regression: Regression,
    scratch: Scratch,
    k: int,
    noise: float,
    gain: float,
    momentum: float,
) -> None:
    """Draw θ_k, ψ_k and u_k after `factorise`, for the response ``gain`` × x."""
    system, size, step = scratch.system, regression.size, scratch.vector
    stream, theta = regression.feature_streams[k], regression.theta[k]
    spread = math.sqrt(noise)
    fluctuation(stream, system, size, theta, spread, momentum, scratch.fluctuation)
    for j in range(size):
        step[j] = scratch.fluctuation[j] + gain * system[j, size]
    back_solve(system, size, step, theta)
    if scratch.sums.shape[0]:
        _draw_subjects(regression, scratch, k, noise, gain)


@leaf
def _draw_subjects(
    regression: Regression, scratch: Scratch, k: int, noise: float, gain: float
) -> None:
    """Step log ψ_k with u_k integrated out, then draw u_k.

    A subject of weight n has residuals that sum to e ~ N(0, n (σ² + n ψ)), and
    u | ψ ~ N(h e, h σ²), with h = 1 / (n + σ² / ψ).
    """
    sums, residuals = scratch.sums, scratch.residuals
    stream, theta = regression.feature_streams[k], regression.theta[k]
    old, scale = regression.subject_variance[k], regression.subject_prior[k]
    reach = 1.0 if normal(stream) > 0.0 else 3.0 / math.sqrt(sums.shape[0])
    jump = reach * normal(stream)
    new = old * math.exp(jump)
    odds = -SUBJECT_SHAPE * jump - scale * (1.0 / new - 1.0 / old)
    for s in range(sums.shape[0]):
        count = sums[s, regression.rank]
        residuals[s] = gain * sums[s, regression.size] - dot(sums[s], theta)
        if count > 0.0:
            before, after = noise + count * old, noise + count * new
            fit = residuals[s] ** 2 / noise
            odds += 0.5 * (
                fit * (new / after - old / before) - math.log(after / before)
            )
    variance = new if -odds < exponential(stream) else old
    regression.subject_variance[k] = variance
    for s in range(sums.shape[0]):
        share = 1.0 / (sums[s, regression.rank] + noise / variance)
        effect = share * residuals[s] + math.sqrt(noise * share) * normal(stream)
        regression.subject_effects[k, s] = effect


@inlined
def residual_squares(
    regression: Regression,
    scratch: Scratch,
    k: int,
    noise: float,
    variance: float,
    unexplained: float,
) -> float:
    """|x − Z θ − u|² after `draw_block` with a gain of 1, without a pass over x.

    ``unexplained`` is x′x less what `factorise` returned, when ψ was ``variance``.
    That is the least, over θ and u, of the squares plus the priors' penalties. The
    drawn θ adds its fluctuation's squares to it. Then θ's penalty is taken off, and
    each subject's best intercept is exchanged for the drawn one.
    """
    theta, intercept = regression.theta[k], regression.rank
    of_theta = 0.0
    for j in range(regression.size):
        of_theta += scratch.fluctuation[j] ** 2
    for j in range(regression.size):
        offset = theta[j] - (regression.prior_intercept[k] if j == intercept else 0.0)
        of_theta -= noise * regression.precision[k, j] * offset * offset

    sums, residuals, of_subjects = scratch.sums, scratch.residuals, 0.0
    for s in range(sums.shape[0]):
        if sums[s, intercept] > 0.0:
            fit = residuals[s] ** 2 / noise
            of_subjects += (
                fit * noise * variance / (noise + sums[s, intercept] * variance)
            )
    for s in range(sums.shape[0]):
        effect = regression.subject_effects[k, s]
        of_subjects += effect * (sums[s, intercept] * effect - 2.0 * residuals[s])
    return unexplained + (of_theta + of_subjects)


@leaf
def prior_quadratic(regression: Regression, column: int, out: np.ndarray) -> None:
    """How θ's prior changes under θ_k → θ_k + θ_k[column] t.

    Its log density falls by Σ_j out[0, j] t_j + ½ out[1, j] t_j².
    """
    theta, precision, intercept = (
        regression.theta,
        regression.precision,
        regression.rank,
    )
    weighted_moments(out, theta, precision, column)
    for k in range(theta.shape[0]):
        pull = precision[k, intercept] * regression.prior_intercept[k]
        out[0, intercept] -= theta[k, column] * pull
