"""The part of the estimates' errors that features share.

Groups differ by chance along the gradients that run through a community, and that
moves many estimates at once. Taken for independent, they would pass for an effect.
"""

from dataclasses import dataclass, replace

import numpy as np

_MOST_FACTORS = 20
# Features, and independent units, that each factor takes.
_FEATURES_A_FACTOR, _UNITS_A_FACTOR = 6, 4
# What is shared is learned as if this many more units had shown nothing shared.
_DOUBTING_UNITS = 5


@dataclass(frozen=True)
class Noise:
    """Errors of unit variance, as ``loadings`` times factors, and a part of their own.

    Attributes
    ----------
    loadings : (d, q) array
    uniqueness : (d,) array
    freedom : float
        How many independent units they were learned from.
    """

    loadings: np.ndarray
    uniqueness: np.ndarray
    freedom: float

    @property
    def doubt(self) -> float:
        """The weight that is given to nothing being shared."""
        return _DOUBTING_UNITS / (self.freedom + _DOUBTING_UNITS)


def unit_columns(influence: np.ndarray) -> np.ndarray:
    """The influences, scaled so that their products are the errors' correlations."""
    return influence / np.maximum(np.linalg.norm(influence, axis=0), 1e-9)


def shared_noise(influence: np.ndarray, most_freedom: float) -> Noise:
    """The mean error, and then the principal axes that stand out from chance."""
    errors = unit_columns(influence)
    features, sizes = errors.shape[1], np.square(errors).sum(axis=1)
    freedom = sizes.sum() ** 2 / (sizes @ sizes + 1e-100)
    freedom = max(min(freedom, most_freedom), 2.0)

    common = unit_columns(errors.sum(axis=1, keepdims=True))
    rest = errors - common @ (common.T @ errors)
    most = min(_MOST_FACTORS, features / _FEATURES_A_FACTOR, freedom / _UNITS_A_FACTOR)
    scores, values = _principal_axes(rest, max(int(most) - 1, 0))
    # The edge of the Marchenko-Pastur law, for the variance that each axis meets.
    left = np.square(rest).sum() - np.cumsum(values) + values
    edge = left / features * (1 + np.sqrt(features / freedom)) ** 2
    rank = int(np.cumprod(values > edge + 1e-9).sum())
    loadings = errors.T @ np.hstack([common, scores[:, :rank]])

    # The axes were fitted to these errors, and will explain less of another's.
    leverage = np.square(unit_columns(loadings)).sum(axis=1)
    spent = (rank + 1) / freedom
    unexplained = 1 - np.square(loadings).sum(axis=1)
    uniqueness = unexplained / np.maximum(1 - leverage, 0.1) * (1 + spent) / (1 - spent)
    seen = Noise(loadings, uniqueness.clip(0.02), freedom)
    return replace(seen, uniqueness=seen.doubt + (1 - seen.doubt) * seen.uniqueness)


def _principal_axes(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The leading left singular vectors and squared values, by subspace iteration."""
    width = min(2 * _MOST_FACTORS, *matrix.shape)
    basis = np.random.default_rng(0).standard_normal((len(matrix), width))
    for _ in range(4):
        basis = np.linalg.qr(matrix @ (matrix.T @ basis))[0]
    vectors, values, _ = np.linalg.svd(basis.T @ matrix, full_matrices=False)
    return basis @ vectors[:, :count], values[:count] ** 2
