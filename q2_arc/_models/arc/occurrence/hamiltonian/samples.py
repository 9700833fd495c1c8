"""The step of each f_i. Its mass matrix is I + its share of Λ′ diag(weights) Λ."""

import numpy as np

from q2_arc._models.arc.occurrence.hamiltonian.strata import Signs
from q2_arc._models.arc.occurrence.hamiltonian.trajectory import (
    Batch,
    Gliders,
    glide,
    new_problems,
)
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.batches import Matrix, add_fitted, new_batch
from q2_arc._numerics.simd.triangles import set_multiple
from q2_arc._numerics.simd.vectors import BATCH


@kernel
def glide_samples(
    start: int,
    stop: int,
    regression: Regression,
    theta: Matrix,
    systems: np.ndarray,
    signs: Signs,
    gliders: Gliders,
) -> None:
    """Move those batches of samples. ``systems`` holds `information` as triangles."""
    rank, scores = regression.rank, regression.scores
    batch, z = new_problems(len(theta.rows), rank), new_batch(regression.size)
    batch.precision.fill(1.0)
    for number in range(start, stop):
        first = number * BATCH
        lanes = min(BATCH, len(scores) - first)
        batch.mean.fill(0.0)
        for lane in range(lanes):
            i = first + lane
            set_multiple(batch.masses[lane], signs.share[i], systems[signs.stratum[i]])
            _pose(batch, lane, regression, i, z)
        add_fitted(batch.mean, theta, z)
        glide(batch, theta, signs.by_samples[number], gliders, first)
        for lane in range(lanes):
            for j in range(rank):
                scores[first + lane, j] += batch.change[j, lane]


@leaf
def _pose(
    batch: Batch, lane: int, regression: Regression, i: int, z: np.ndarray
) -> None:
    """Set z_i, f_i about its prior mean, and the groupings' part of η."""
    for j in range(regression.size):
        z[j, lane] = regression.scores[i, j]
    for j in range(regression.rank):
        batch.start[j, lane] = regression.scores[i, j] - regression.factor_means[i, j]
    if regression.subject.size:
        for k in range(len(batch.mean)):
            batch.mean[k, lane] = intercepts(regression, k, i)
