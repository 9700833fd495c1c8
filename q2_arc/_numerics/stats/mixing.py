"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021).

Each function takes draws as (chain, draw, quantity), and gives one value for
each quantity: NaN where it never varies.
"""

import numpy as np
from scipy import fft, special


def rhat(draws: np.ndarray) -> np.ndarray:
    """The larger of the R-hats of the ranks and of the distances from the median."""
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    return np.fmax(
        _plain_rhat(_normal_scores(halves)), _plain_rhat(_normal_scores(folded))
    )


def ess_bulk(draws: np.ndarray) -> np.ndarray:
    return _plain_ess(_normal_scores(_split(draws)))


def ess_tail(draws: np.ndarray) -> np.ndarray:
    """The smaller of the effective sample sizes of the 5% and 95% quantiles."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    return np.fmin(_plain_ess(_split(draws <= low)), _plain_ess(_split(draws <= high)))


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]], dtype=float)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """The normal quantile of each draw's rank; ties share their mean rank."""
    pooled = np.ascontiguousarray(draws.reshape(-1, draws.shape[2]).T)
    count = pooled.shape[1]
    order = np.argsort(pooled, axis=1)
    tied = np.diff(np.take_along_axis(pooled, order, axis=1), prepend=np.nan) == 0
    position = np.arange(count)
    first = np.maximum.accumulate(np.where(tied, 0, position), axis=1)
    ends = np.where(np.roll(tied, -1, axis=1), count, position)
    last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 0.625) / (count + 0.25))
    np.put_along_axis(pooled, order, table[first + last], axis=1)
    return pooled.T.reshape(draws.shape)


def _variances(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and the estimate of the whole variance."""
    length = draws.shape[1]
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    whole = within * (length - 1) / length + draws.mean(axis=1).var(axis=0, ddof=1)
    return within, np.where(whole > 1e-20, whole, np.nan)


def _plain_rhat(draws: np.ndarray) -> np.ndarray:
    within, whole = _variances(draws)
    with np.errstate(divide="ignore"):
        return np.sqrt(whole / within)


def _plain_ess(draws: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of sums of neighbouring lags."""
    chains, length, quantities = draws.shape
    within, whole = _variances(draws)
    size = fft.next_fast_len(2 * length)
    spectrum = fft.rfft(draws - draws.mean(axis=1, keepdims=True), size, axis=1)
    power = np.mean(spectrum.real**2 + spectrum.imag**2, axis=0)
    correlation = (
        1 - (within - fft.irfft(power, size, axis=0)[:length] / length) / whole
    )
    correlation[0] = 1.0

    count = max((length - 1) // 2, 1)
    pairs = correlation[0 : 2 * count : 2] + correlation[1 : 2 * count : 2]
    used = np.logical_and.accumulate(pairs > 0)
    used[-1] = False
    stop, each = used.sum(axis=0), np.arange(quantities)
    following = correlation[2 * stop, each]
    following = np.where(pairs[stop, each] >= 0, following, np.maximum(following, 0))
    time = 2 * np.sum(np.minimum.accumulate(pairs) * used, axis=0) - 1 + following
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
