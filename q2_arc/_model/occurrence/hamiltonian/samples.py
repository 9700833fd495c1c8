"""The step of each f_i. Its mass matrix is I + its share of Λ′ diag(weights) Λ."""

import numpy as np

from q2_arc._model.factors.intercepts import intercepts
from q2_arc._model.factors.regression import Regression
from q2_arc._model.occurrence.hamiltonian.strata import Signs
from q2_arc._model.occurrence.hamiltonian.trajectory import glide, new_problems
from q2_arc._numerics.batches import add_product, new_batch
from q2_arc._numerics.jit import kernel
from q2_arc._numerics.linalg import add_gram
from q2_arc._numerics.rows import every_row
from q2_arc._numerics.simd import BATCH
from q2_arc._numerics.triangles import set_multiple


@kernel
def information(regression: Regression, weights: np.ndarray) -> np.ndarray:
    """Each stratum's Λ′ diag(weights) Λ, as the upper triangle of a system."""
    rank, (features, width) = regression.rank, regression.theta.shape
    result, everyone = np.zeros((len(weights), width, width)), every_row(features)
    for number in range(len(weights)):
        add_gram(
            result[number], regression.theta, everyone, weights[number], rank, rank
        )
    return result


@kernel
def glide_samples(
    start: int,
    stop: int,
    regression: Regression,
    theta: np.ndarray,
    systems: np.ndarray,
    signs: Signs,
    reach: np.ndarray,
) -> None:
    """Move those batches of samples.

    In single precision, ``theta`` is θ and ``systems`` the triangles of `information`.
    """
    (features, size), rank, scores = theta.shape, regression.rank, regression.scores
    batch, centre = new_problems(features, rank), new_batch(size)
    batch.precision.fill(1.0)
    for number in range(start, stop):
        first = number * BATCH
        streams = regression.sample_streams[first : first + BATCH]
        batch.offset.fill(0.0)
        for lane in range(len(streams)):
            i = first + lane
            set_multiple(batch.masses[lane], signs.share[i], systems[signs.stratum[i]])
            for j in range(rank):
                centre[j, lane] = regression.factor_means[i, j]
                batch.start[j, lane] = scores[i, j] - regression.factor_means[i, j]
            for j in range(rank, size):
                centre[j, lane] = scores[i, j]
            if regression.subject.size:
                for k in range(features):
                    batch.offset[k, lane] = intercepts(regression, k, i)
        add_product(batch.offset, theta, centre)
        glide(batch, theta[:, :rank], signs.by_samples[number], streams, reach[first:])
        for lane in range(len(streams)):
            for j in range(rank):
                scores[first + lane, j] += batch.change[j, lane]
