"""The step of each θ_k. With m odd cells among n, its mass matrix is

ODD Σ_odd z z′ + (1 + SHARED m) Z′Z / n + diag(π).
"""

import numpy as np

from q2_arc._models.arc.occurrence.hamiltonian.strata import ODD, Signs
from q2_arc._models.arc.occurrence.hamiltonian.stretch import Local, stretch_features
from q2_arc._models.arc.occurrence.hamiltonian.trajectory import (
    Batch,
    Gliders,
    glide,
    new_problems,
)
from q2_arc._models.regression.intercepts import add_intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.runtime.jit import kernel, leaf
from q2_arc._numerics.simd.batches import Matrix, add_fitted, take_lanes
from q2_arc._numerics.simd.triangles import add_rows_gram, new_portion, set_multiple
from q2_arc._numerics.simd.vectors import BATCH

SHARED = 0.05


@kernel
def glide_features(
    start: int,
    stop: int,
    regression: Regression,
    scores: Matrix,
    gram: np.ndarray,
    signs: Signs,
    local: Local,
    gliders: Gliders,
) -> None:
    """Step and stretch those batches. ``gram`` is the triangle of Z′Z."""
    (samples, width), theta = scores.rows.shape, regression.theta
    batch, portion = new_problems(samples, regression.size), new_portion(width)
    known, counts = np.zeros(samples, np.float32), np.empty(BATCH)
    for number in range(start, stop):
        first, sign = number * BATCH, signs.by_features[number]
        lanes = min(BATCH, len(theta) - first)
        batch.mean.fill(0.0)
        for lane in range(lanes):
            k = first + lane
            odd = signs.odd[signs.pointers[k] : signs.pointers[k + 1]]
            counts[lane] = odd.size
            _set_mass(batch.masses[lane], regression.size, scores, gram, odd, portion)
            _pose(batch, lane, regression, k, known)
        add_fitted(batch.mean, scores, batch.start)
        glide(batch, scores, sign, gliders, first)
        _take_steps(batch, theta[first : first + lanes])
        stretch_features(regression, first, batch, sign, counts[:lanes], local)


@leaf
def _set_mass(
    mass: np.ndarray,
    size: int,
    scores: Matrix,
    gram: np.ndarray,
    odd: np.ndarray,
    portion: np.ndarray,
) -> None:
    set_multiple(mass, (1.0 + SHARED * odd.size) / (ODD * len(scores.rows)), gram)
    add_rows_gram(mass, size, scores.rows, odd, portion)
    set_multiple(mass, ODD, mass)


@leaf
def _pose(
    batch: Batch, lane: int, regression: Regression, k: int, known: np.ndarray
) -> None:
    """Set θ_k, its prior and the groupings' part of η. ``known`` stays zero."""
    for j in range(regression.size):
        batch.start[j, lane] = regression.theta[k, j]
        batch.precision[j, lane] = regression.precision[k, j]
    if regression.subject.size:
        add_intercepts(regression, k, known)
        for i in range(known.size):
            batch.mean[i, lane], known[i] = known[i], 0.0


@leaf
def _take_steps(batch: Batch, theta: np.ndarray) -> None:
    """Bring θ and ``mean`` to where the steps have ended."""
    for lane in range(len(theta)):
        for j in range(len(batch.change)):
            theta[lane, j] += batch.change[j, lane]
    take_lanes(batch.mean, batch.moved, batch.accepted)
