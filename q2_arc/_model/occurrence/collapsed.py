"""Moves of a feature's probit regression, with its latent values integrated out.

Cells far from zero say little about θ_k, but their latent values pin it. That leaves
two slow directions, which take Metropolis steps on the likelihood Π_i Φ(±η_ik):

    shift    η_ik → η_ik + c in one level of a covariate, through θ_k alone
    stretch  (θ_k, u_k, ψ_k) → (t θ_k, t u_k, t² ψ_k), so that η_k → t η_k

The first is slow where a feature is never or always seen in a level, and the second
where it is rare, or its factors and subjects predict it well. The latent values are
then drawn afresh, which halts their over-relaxation. So features take turns.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._model.factors.intercepts import (
    add_intercepts,
    scale_intercepts,
    scaling_terms,
)
from q2_arc._model.factors.regression import Regression
from q2_arc._model.state import Stateful
from q2_arc._numerics.jit import kernel, leaf, summing
from q2_arc._numerics.random.streams import exponential, normal
from q2_arc._numerics.random.truncated_normal import draw_latent
from q2_arc._numerics.single import minus_log, normal_cdf
from q2_arc._numerics.threads import Crew

# A feature is moved once in this many sweeps.
PERIOD = 4
PROPOSALS = 3
# A level is shifted if under this share of its cells are present, or are absent.
LOPSIDED = 0.1
_BLOCK = 32


class Levels(NamedTuple):
    """Level l holds ``samples`` from pointers[l] on; ``steps[l]`` raises it by 1."""

    pointers: np.ndarray
    samples: np.ndarray
    steps: np.ndarray


def find_levels(design: np.ndarray) -> Levels:
    """The levels of the categorical covariates, with steps in the design's columns.

    Each is a column of two values, or the reference of a run of those that never meet.
    """
    basis = np.eye(design.shape[1])
    runs: list[list[np.ndarray]] = []
    for j, values in enumerate(map(np.unique, design.T)):
        if len(values) == 2:
            step = (basis[j] - values[0] * basis[0]) / (values[1] - values[0])
            if not runs or np.max(design @ (sum(runs[-1]) + step)) > 1.5:
                runs.append([])
            runs[-1].append(step)
    steps = [step for run in runs for step in (*run, basis[0] - sum(run))]
    members = [np.flatnonzero(design @ step > 0.5) for step in steps]
    return Levels(
        np.cumsum([0, *map(len, members)]),
        np.concatenate([[], *members]).astype(np.uint32),
        np.reshape(steps, (-1, len(basis))),
    )


class Collapsed(Stateful):
    """``turn`` is the first of the features that the next sweep moves."""

    STATE = ("turn",)

    def __init__(self, design: np.ndarray) -> None:
        self.levels, self.turn = find_levels(design), 0

    def update(
        self,
        crew: Crew,
        regression: Regression,
        mixing: np.ndarray,
        sign: np.ndarray,
        latent: np.ndarray,
    ) -> None:
        """``mixing`` is the A that makes Z's later columns from the design, as W A."""
        steps = np.zeros((len(self.levels.steps), regression.size))
        steps[:, regression.rank :] = np.linalg.solve(mixing, self.levels.steps.T).T
        features = np.arange(self.turn, len(sign), PERIOD)
        self.turn = (self.turn + 1) % PERIOD
        if len(features):
            crew.split(
                _move_features,
                -(-len(features) // _BLOCK),
                sign.size / PERIOD * (8 + regression.size / 40),
                features,
                regression,
                regression.scores[:, : regression.size].T.astype(float32, order="C"),
                self.levels._replace(steps=steps),
                sign,
                latent,
            )


@summing
def _log_likelihood(sign: np.ndarray, mean: np.ndarray, t: float, c: float) -> float:
    """At t η + c."""
    gain, shift, total = float32(t), float32(c), 0.0
    for i in range(sign.size):
        chance = normal_cdf(float32(sign[i]) * (gain * mean[i] + shift))
        total -= float(minus_log(chance))
    return total


@leaf
def _fewer(sign: np.ndarray) -> int:
    """How many cells are present, or how many are absent if that is fewer."""
    present = 0
    for i in range(sign.size):
        present += 1 if sign[i] > 0 else 0
    return min(present, sign.size - present)


@leaf
def _shift(
    regression: Regression, k: int, step: np.ndarray, sign: np.ndarray, mean: np.ndarray
) -> float:
    """Draw c in θ_k → θ_k + c ``step``, given the cells of the level that it raises."""
    stream, theta = regression.feature_streams[k], regression.theta[k]
    square, linear = 0.0, 0.0
    for j in range(step.size):
        square += regression.precision[k, j] * step[j] ** 2
        linear += regression.precision[k, j] * step[j] * theta[j]
    reach = 2.0 / math.sqrt(square + 3.0 * _fewer(sign))
    c, height = 0.0, _log_likelihood(sign, mean, 1.0, 0.0)
    for _ in range(PROPOSALS):
        new = c + reach * normal(stream)
        density = _log_likelihood(sign, mean, 1.0, new)
        density -= new * (linear + 0.5 * square * new)
        if height - density < exponential(stream):
            c, height = new, density
    for j in range(step.size):
        theta[j] += c * step[j]
    return c


@leaf
def _stretch(
    regression: Regression, k: int, sign: np.ndarray, mean: np.ndarray
) -> float:
    """Draw t, and apply it."""
    stream, theta = regression.feature_streams[k], regression.theta[k]
    exponent, inverse = scaling_terms(regression, k)
    exponent, square = exponent + regression.size, 0.0
    for j in range(regression.size):
        square += regression.precision[k, j] * theta[j] ** 2
    reach = 2.0 / math.sqrt(2.0 * regression.size + _fewer(sign))
    t, height = 1.0, _log_likelihood(sign, mean, 1.0, 0.0) - 0.5 * square - inverse
    for _ in range(PROPOSALS):
        new = t * math.exp(reach * normal(stream))
        density = _log_likelihood(sign, mean, new, 0.0) + exponent * math.log(new)
        density -= 0.5 * square * new**2 + inverse / new**2
        if height - density < exponential(stream):
            t, height = new, density
    for j in range(regression.size):
        theta[j] *= t
    scale_intercepts(regression, k, t)
    return t


@kernel
def _move_features(
    start: int,
    stop: int,
    features: np.ndarray,
    regression: Regression,
    columns: np.ndarray,
    levels: Levels,
    sign: np.ndarray,
    latent: np.ndarray,
) -> None:
    """Shift, stretch and draw x_k. ``columns`` is Z′ in single precision."""
    size, samples = columns.shape
    theta, means = (
        np.empty((_BLOCK, size), float32),
        np.empty((_BLOCK, samples), float32),
    )
    bits, work = np.empty((samples + 1) // 2, np.uint64), np.empty(samples, float32)
    signs = np.empty(samples, np.int8)
    for block in range(start, stop):
        own = features[block * _BLOCK : (block + 1) * _BLOCK]
        for row in range(own.size):
            for j in range(size):
                theta[row, j] = regression.theta[own[row], j]
        np.dot(theta[: own.size], columns, means[: own.size])
        for row in range(own.size):
            k, mean = own[row], means[row]
            add_intercepts(regression, k, mean)
            for level in range(levels.steps.shape[0]):
                index = levels.samples[
                    levels.pointers[level] : levels.pointers[level + 1]
                ]
                for c in range(index.size):
                    signs[c], work[c] = sign[k, index[c]], mean[index[c]]
                cells = signs[: index.size]
                if _fewer(cells) < LOPSIDED * index.size:
                    shift = _shift(regression, k, levels.steps[level], cells, work)
                    for i in index:
                        mean[i] += shift
            gain = float32(_stretch(regression, k, sign[k], mean))
            for i in range(samples):
                mean[i] *= gain
            stream = regression.feature_streams[k]
            draw_latent(stream, mean, sign[k], 0.0, latent[k], bits, work)
