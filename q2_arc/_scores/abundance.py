"""Each feature's log amount where it is present, given its sample.

    log amount_ik = w_i′β_k + u_ks + g_k o_i + ε_ik

The offset o_i is what closure adds to every feature of a sample. Its slope g_k is 1,
but less in a feature at the limit of detection, whose low amounts are not seen.
"""

import numpy as np
from scipy import sparse

from q2_arc._scores.amounts import places, spread_out
from q2_arc._scores.frame import Frame
from q2_arc._scores.regression import Columns, Regression

# A standardised covariate's effect is about as large as the cells' own spread.
_RIDGE = 0.5
# The offsets are read off this many of the commonest features, in so many rounds.
_MOST_FEATURES, _ROUNDS = 500, 4
# A feature's variance is pooled with this many cells of the usual variance.
_POOLED_CELLS = 4
# A measured load is good to about 10%. Without one, an offset may be anything.
LOAD_PRECISION, FLAT_PRECISION = 100.0, 0.1
# The prior spread of g, in units of the cells' own, if nearly all are zeros.
_SLOPE_SPREAD = 3.0
_GROUP_ROUNDS = 3


def ranks(logs: sparse.csc_matrix, columns: Columns) -> np.ndarray:
    """Each stored cell's place in (0, 1) among its feature's residuals.

    The last of the ``columns`` is the offset.
    """
    rows, features = places(logs)
    residuals, _ = _regress(spread_out(logs, 1), spread_out(logs, logs.data), columns)
    residuals = residuals[rows, features].astype(float)
    order = np.argsort(features * (2 * np.abs(residuals).max() + 1) + residuals)
    place = np.empty(len(order))
    place[order] = np.arange(len(order)) - logs.indptr[features]
    return (place + 0.5) / np.diff(logs.indptr)[features]


def draw_offsets(
    logs: sparse.csc_matrix, frame: Frame, prior: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A draw from the posterior of each sample's offset, given its prior precision.

    The best estimate would take up a share of every feature's own noise, which leaves
    all pairs a little negative, as centred log-ratios are. A draw puts that back.
    """
    counts = np.diff(logs.indptr)
    common = np.argsort(-counts, kind="stable")[:_MOST_FEATURES]
    logs, counts = logs[:, common], counts[common]
    present, values = spread_out(logs, 1), spread_out(logs, logs.data)
    offsets = np.zeros(frame.samples)
    spare = np.maximum(counts - _parameters(present, frame), 0)
    for _ in range(_ROUNDS):
        columns = Columns.of(frame.groupings, frame.basis, offsets)
        residuals, slopes = _regress(present, values, columns)
        squares = np.einsum("ik,ik->k", residuals, residuals)
        usual = max(squares.sum() / max(spare.sum(), 1), 1e-6)
        weights = (spare + _POOLED_CELLS) / (squares + _POOLED_CELLS * usual)
        weights *= slopes * spare / counts
        precision = present @ (weights * slopes).astype(np.float32)
        evidence = residuals @ weights.astype(np.float32) + precision * offsets
        precision = precision + prior
        offsets = frame.within((evidence / precision)[:, None])[:, 0]
    errors = residuals @ (weights * rng.choice([-1, 1], len(weights)))
    offsets += frame.noise(errors / np.sqrt(precision), rng) / np.sqrt(precision)
    return frame.within(offsets[:, None])[:, 0]


def _parameters(present: np.ndarray, frame: Frame) -> np.ndarray:
    """About how many each feature's regression fits."""
    levels = [(groups.sums(present) > 0).sum(axis=0) for groups in frame.groupings]
    return frame.basis.shape[1] + 1 + np.max([np.ones(present.shape[1]), *levels], 0)


def _regress(
    present: np.ndarray, values: np.ndarray, columns: Columns
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals, which are 0 where a feature is absent, and the slopes g."""
    values = present * (values - columns.matrix[:, -1:])
    counts = present.sum(axis=0)
    fit = Regression(columns, values.sum(axis=0) / counts, _RIDGE)
    # A dominant feature makes much of the offset, and free slopes would set such
    # features against each other. So a slope is only as free as the feature has zeros.
    fit.ridge[:, -1] = (
        _SLOPE_SPREAD * np.maximum(1 - counts / len(present), 1e-4)
    ) ** -2
    for _ in range(_GROUP_ROUNDS if columns.groupings else 1):
        fit.step(present * (values - fit.fitted()), present)
    return present * (values - fit.fitted()), 1 + fit.coefficients[:, -1]
