"""The logit link, by Pólya-Gamma augmentation (Polson, Scott and Windle 2013).

Given ω_ik ~ PG(1, η_ik), the likelihood is that of a regression of ±½ / ω_ik on
η_ik with weights ω_ik. Every feature and sample then has its own Gram matrix,
which is why this link is slower than the probit.
"""

import numpy as np

from q2_arc._model.factors.regression import (
    Model,
    draw_block,
    factorise,
    new_scratch,
    tally_subjects,
)
from q2_arc._model.state import Stateful
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.linalg import (
    add_gram,
    back_solve,
    cholesky,
    clear,
    dot,
    fluctuation,
    project,
)
from q2_arc._numerics.random.polya_gamma import polya_gamma
from q2_arc._numerics.threads import Crew

MOMENTUM = 0.7


class Logit(Stateful):
    """``weights`` is ω by features, (d, n), in single precision, drawn afresh."""

    def __init__(self, sign: np.ndarray) -> None:
        self.weights = np.empty(sign.shape, np.float32)
        self._features, self._samples = (
            np.arange(count, dtype=np.uint32) for count in sign.shape
        )

    def update(
        self, crew: Crew, stream: np.ndarray, model: Model, sign: np.ndarray, kept: bool
    ) -> None:
        """Draw ω and θ feature by feature, then the factors."""
        features, samples = sign.shape
        cost = sign.size * (5 + model.size**2 / 40)
        shared = (model, sign, self.weights)
        draws = 60 * sign.size
        crew.split(_update_features, features, cost + draws, *shared, self._samples)
        if model.rank:
            crew.split(_update_samples, samples, cost, *shared, self._features)


@kernel
def _update_features(
    start: int,
    stop: int,
    model: Model,
    sign: np.ndarray,
    weights: np.ndarray,
    samples: np.ndarray,
) -> None:
    size, subjects = model.size, model.subject_effects.shape[1]
    scratch = new_scratch(model.scores.shape[1], subjects)
    own, response = np.empty(samples.size), np.empty(samples.size)
    for k in range(start, stop):
        for i in range(samples.size):
            mean = dot(model.theta[k], model.scores[i])
            if subjects:
                mean += model.subject_effects[k, model.subject[i]]
            weights[k, i] = polya_gamma(model.feature_streams[k], mean)
            own[i], response[i] = weights[k, i], 0.5 * sign[k, i]
        clear(scratch.system)
        add_gram(scratch.system, model.scores, samples, own, size, size)
        project(scratch.vector, model.scores, samples, response)
        for j in range(size):
            scratch.system[j, size] = scratch.vector[j]
        if subjects:
            tally_subjects(model, scratch, samples, own, response)
        factorise(model, scratch, k, 1.0)
        draw_block(model, scratch, k, 1.0, 1.0, MOMENTUM)


@kernel
def _update_samples(
    start: int,
    stop: int,
    model: Model,
    sign: np.ndarray,
    weights: np.ndarray,
    features: np.ndarray,
) -> None:
    rank, width = model.rank, model.scores.shape[1]
    subjects = model.subject_effects.shape[1]
    system, step, design = np.empty((width, width)), np.empty(width), np.zeros(width)
    own, response = np.empty(features.size), np.empty(features.size)
    for i in range(start, stop):
        scores = model.scores[i]
        for j in range(rank, model.size):
            design[j] = scores[j]
        for k in range(features.size):
            mean = dot(design, model.theta[k])
            if subjects:
                mean += model.subject_effects[k, model.subject[i]]
            own[k] = weights[k, i]
            response[k] = 0.5 * sign[k, i] - own[k] * mean
        clear(system)
        add_gram(system, model.theta, features, own, rank, rank)
        project(step, model.theta, features, response)
        for j in range(rank):
            system[j, j] += 1.0
            system[j, rank] = step[j] + model.factor_means[i, j]
        cholesky(system, rank, rank + 1)
        fluctuation(model.sample_streams[i], system, rank, scores, 1.0, MOMENTUM, step)
        for j in range(rank):
            step[j] += system[j, rank]
        back_solve(system, rank, step, scores)
