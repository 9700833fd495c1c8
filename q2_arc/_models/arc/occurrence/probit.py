"""The probit link, by Albert and Chib's latent normals."""

import math

import numpy as np

from q2_arc._models.regression.intercepts import (
    add_intercepts,
    offset,
    standard_squares,
)
from q2_arc._models.regression.regression import (
    Regression,
    draw_block,
    factorise,
    new_scratch,
    subject_sums,
)
from q2_arc._numerics.linalg.dense import copy, inner
from q2_arc._numerics.linalg.rows import full_gram
from q2_arc._numerics.random.streams import add_normal, gamma
from q2_arc._numerics.random.truncated_normal import draw_latent
from q2_arc._numerics.runtime.jit import kernel
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._posterior.state import Stateful

MOMENTUM = 0.95
# Matrix products go by fixed blocks, so that threads cannot change their rounding.
FEATURE_BLOCK, SAMPLE_BLOCK = 64, 512


class Probit(Stateful):
    """x_ik ~ N(z_i′θ_k + u, 1), positive where a feature is present.

    ``latent`` is x by features, (d, n), in single precision. It is drawn ``afresh``
    where another update changes the signs or θ with x integrated out.
    """

    STATE = ("latent",)

    def __init__(self, sign: np.ndarray, afresh: bool = False) -> None:
        self.latent, self._afresh = sign.astype(np.float32), afresh
        self._forgotten = False

    def forget(self) -> None:
        """Have the next update draw x afresh, and so not depend on its values."""
        self._forgotten = True

    def update_features(
        self, crew: Crew, regression: Regression, sign: np.ndarray
    ) -> None:
        """Draw x_k, then θ_k, ψ_k and u_k."""
        scores = regression.scores[:, : regression.size].astype(np.float32)
        crew.split(
            draw_features,
            -(-len(sign) // FEATURE_BLOCK),
            sign.size * (2 + regression.size / 20),
            regression,
            scores,
            np.ascontiguousarray(scores.T),
            full_gram(regression.scores, regression.size),
            subject_sums(regression, regression.scores),
            sign,
            self.latent,
            0.0 if self._afresh or self._forgotten else MOMENTUM,
            MOMENTUM,
        )
        self._forgotten = False

    def update_samples(
        self, crew: Crew, stream: np.ndarray, regression: Regression, sign: np.ndarray
    ) -> None:
        """Draw every f_i."""
        rank, samples = regression.rank, sign.shape[1]
        loadings = regression.theta[:, :rank].astype(np.float32)
        pull = np.empty((rank, samples), np.float32)
        blocks, cost = -(-samples // SAMPLE_BLOCK), sign.size * rank / 40
        crew.split(self._project, blocks, cost, loadings, pull)
        _draw_factors(stream, regression, pull.T)

    def _project(
        self, start: int, stop: int, loadings: np.ndarray, pull: np.ndarray
    ) -> None:
        for block in range(start, stop):
            rows = slice(block * SAMPLE_BLOCK, (block + 1) * SAMPLE_BLOCK)
            np.matmul(loadings.T, self.latent[:, rows], out=pull[:, rows])


def _draw_factors(stream: np.ndarray, regression: Regression, pull: np.ndarray) -> None:
    """Draw every f_i, given Λ′x_i in ``pull``. All share the precision I + Λ′Λ."""
    rank, size = regression.rank, regression.size
    cross = regression.theta[:, :size].T @ regression.theta[:, :rank]
    root = np.linalg.inv(np.linalg.cholesky(cross[:rank] + np.eye(rank)))
    linear = regression.factor_means - regression.scores[:, rank:size] @ cross[rank:]
    linear += pull
    if len(regression.subject):
        linear -= (regression.subject_effects.T @ regression.theta[:, :rank])[
            regression.subject
        ]
    for levels in regression.others.levels:
        linear -= (regression.others.effects.T @ regression.theta[:, :rank])[levels]
    whitened = linear @ ((1 + MOMENTUM) * root.T)
    add_normal(stream, math.sqrt(1 - MOMENTUM**2), whitened.reshape(-1))
    factors = regression.scores[:, :rank]
    factors *= -MOMENTUM
    factors += whitened @ root


@kernel
def draw_features(
    start: int,
    stop: int,
    regression: Regression,
    scores: np.ndarray,
    columns: np.ndarray,
    gram: np.ndarray,
    sums: np.ndarray,
    sign: np.ndarray,
    latent: np.ndarray,
    latent_momentum: float,
    momentum: float,
) -> None:
    """Draw x_k, rescale it with θ_k and u_k integrated out, and draw those.

    ``scores`` and ``columns`` are Z and Z′ in single precision.

    The rescaling is Liu and Wu's (1999): a gain t keeps every sign, and t² times
    the unexplained sum of squares is χ² with n degrees of freedom. The intercepts of
    waiting groupings are rescaled with x_k, and each adds a square and a degree.
    """
    size, (features, samples) = regression.size, sign.shape
    subjects, others = sums.shape[0], regression.others
    waiting = others.effects.shape[1]
    scratch = new_scratch(gram.shape[0], subjects)
    theta = np.empty((FEATURE_BLOCK, size), np.float32)
    projected = np.empty((FEATURE_BLOCK, size), np.float32)
    mean = np.empty((FEATURE_BLOCK, samples), np.float32)
    bits, work = np.empty((samples + 1) // 2, np.uint64), np.empty(samples, np.float32)
    wide = np.empty(samples)
    for block in range(start, stop):
        first = block * FEATURE_BLOCK
        count = min(FEATURE_BLOCK, features - first)
        for row in range(count):
            for j in range(size):
                theta[row, j] = regression.theta[first + row, j]
        np.dot(theta[:count], columns, mean[:count])
        for row in range(count):
            k = first + row
            add_intercepts(regression, k, mean[row])
            stream = regression.feature_streams[k]
            draw_latent(
                stream, mean[row], sign[k], latent_momentum, latent[k], bits, work
            )
            if waiting:
                for i in range(samples):
                    mean[row, i] = latent[k, i] - offset(others, k, i)
        response = mean[:count] if waiting else latent[first : first + count]
        np.dot(response, scores, projected[:count])

        for row in range(count):
            k = first + row
            cells = latent[k]
            for i in range(samples):
                wide[i] = response[row, i]
            copy(scratch.system, gram)
            for j in range(size):
                scratch.system[j, size] = projected[row, j]
            copy(scratch.sums, sums)
            for i in range(regression.subject.size):
                scratch.sums[regression.subject[i], size] += wide[i]
            squares = inner(wide, wide, samples) + standard_squares(others, k)
            left = max(squares - factorise(regression, scratch, k, 1.0), 1e-6 * squares)
            shape = 0.5 * (samples + waiting)
            gain = math.sqrt(2.0 * gamma(regression.feature_streams[k], shape) / left)
            draw_block(regression, scratch, k, 1.0, gain, momentum)
            for i in range(samples):
                cells[i] *= np.float32(gain)
            for level in range(waiting):
                others.effects[k, level] *= gain
