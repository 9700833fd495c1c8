"""The signs, as the Hamiltonian steps read them."""

from typing import NamedTuple

import numpy as np

from q2_arc._models.regression.strata import Strata
from q2_arc._numerics.simd.batches import in_batches

# A feature is lopsided in a stratum if under this share of its cells there are odd.
LOPSIDED = 0.1
# The information that comes with an odd cell, and with a feature in a stratum.
ODD, FLOOR = 1.2, 0.2


def _present(strata: Strata, sign: np.ndarray) -> np.ndarray:
    """(strata, d) counts."""
    members = (strata.of_sample == number for number in range(len(strata.steps)))
    return np.array([np.count_nonzero(sign[:, own] > 0, axis=1) for own in members])


def _odd(strata: Strata, sign: np.ndarray) -> np.ndarray:
    """(strata, d) counts."""
    present = _present(strata, sign)
    return np.minimum(present, strata.sizes()[:, None] - present)


def lopsided_share(strata: Strata, sign: np.ndarray) -> float:
    """The share of cells whose feature is lopsided in their stratum."""
    sizes = strata.sizes()
    lopsided = LOPSIDED * sizes > _odd(strata, sign).T
    return float(sizes @ np.mean(lopsided, axis=0) / sum(sizes))


class Signs(NamedTuple):
    """The table, with odd cells judged by the covariate that leaves the fewest.

    Attributes
    ----------
    by_features, by_samples : (batches, n or d, BATCH) arrays
        The signs, with zeros in the last batch's spare lanes.
    pointers, odd : integer arrays
        Feature k is odd in the samples ``odd[pointers[k]:pointers[k + 1]]``.
    stratum : (n,) integer array
    weights : (strata, d) array
        The information that each stratum has about a shift of each feature's η.
    share : (n,) array
        Each sample's share of its stratum's.
    """

    by_features: np.ndarray
    by_samples: np.ndarray
    pointers: np.ndarray
    odd: np.ndarray
    stratum: np.ndarray
    weights: np.ndarray
    share: np.ndarray


def read_signs(sign: np.ndarray, covariates: list[Strata]) -> tuple[Signs, list]:
    """Those, and each covariate's ``weights``."""
    weights = [ODD * _odd(strata, sign) + FLOOR for strata in covariates]
    best = int(np.argmin([np.sum(own - FLOOR) for own in weights]))
    strata = covariates[best]
    stratum, sizes = strata.of_sample, strata.sizes()
    usual = np.where(sizes < 2 * _present(strata, sign).T, 1, -1).astype(np.int8)
    is_odd = sign != usual[:, stratum]
    own = ODD * (is_odd.sum(axis=0) + 1) + FLOOR * len(sign) / sizes[stratum]
    signs = Signs(
        in_batches(sign, np.int8),
        in_batches(sign.T, np.int8),
        np.cumsum([0, *is_odd.sum(axis=1)]),
        np.nonzero(is_odd)[1].astype(np.uint32),
        stratum,
        weights[best],
        own / weights[best].sum(axis=1)[stratum],
    )
    return signs, weights
