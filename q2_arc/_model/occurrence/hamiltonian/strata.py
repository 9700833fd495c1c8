"""The strata, and the signs as the Hamiltonian steps read them."""

from typing import NamedTuple

import numpy as np

from q2_arc._numerics.simd import BATCH

# A feature is lopsided in a stratum if under this share of its cells there are odd.
LOPSIDED = 0.1
# The information that comes with an odd cell, and with a feature in a stratum.
ODD, FLOOR = 1.2, 0.2


class Strata(NamedTuple):
    """Each sample's stratum, and for each the vector s that makes W s its indicator."""

    of_sample: np.ndarray
    steps: np.ndarray

    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_sample)

    def present(self, sign: np.ndarray) -> np.ndarray:
        """(strata, d) counts."""
        members = (self.of_sample == number for number in range(len(self.steps)))
        return np.array([np.count_nonzero(sign[:, own] > 0, axis=1) for own in members])

    def odd(self, sign: np.ndarray) -> np.ndarray:
        """(strata, d) counts."""
        present = self.present(sign)
        return np.minimum(present, self.sizes()[:, None] - present)

    def lopsided_share(self, sign: np.ndarray) -> float:
        """The share of cells whose feature is lopsided in their stratum."""
        sizes = self.sizes()
        return float(
            sizes @ np.mean(LOPSIDED * sizes > self.odd(sign).T, 0) / sum(sizes)
        )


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
    weights = [ODD * strata.odd(sign) + FLOOR for strata in covariates]
    best = int(np.argmin([np.sum(own - FLOOR) for own in weights]))
    strata = covariates[best]
    stratum, sizes = strata.of_sample, strata.sizes()
    usual = np.where(sizes < 2 * strata.present(sign).T, 1, -1).astype(np.int8)
    is_odd = sign != usual[:, stratum]
    own = ODD * (is_odd.sum(axis=0) + 1) + FLOOR * len(sign) / sizes[stratum]
    signs = Signs(
        _batches(sign),
        _batches(sign.T),
        np.cumsum([0, *is_odd.sum(axis=1)]),
        np.nonzero(is_odd)[1].astype(np.uint32),
        stratum,
        weights[best],
        own / weights[best].sum(axis=1)[stratum],
    )
    return signs, weights


def _batches(rows: np.ndarray) -> np.ndarray:
    result = np.zeros((-(-len(rows) // BATCH), rows.shape[1], BATCH), np.int8)
    for lane in range(BATCH):
        own = rows[lane::BATCH]
        result[: len(own), :, lane] = own
    return result
