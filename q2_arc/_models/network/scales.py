"""What is read off the table before sampling: the power, and each feature's scale."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from q2_arc._study.table.reads import without_ties

# The least is as good as the logarithm.
POWERS = (0.02, 0.1, 0.2, 0.3, 0.4, 0.5)
# A feature's variation is pooled with this many cells of the usual variation.
_POOLED_CELLS = 3
_LEAST_VARIATION = 1e-3
_ROUNDS = 8


@dataclass(frozen=True)
class Scales:
    """α, the (n, d) directions y, first guesses of r, and c and s."""

    power: float
    directions: sparse.csr_matrix
    radius: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @property
    def slope(self) -> np.ndarray:
        return self.power * self.centre / self.spread

    def log_likelihood(self) -> float:
        """Of the proportions, with the Jacobian, were the features independent."""
        cells = self.directions.tocoo()
        amount, spread = self.radius[cells.row] * cells.data, self.spread[cells.col]
        squares = ((amount - self.centre[cells.col]) / spread) ** 2
        return float(np.sum(np.log(self.power * amount / spread) - squares / 2))


def choose_scales(
    proportions: sparse.csr_matrix, power: float | str, log_load: np.ndarray | None
) -> Scales:
    """The scales at ``power``, or for ``auto`` at the likeliest of ``POWERS``."""
    # The same half reads for every chain.
    smooth = without_ties(proportions, np.random.default_rng(0))
    powers = POWERS if isinstance(power, str) else (power,)
    candidates = (_at_power(smooth, value, log_load) for value in powers)
    return max(candidates, key=Scales.log_likelihood)


def _at_power(
    proportions: sparse.csr_matrix, power: float, log_load: np.ndarray | None
) -> Scales:
    """Fit c and s to the radii, and the radii to them, in turn."""
    directions = proportions.power(power)
    cells, samples = directions.tocoo(), directions.shape[0]
    per_sample, per_feature = np.bincount(cells.row), np.bincount(cells.col)
    measured = np.full(samples, np.nan)
    if log_load is not None:
        measured = np.exp(power * (log_load - np.nanmean(log_load)))
    radius = np.nan_to_num(measured, nan=1.0)
    for _ in range(_ROUNDS):
        amount = radius[cells.row] * cells.data
        centre = np.bincount(cells.col, amount) / per_feature
        squares = np.bincount(cells.col, (amount / centre[cells.col] - 1) ** 2)
        usual = max(np.median(squares / per_feature), (power * _LEAST_VARIATION) ** 2)
        pooled = (squares + _POOLED_CELLS * usual) / (per_feature + _POOLED_CELLS)
        spread = centre * np.sqrt(pooled)

        # The mode of r^m exp(−a r² / 2 + b r).
        scaled = cells.data / spread[cells.col]
        a = np.bincount(cells.row, scaled**2)
        b = np.bincount(cells.row, scaled * (centre / spread)[cells.col])
        best = (b + np.sqrt(b * b + 4 * a * per_sample)) / (2 * a)
        if log_load is None:
            best /= np.exp(np.log(best).mean())
        radius = np.where(np.isnan(measured), best, measured)
    return Scales(power, directions, radius, centre, spread)
