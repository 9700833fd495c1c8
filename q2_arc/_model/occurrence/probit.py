"""The probit link, by Albert and Chib's latent normals."""

import math

import numpy as np

from q2_arc._model.factors.regression import Model, draw_block, factorise, new_scratch
from q2_arc._model.factors.shear import full_gram, subject_sums
from q2_arc._model.state import Stateful
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.linalg import copy, inner
from q2_arc._numerics.random.streams import add_normal, gamma
from q2_arc._numerics.random.truncated_normal import draw_latent
from q2_arc._numerics.threads import Crew

MOMENTUM = 0.95
# Matrix products go by fixed blocks, so that threads cannot change their rounding.
FEATURE_BLOCK, SAMPLE_BLOCK = 64, 512


class Probit(Stateful):
    """Z*_ik ~ N(z_i′θ_k + u, 1), positive where a feature is present.

    ``latent`` is Z* by features, (d, n), in single precision.
    """

    STATE = ("latent",)

    def __init__(self, sign: np.ndarray) -> None:
        self.latent = sign.astype(np.float32)

    def update(
        self, crew: Crew, stream: np.ndarray, model: Model, sign: np.ndarray, kept: bool
    ) -> None:
        """Draw Z* and θ feature by feature, then the factors.

        ``kept`` says whether Z* is still a draw given the current model.
        """
        features, samples = sign.shape
        scores = model.scores[:, : model.size].astype(np.float32)
        crew.split(
            _update_features,
            -(-features // FEATURE_BLOCK),
            sign.size * (2 + model.size / 20),
            model,
            scores,
            np.ascontiguousarray(scores.T),
            full_gram(model.scores, model.size),
            subject_sums(model, model.scores),
            sign,
            self.latent,
            MOMENTUM if kept else 0.0,
            MOMENTUM,
        )
        if model.rank:
            loadings = model.theta[:, : model.rank].astype(np.float32)
            pull = np.empty((model.rank, samples), np.float32)
            blocks, cost = -(-samples // SAMPLE_BLOCK), sign.size * model.rank / 40
            crew.split(self._project, blocks, cost, loadings, pull)
            _draw_factors(stream, model, pull.T)

    def _project(
        self, start: int, stop: int, loadings: np.ndarray, pull: np.ndarray
    ) -> None:
        for block in range(start, stop):
            rows = slice(block * SAMPLE_BLOCK, (block + 1) * SAMPLE_BLOCK)
            np.matmul(loadings.T, self.latent[:, rows], out=pull[:, rows])


def _draw_factors(stream: np.ndarray, model: Model, pull: np.ndarray) -> None:
    """Draw every o_i, given Ω′Z*_i in ``pull``. All share the precision I + Ω′Ω."""
    rank, size = model.rank, model.size
    cross = model.theta[:, :size].T @ model.theta[:, :rank]
    root = np.linalg.inv(np.linalg.cholesky(cross[:rank] + np.eye(rank)))
    linear = model.factor_means - model.scores[:, rank:size] @ cross[rank:]
    linear += pull
    if len(model.subject):
        linear -= (model.subject_effects.T @ model.theta[:, :rank])[model.subject]
    whitened = linear @ ((1 + MOMENTUM) * root.T)
    add_normal(stream, math.sqrt(1 - MOMENTUM**2), whitened.reshape(-1))
    factors = model.scores[:, :rank]
    factors *= -MOMENTUM
    factors += whitened @ root


@kernel
def _update_features(
    start: int,
    stop: int,
    model: Model,
    scores: np.ndarray,
    columns: np.ndarray,
    gram: np.ndarray,
    sums: np.ndarray,
    sign: np.ndarray,
    latent: np.ndarray,
    latent_momentum: float,
    momentum: float,
) -> None:
    """Draw Z*_k, rescale it with θ_k and u_k integrated out, and draw those.

    ``scores`` and ``columns`` are Z and Z′ in single precision.

    The rescaling is Liu and Wu's (1999): a gain g keeps every sign, and g² times
    the unexplained sum of squares is χ² with n degrees of freedom.
    """
    size, (features, samples) = model.size, sign.shape
    subjects = sums.shape[0]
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
                theta[row, j] = model.theta[first + row, j]
        np.dot(theta[:count], columns, mean[:count])
        for row in range(count):
            k = first + row
            for i in range(model.subject.size):
                mean[row, i] += model.subject_effects[k, model.subject[i]]
            stream = model.feature_streams[k]
            draw_latent(
                stream, mean[row], sign[k], latent_momentum, latent[k], bits, work
            )
        np.dot(latent[first : first + count], scores, projected[:count])

        for row in range(count):
            k = first + row
            cells = latent[k]
            for i in range(samples):
                wide[i] = cells[i]
            copy(scratch.system, gram)
            for j in range(size):
                scratch.system[j, size] = projected[row, j]
            copy(scratch.sums, sums)
            for i in range(model.subject.size):
                scratch.sums[model.subject[i], size] += wide[i]
            squares = inner(wide, wide, samples)
            left = max(squares - factorise(model, scratch, k, 1.0), 1e-6 * squares)
            gain = math.sqrt(
                2.0 * gamma(model.feature_streams[k], 0.5 * samples) / left
            )
            draw_block(model, scratch, k, 1.0, gain, momentum)
            for i in range(samples):
                cells[i] *= np.float32(gain)
