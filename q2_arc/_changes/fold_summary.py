"""From one term's estimates to intervals, and rates of false signs."""

import numpy as np
from scipy import special

from q2_arc._changes.fold_errors import Estimate
from q2_arc._changes.fold_noise import shared_noise, unit_columns
from q2_arc._changes.fold_signs import signs


def summarise(
    estimate: Estimate, typical: bool, tail: float, most_freedom: float
) -> dict[str, np.ndarray]:
    """The log₂ ``estimate``, ``lower`` and ``upper``, the ``lfsr`` and the ``fsr``.

    With ``typical``, they are relative to the median feature. The interval is not
    shrunk, so that it holds a small or lone change as often as any other. Neither rate
    is below what the interval implies: the other features may cast doubt on a sign,
    but cannot vouch for it.
    """
    value, variance, skew = estimate.value, estimate.variance, estimate.skew
    shares = 1 / (variance + np.median(variance))
    shares /= shares.sum()
    at_zero = variance / np.clip(_steepness(-value * skew), 0.25, 4)
    noise = shared_noise(estimate.influence, most_freedom)
    found = signs(value, at_zero, estimate.freedom, noise, shares if typical else None)
    if typical:
        value = value - shares @ value + found.gap[0]
        about_mean = (1 - noise.doubt) * _about_mean(estimate, shares)
        variance = about_mean + noise.doubt * variance + found.gap[1]
        skew = skew * np.minimum(estimate.variance / variance, 1) ** 2

    spread = np.sqrt(variance)
    reach = -special.stdtrit(estimate.freedom, tail) * spread
    distance = np.abs(value) * np.sqrt(_steepness(-value * skew)) / spread
    alone = special.stdtr(estimate.freedom, -distance)
    wrong = 1 - np.where(value > 0, found.up, found.down)
    lfsr = np.maximum(wrong.round(12), alone)
    return {
        "estimate": value / np.log(2),
        "lower": (value - _half_width(reach, -skew)) / np.log(2),
        "upper": (value + _half_width(reach, skew)) / np.log(2),
        "lfsr": lfsr,
        "fsr": np.maximum(least_rates(lfsr), alone),
    }


def least_rates(lfsr: np.ndarray) -> np.ndarray:
    """The mean lfsr of the features that are at least as sure as each.

    A sign that is no better than a coin toss is called at no rate, and gets 1.
    """
    ordered = np.sort(lfsr)
    count = np.searchsorted(ordered, lfsr, side="right")
    return np.where(lfsr < 0.5, np.cumsum(ordered)[count - 1] / count, 1.0)


def _about_mean(estimate: Estimate, shares: np.ndarray) -> np.ndarray:
    """The variance of each error less the weighted mean of them all."""
    errors = unit_columns(estimate.influence) * np.sqrt(estimate.variance)
    unseen = np.maximum(estimate.variance - np.square(errors).sum(axis=0), 0)
    return np.square(errors - (errors @ shares)[:, None]).sum(axis=0) + unseen


def _steepness(x: np.ndarray) -> np.ndarray:
    """2 (eˣ − 1 − x) / x²: a Poisson deviance, over the parabola that it starts as."""
    x = np.where(np.abs(x) < 1e-5, 1e-5, np.minimum(x, 200))
    return 2 * (np.expm1(x) - x) / x**2


def _half_width(reach: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """The w at which w² × steepness(w × skew) is ``reach``², by bisection."""
    low, high = np.zeros(len(reach)), reach * (1 + np.abs(skew) * reach)
    for _ in range(60):
        middle = (low + high) / 2
        short = middle**2 * _steepness(middle * skew) < reach**2
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high
