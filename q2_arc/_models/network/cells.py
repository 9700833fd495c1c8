"""The table, and the values behind each of its cells, as kernels see them."""

from typing import NamedTuple

import numpy as np
from numpy import float32
from scipy import special

from q2_arc._numerics.runtime.jit import inlined
from q2_arc._numerics.simd.single import ONE

# The mean of √(1 + v²) for a standard normal v, so that a skew hardly moves the mean.
SKEW_CENTRE = float32(1.35)


class Observed(NamedTuple):
    """What the chains share.

    Attributes
    ----------
    sign : (d, n) int8 array
        1 where a feature is present and −1 elsewhere.
    scaled : (d, n) array
        y / s, and 0 where absent.
    zero : (d,) array
        c / s, so that v = r × scaled − zero.
    slope : (d,) array
        g.
    pointers, samples : arrays
        The samples that hold each feature, as in a compressed sparse matrix.
    row : (d,) integer array
        Each feature's row in the regression of presence, or −1 if it has no zeros.
    mills, shrinkage : (d,) arrays
        Were the lowest values of a standard normal the absent ones, the rest would
        have the mean ``mills`` and the variance 1 − ``shrinkage``.
    first : (d,) integer array
        Where the libraries of each feature's table begin.
    """

    sign: np.ndarray
    scaled: np.ndarray
    zero: np.ndarray
    slope: np.ndarray
    pointers: np.ndarray
    samples: np.ndarray
    row: np.ndarray
    mills: np.ndarray
    shrinkage: np.ndarray
    first: np.ndarray


class Hidden(NamedTuple):
    """One chain's x, e and ε by cell; r and b by library; κ, ρ and π by feature."""

    latent: np.ndarray
    residual: np.ndarray
    noise: np.ndarray
    radius: np.ndarray
    detectability: np.ndarray
    skew: np.ndarray
    coupling: np.ndarray
    capture: np.ndarray


class Row(NamedTuple):
    """One feature's values in each sample, while that feature is updated.

    Attributes
    ----------
    standard, mean, presence : (n,) arrays
        v, m and η.
    expected : (n,) array
        The mean of e given the other features' e. Its variance is 1 / K_kk.
    detectability : (n,) array
        g b.
    z, side, first, second, bits : arrays
        z, the side of zero that it lies on, and working memory.
    """

    standard: np.ndarray
    mean: np.ndarray
    presence: np.ndarray
    expected: np.ndarray
    detectability: np.ndarray
    z: np.ndarray
    side: np.ndarray
    first: np.ndarray
    second: np.ndarray
    bits: np.ndarray


def observe(
    scaled: np.ndarray,
    zero: np.ndarray,
    slope: np.ndarray,
    informed: np.ndarray,
    table_of: np.ndarray,
) -> Observed:
    """From the (d, n) y / s. Only the ``informed`` features' presence is modelled."""
    present = scaled != 0
    counts = present.sum(axis=1)
    prevalence = (counts + 0.5) / (present.shape[1] + 1)
    threshold = special.ndtri(prevalence)
    mills = informed * np.exp(-(threshold**2) / 2) / np.sqrt(2 * np.pi) / prevalence
    return Observed(
        np.where(present, 1, -1).astype(np.int8, order="C"),
        np.ascontiguousarray(scaled, float32),
        zero,
        slope,
        np.r_[0, np.cumsum(counts)],
        np.nonzero(present)[1].astype(np.uint32),
        np.where(informed, np.cumsum(informed) - 1, -1),
        mills,
        mills * (mills + threshold),
        table_of * present.shape[1],
    )


@inlined
def skewed(standard: float32, skew: float32) -> tuple[float32, float32]:
    """h(v; κ) and its derivative. With |κ| < 1 it rises, and takes every value."""
    root = np.sqrt(ONE + standard * standard)
    return standard + skew * (root - SKEW_CENTRE), ONE + skew * standard / root
