"""Strata, and the move B → B + s c′, which adds c to Z's factors throughout one.

A *stratum* is a level of a categorical covariate. f stays as it is. A factor that moves
only features that the stratum lacks is free there, yet given Z, B is known to within
1 / √n, and a shear is held back by the priors of the very features that are missing.
So the effects of a site where a feature is never seen crawl without this move. Each
layer draws c in its own ``shift.py``.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import add_gram, add_multiple
from q2_arc._numerics.linalg.rows import every_row
from q2_arc._numerics.runtime.jit import kernel, leaf


class Strata(NamedTuple):
    """Each sample's stratum, and for each the vector s that makes W s its indicator."""

    of_sample: np.ndarray
    steps: np.ndarray

    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_sample)


def find_strata(design: np.ndarray) -> list[Strata]:
    """Those of each categorical covariate, or else one stratum of all the samples.

    A covariate is a run of columns of two values that never meet, and its reference.
    """
    basis = np.eye(design.shape[1])
    runs: list[list[np.ndarray]] = []
    for j, values in enumerate(map(np.unique, design.T)):
        if len(values) == 2:
            step = (basis[j] - values[0] * basis[0]) / (values[1] - values[0])
            if not runs or np.max(design @ (sum(runs[-1]) + step)) > 1.5:
                runs.append([])
            runs[-1].append(step)
    found = []
    for run in runs or [[]]:
        steps = np.array([*run, basis[0] - sum(run)])
        used, of_sample = np.unique((design @ steps.T).argmax(1), return_inverse=True)
        found.append(Strata(of_sample, steps[used]))
    return found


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


@leaf
def shift_prior(
    step: np.ndarray, slopes: np.ndarray, precision: np.ndarray, linear: np.ndarray
) -> float:
    """B's log prior falls by l′c + ½ a c′c. Add l to ``linear``, and return a.

    ``step`` is s, ``slopes`` is M and ``precision`` is 1 / v.
    """
    square = 0.0
    for column in range(step.size):
        square += precision[column] * step[column] ** 2
        add_multiple(linear, precision[column] * step[column], slopes[column])
    return square


@leaf
def apply_shift(
    regression: Regression,
    members: np.ndarray,
    step: np.ndarray,
    slopes: np.ndarray,
    c: np.ndarray,
) -> None:
    for column in range(step.size):
        add_multiple(slopes[column], step[column], c)
    for i in members:
        add_multiple(regression.scores[i], 1.0, c)
        for j in range(regression.rank):
            regression.factor_means[i, j] += c[j]
