"""What a change is relative to: a log₂ baseline for each sample."""

import numpy as np
from scipy import sparse

from q2_arc._changes.estimates import Estimates, TermModel
from q2_arc._study.study import Design

# A median needs so many features, and gains nothing from more and rarer ones.
_FEWEST_FOR_TYPICAL, _MOST_FOR_TYPICAL = 3, 500
_ROUNDS = 5


def typical_changes(
    model: TermModel, shares: sparse.csc_matrix, threads: int
) -> Estimates:
    """The changes, less the median feature's.

    A sample's baseline is its mean log ratio to the features' geometric means, which
    takes out the noise that they all share. It is then moved, for each contrast, to
    follow the median change and not the mean.
    """
    logs, held = shares.copy(), shares.getnnz(axis=0)
    logs.data = np.log2(logs.data)
    logs.data -= np.repeat(np.ravel(logs.sum(axis=0)) / np.maximum(held, 1), held)
    baseline = np.ravel(logs.sum(axis=1)) / np.maximum(logs.getnnz(axis=1), 1)

    commonest = np.argsort(-held, kind="stable")[:_MOST_FOR_TYPICAL]
    first = model.changes(shares[:, commonest], baseline, threads)
    enough = np.isfinite(first.estimate).sum(axis=1) >= _FEWEST_FOR_TYPICAL
    if enough.any():
        medians = [_median(*row) for row in np.stack(first[:3], axis=1)[enough]]
        weights = model.regression.weights[enough]
        baseline = baseline + np.linalg.lstsq(weights, medians, rcond=1e-9)[0]
    found = model.changes(shares, baseline, threads)
    return Estimates(*np.where(enough[:, None], found, np.nan))


def design_with_load(
    design: Design, rows: np.ndarray, log_load: np.ndarray
) -> np.ndarray:
    """The design of these samples, with only the part of depth that load leaves.

    Where more cells give more reads, adjusting for depth would adjust the load away.
    """
    matrix, depths = design.matrix[rows], design.columns("depth")
    others = np.column_stack([log_load[rows], np.delete(matrix, depths, axis=1)])
    slopes = np.linalg.lstsq(others, matrix[:, depths], rcond=1e-9)[0][0]
    left = matrix[:, depths] - np.outer(log_load[rows], slopes)
    # Depths have variance 1, so what is left below this is the rounding of the load.
    matrix[:, depths] = (left - left.mean(axis=0)) * (left.std(axis=0) > 0.01)
    return matrix


def _median(estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """The median change, sought again among the features that may share it.

    Otherwise many rises and few falls would lift the median of the noisy estimates.
    """
    median = np.nanmedian(estimate)
    for _ in range(_ROUNDS):
        alike = (lower <= median) & (median <= upper)
        median = np.median(estimate[alike]) if alike.any() else median
    return float(median)
