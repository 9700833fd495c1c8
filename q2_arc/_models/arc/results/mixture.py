"""False sign rates of z-scores, most of which may have no effect behind them.

After Stephens (2017): the true effects are a mixture of exactly zero and of normals
about zero, whose weights are learned from all the scores.
"""

import numpy as np
from scipy import special

# The weights start from this many imagined scores with no effect.
_IMAGINED_NULLS = 10
# Smaller effects could not be told from none, and would take its weight.
_SPREADS = np.array([0, 1, 1.5, 2, 3, 4.5, 7, 10, 15, 25])
_SIZES = np.linspace(0, 40, 2001)
_STEPS = 500


def false_sign_rates(z: np.ndarray) -> np.ndarray:
    """For each score, the chance that its effect is zero or of the other sign."""
    sizes = np.minimum(np.abs(z), _SIZES[-1])
    counts = np.bincount(np.rint(sizes / _SIZES[1]).astype(int), None, len(_SIZES))
    variance = 1 + _SPREADS**2
    density = np.exp(-(_SIZES[:, None] ** 2) / (2 * variance)) / np.sqrt(variance)
    weights = np.full(len(_SPREADS), 0.1 / len(_SPREADS))
    weights[0] = 0.9
    for _ in range(_STEPS):
        shares = density * weights
        shares /= shares.sum(axis=1, keepdims=True)
        weights = counts @ shares
        weights[0] += _IMAGINED_NULLS
        weights = np.maximum(weights / weights.sum(), 1e-12)
    wrong = special.ndtr(-_SIZES[:, None] * _SPREADS / np.sqrt(variance))
    wrong[:, 0] = 1
    rates = np.log(np.sum(shares * wrong, axis=1).clip(1e-300, 1))
    return np.exp(np.interp(sizes, _SIZES, rates))


def rates_of_estimates(z: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """For each score, the chance that its effect is zero or against the estimate."""
    rates = false_sign_rates(z)
    return np.where(z * estimate <= 0, np.maximum(rates, 1 - rates), rates)
