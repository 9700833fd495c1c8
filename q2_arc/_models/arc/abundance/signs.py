"""The signs of the latent values, which squaring hides.

The paper takes every x_ik = r_i y_ik to be positive. Where the latent values really are
normal, some are negative. Read as positive, they pass for noise and weaken the
correlations of the features that share them. So y_ik = ±√u_ik, and the sign is drawn:

    P(y_ik < 0) / P(y_ik > 0) = exp(−2 r_i |y_ik| η_ik ξ_i / σ_k²).

A folded normal would also mimic skew, with a mean near zero that leaves the sign of a
correlation unknown. So signs are drawn only where the cells are about symmetric.

They are held positive early in warm-up. A layer that has not settled turns the wrong
cells, and then keeps them for thousands of sweeps, by a factor that all features share.
"""

import copy
import math

import numpy as np

from q2_arc._models.arc.abundance.cells import Cells, Compressed, Moments
from q2_arc._models.arc.abundance.noise import Noise
from q2_arc._models.regression.intercepts import intercepts
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.linalg.dense import dot
from q2_arc._numerics.random.streams import uniform
from q2_arc._numerics.runtime.jit import inlined, leaf
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._posterior.state import Record, Stateful

# Symmetry is judged on the features with this many cells, and means less skewness.
LEAST_CELLS, MOST_SKEWNESS = 30, 0.3
# A feature's signs are drawn once in this many sweeps.
PERIOD = 2
# No uniform draw is as small as exp(−this).
_CERTAIN = 37.0


def symmetric_features(cells: Cells, moments: Moments) -> np.ndarray:
    """Those that are not skewed, but none of a table that is skewed on the whole."""
    count, skewness = cells.per_feature, moments.skewness()
    common = count >= LEAST_CELLS
    for own in cells.tables.held & common:
        if not skewness[own] @ count[own] < MOST_SKEWNESS * count[own].sum():
            common[own] = False
    return common & (skewness < MOST_SKEWNESS + 2 * np.sqrt(6 / count))


class Signs(Stateful):
    """``cells`` is this chain's own copy, with signs for the ``free`` features."""

    STATE = ("free", "held", "turn")

    def __init__(self, cells: Cells, free: np.ndarray, held: bool = False) -> None:
        self.cells, self.free, self.held, self.turn = copy.copy(cells), free, held, 0
        self.cells.by_row, self.cells.by_column = (
            view._replace(direction=view.direction.copy())
            for view in (cells.by_row, cells.by_column)
        )

    def update(
        self, crew: Crew, regression: Regression, radius: np.ndarray, noise: Noise
    ) -> None:
        cells, weights = self.cells, radius * noise.weights
        due = np.zeros_like(self.free)
        due[self.turn :: PERIOD] = self.free[self.turn :: PERIOD]
        self.turn = (self.turn + 1) % PERIOD
        crew.split(
            _draw_signs,
            len(regression.theta),
            len(cells.by_row.positions) * (1 + regression.size / 20) / PERIOD,
            regression,
            cells.by_column,
            cells.by_row,
            due,
            weights,
            noise.uniqueness,
        )

    def record(self) -> Record:
        negative = {key: np.flatnonzero(y < 0) for key, y in self._directions().items()}
        return super().record() | negative

    def restore(self, record: Record, prefix: str = "") -> None:
        super().restore(record, prefix)
        for name, y in self._directions().items():
            np.abs(y, out=y)
            y[record[prefix + name]] *= -1

    def _directions(self) -> dict[str, np.ndarray]:
        cells = self.cells
        return {
            "by_row": cells.by_row.direction,
            "by_column": cells.by_column.direction,
        }


@inlined
def _is_negative(u: float, odds: float) -> bool:
    """Whether u < 1 / (1 + exp(odds)). The first terms of exp settle most cells."""
    positive = max(odds, 0.0)
    return u * positive**3 < 6.0 and u * (1.0 + math.exp(odds)) < 1.0


@leaf
def _draw_signs(
    start: int,
    stop: int,
    regression: Regression,
    by_column: Compressed,
    by_row: Compressed,
    free: np.ndarray,
    weights: np.ndarray,
    uniqueness: np.ndarray,
) -> None:
    """``weights`` holds r ξ for each library; each table has one for every sample."""
    scores, samples = regression.scores, np.uint32(len(regression.scores))
    for k in range(start, stop):
        if not free[k]:
            continue
        theta, scale = regression.theta[k], 2.0 / uniqueness[k]
        stream = regression.feature_streams[k]
        first, last = by_column.pointers[k], by_column.pointers[k + 1]
        index, y = by_column.positions[first:last], by_column.direction[first:last]
        earlier = index[0] - index[0] % samples
        for c in range(index.size):
            library = index[c]
            i = library - earlier
            mean = dot(theta, scores[i])
            if regression.subject.size:
                mean += intercepts(regression, k, i)
            odds = scale * weights[library] * abs(y[c]) * mean
            negative = odds < _CERTAIN and _is_negative(uniform(stream), odds)
            if negative != (y[c] < 0.0):
                y[c], at = -y[c], by_row.pointers[library]
                while by_row.positions[at] != k:
                    at += 1
                by_row.direction[at] = y[c]
