"""The abundance layer's update of each feature: θ_k, u_k and σ_k².

It regresses x_ik = r_i y_ik on z_i, over the samples that hold the feature. After θ_k,
ψ_k and u_k, with m cells and residuals e,

    σ_k² ~ IG(shape + m / 2, scale_k + e′e / 2).

The two kernels make the same draw, in single and in double precision.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._models.arc.abundance.cells import Compressed
from q2_arc._models.arc.abundance.increments import (
    Increments,
    apply_change,
    draw_noise,
    find_changes,
    is_sound,
    new_increments,
    solve,
)
from q2_arc._models.regression.intercepts import offset
from q2_arc._models.regression.regression import (
    Regression,
    draw_block,
    factorise,
    new_scratch,
    residual_squares,
    tally_subjects,
)
from q2_arc._numerics.linalg.dense import inner, normal_equations
from q2_arc._numerics.random.streams import relaxed_gamma
from q2_arc._numerics.runtime.jit import inlined, kernel, leaf
from q2_arc._numerics.simd.triangles import residual_gram
from q2_arc._numerics.simd.vectors import BATCH


class Features(NamedTuple):
    """The cells by columns, each library's r √ξ, and σ² with its prior."""

    cells: Compressed
    radius: np.ndarray
    uniqueness: np.ndarray
    shape: float
    scale: np.ndarray
    momentum: float


@kernel
def update_feature_batches(
    start: int,
    stop: int,
    regression: Regression,
    scores: np.ndarray,
    features: Features,
    due: np.ndarray,
) -> None:
    """Update those batches, where there are no subjects. The declined stay ``due``.

    ``scores`` holds z √ξ in single precision.
    """
    work = new_increments(regression.size, regression.size + 1, scores.shape[1])
    x, signal = np.empty(features.radius.size), np.empty(BATCH)
    for first in range(start * BATCH, stop * BATCH, BATCH):
        _update_batch(first, regression, scores, features, due, work, x, signal)


@leaf
def _update_batch(
    first: int,
    regression: Regression,
    scores: np.ndarray,
    features: Features,
    due: np.ndarray,
    work: Increments,
    x: np.ndarray,
    signal: np.ndarray,
) -> None:
    (pointers, positions, _), noise = features.cells, features.uniqueness
    lanes, streams = min(BATCH, due.size - first), regression.feature_streams
    for lane in range(lanes):
        k = first + lane
        index = positions[pointers[k] : pointers[k + 1]]
        _set_response(x, features, k)
        signal[lane] = inner(x, x, index.size) / (index.size * noise[k])
        _pose(work, lane, regression, k, noise[k])
        gram, portion, point = work.grams[lane], work.portion, work.point
        residual_gram(gram, work.height, scores, index, portion, point, x, None)
    solve(work)
    for lane in range(lanes):
        k = first + lane
        due[k] = not is_sound(work, lane, signal[lane])
        if not due[k]:
            draw_noise(streams[k], work, lane, noise[k], features.momentum)
    find_changes(work, features.momentum)
    for lane in range(lanes):
        k = first + lane
        if not due[k]:
            apply_change(work, lane, regression.theta[k])
            _draw_uniqueness(streams[k], features, k, work.squares[lane])


@inlined
def _pose(
    work: Increments, lane: int, regression: Regression, k: int, noise: float
) -> None:
    theta, precision, rank = (
        regression.theta[k],
        regression.precision[k],
        regression.rank,
    )
    for j in range(regression.size):
        work.point[j] = work.offset[j, lane] = theta[j]
        work.ridge[j, lane] = noise * precision[j]
    work.offset[rank, lane] = theta[rank] - regression.prior_intercept[k]


@kernel
def update_features(
    start: int, stop: int, regression: Regression, features: Features, due: np.ndarray
) -> None:
    """Update those that are ``due``. ``regression.scores`` come multiplied by √ξ."""
    scores, rank, size = regression.scores, regression.rank, regression.size
    subjects = regression.subject_effects.shape[1]
    scratch = new_scratch(scores.shape[1], subjects)
    x, roots = np.empty(features.radius.size), np.empty(features.radius.size)
    pointers, positions, _ = features.cells
    for k in range(start, stop):
        if not due[k]:
            continue
        index = positions[pointers[k] : pointers[k + 1]]
        _set_response(x, features, k)
        if regression.others.effects.size:
            for c in range(index.size):
                x[c] -= scores[index[c], rank] * offset(regression.others, k, index[c])
        noise, variance = features.uniqueness[k], regression.subject_variance[k]
        normal_equations(scratch.system, scores, index, x, size)
        xx = inner(x, x, index.size)
        if subjects:
            for c in range(index.size):
                roots[c] = scores[index[c], rank]  # the intercept's column
                x[c] *= roots[c]
            tally_subjects(regression, scratch, index, roots, x)
        left = xx - factorise(regression, scratch, k, noise)
        draw_block(regression, scratch, k, noise, 1.0, features.momentum)
        squares = residual_squares(regression, scratch, k, noise, variance, left)
        _draw_uniqueness(regression.feature_streams[k], features, k, squares)


@inlined
def _set_response(x: np.ndarray, features: Features, k: int) -> None:
    cells = features.cells
    first, last = cells.pointers[k], cells.pointers[k + 1]
    index, direction = cells.positions[first:last], cells.direction[first:last]
    for c in range(index.size):
        x[c] = features.radius[index[c]] * direction[c]


@inlined
def _draw_uniqueness(
    stream: np.ndarray, features: Features, k: int, squares: float
) -> None:
    count = features.cells.pointers[k + 1] - features.cells.pointers[k]
    shape = features.shape + 0.5 * count
    scale = features.scale[k] + 0.5 * max(squares, 0.0)
    old = scale / features.uniqueness[k]
    features.uniqueness[k] = scale / relaxed_gamma(
        stream, shape, old, features.momentum
    )
