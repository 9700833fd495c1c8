"""The logit link, by Pólya-Gamma augmentation (Polson, Scott and Windle 2013).

Given ω_ik ~ PG(1, η_ik), the likelihood is that of a regression of ±½ / ω_ik on
η_ik with weights ω_ik. Every feature and sample then has its own Gram matrix,
which is why this link is slower than the probit.
"""

import numpy as np

from q2_arc._models.regression.intercepts import offset
from q2_arc._models.regression.regression import (
    Regression,
    draw_block,
    factorise,
    new_scratch,
    tally_subjects,
)
from q2_arc._numerics.linalg.dense import (
    add_gram,
    back_solve,
    cholesky,
    clear,
    dot,
    fluctuation,
    project,
)
from q2_arc._numerics.random.polya_gamma import polya_gamma
from q2_arc._numerics.runtime.jit import kernel
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._posterior.state import Stateful

MOMENTUM = 0.7


class Logit(Stateful):
    """``omega`` is ω by features, (d, n), in single precision, and drawn afresh."""

    def __init__(self, sign: np.ndarray) -> None:
        self.omega = np.empty(sign.shape, np.float32)
        self._features, self._samples = (
            np.arange(count, dtype=np.uint32) for count in sign.shape
        )

    def update_features(
        self, crew: Crew, regression: Regression, sign: np.ndarray
    ) -> None:
        """Draw ω_k, then θ_k, ψ_k and u_k."""
        given = (regression, sign, self.omega, self._samples)
        cost = sign.size * (65 + regression.size**2 / 40)
        crew.split(draw_features, len(self._features), cost, *given)

    def update_samples(
        self, crew: Crew, stream: np.ndarray, regression: Regression, sign: np.ndarray
    ) -> None:
        """Draw each f_i, of precision I + Λ′ diag(ω_i) Λ, from its own stream."""
        given = (regression, sign, self.omega, self._features)
        cost = sign.size * (5 + regression.size**2 / 40)
        crew.split(_update_samples, len(self._samples), cost, *given)


@kernel
def draw_features(
    start: int,
    stop: int,
    regression: Regression,
    sign: np.ndarray,
    omega: np.ndarray,
    samples: np.ndarray,
) -> None:
    size, subjects = regression.size, regression.subject_effects.shape[1]
    scratch = new_scratch(regression.scores.shape[1], subjects)
    own, response = np.empty(samples.size), np.empty(samples.size)
    for k in range(start, stop):
        for i in range(samples.size):
            mean = dot(regression.theta[k], regression.scores[i])
            known = offset(regression.others, k, i)
            if subjects:
                mean += regression.subject_effects[k, regression.subject[i]] + known
            omega[k, i] = polya_gamma(regression.feature_streams[k], mean)
            own[i] = omega[k, i]
            response[i] = 0.5 * sign[k, i] - own[i] * known
        clear(scratch.system)
        add_gram(scratch.system, regression.scores, samples, own, size, size)
        project(scratch.vector, regression.scores, samples, response)
        for j in range(size):
            scratch.system[j, size] = scratch.vector[j]
        if subjects:
            tally_subjects(regression, scratch, samples, own, response)
        factorise(regression, scratch, k, 1.0)
        draw_block(regression, scratch, k, 1.0, 1.0, MOMENTUM)


@kernel
def _update_samples(
    start: int,
    stop: int,
    regression: Regression,
    sign: np.ndarray,
    omega: np.ndarray,
    features: np.ndarray,
) -> None:
    rank, width = regression.rank, regression.scores.shape[1]
    subjects = regression.subject_effects.shape[1]
    system, step, design = np.empty((width, width)), np.empty(width), np.zeros(width)
    own, response = np.empty(features.size), np.empty(features.size)
    for i in range(start, stop):
        scores = regression.scores[i]
        for j in range(rank, regression.size):
            design[j] = scores[j]
        for k in range(features.size):
            mean = dot(design, regression.theta[k])
            if subjects:
                mean += regression.subject_effects[k, regression.subject[i]]
                mean += offset(regression.others, k, i)
            own[k] = omega[k, i]
            response[k] = 0.5 * sign[k, i] - own[k] * mean
        clear(system)
        add_gram(system, regression.theta, features, own, rank, rank)
        project(step, regression.theta, features, response)
        for j in range(rank):
            system[j, j] += 1.0
            system[j, rank] = step[j] + regression.factor_means[i, j]
        cholesky(system, rank, rank + 1)
        fluctuation(
            regression.sample_streams[i], system, rank, scores, 1.0, MOMENTUM, step
        )
        for j in range(rank):
            step[j] += system[j, rank]
        back_solve(system, rank, step, scores)
