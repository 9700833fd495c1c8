"""Each unit's share of a pair's partial correlation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from q2_arc._comparison.scan.groups import Groups

# A residual that is this small a part of a score is rounding, and is not scaled up.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Weights:
    """The units that say something, and how much.

    Attributes
    ----------
    members : (units, samples) CSR matrix
    group, stratum : (units,) integer arrays
    size : (units,) array
        Its samples, less one for each baseline of its own.
    spare : (groups,) array
        The share of a group's total size that its covariates leave.
    """

    members: sparse.csr_matrix
    group: np.ndarray
    stratum: np.ndarray
    size: np.ndarray
    spare: np.ndarray

    @property
    def samples(self) -> np.ndarray:
        """Each unit's number, as a column."""
        return np.diff(self.members.indptr)[:, None].astype(np.float32)

    @property
    def totals(self) -> np.ndarray:
        return np.bincount(self.group, self.size, len(self.spare))

    def inside(self, labels: np.ndarray) -> np.ndarray:
        """(groups, *labels.shape): 1 where the unit is in the group."""
        return np.equal.outer(np.arange(len(self.spare)), labels).astype(np.float32)

    def of_groups(self, groups: Sequence[int]) -> "Weights":
        """Of these groups alone, which are in order and are numbered anew."""
        kept = np.isin(self.group, groups)
        return Weights(
            self.members[kept],
            np.searchsorted(groups, self.group[kept]),
            self.stratum[kept],
            self.size[kept],
            self.spare[list(groups)],
        )


def weigh(groups: Groups) -> Weights:
    units, size, spare = groups.units, groups.size, groups.spare
    places = units.of_sample, np.arange(len(size))
    members = sparse.csr_matrix((size > 0, places), dtype=np.float32)
    own = members @ size
    kept = own > 0
    weights = Weights(
        members[kept],
        units.group[kept],
        units.stratum[kept],
        own[kept].astype(np.float32),
        spare,
    )
    return replace(weights, spare=np.minimum(spare / weights.totals, 1))


class Products(NamedTuple):
    """(units, pairs) sums over each unit's samples, or the groups' sums of those.

    Nothing here depends on the labels, so a shuffle is treated just as the truth is.

    Attributes
    ----------
    xy, xx, yy
        Of products of the pair's residuals, each of which has a variance of 1.
    x_present, y_present
        How often each feature is present, over its prevalence in all the samples.
    """

    xy: np.ndarray
    xx: np.ndarray
    yy: np.ndarray
    x_present: np.ndarray
    y_present: np.ndarray

    def summed(self, inside: np.ndarray) -> "Products":
        return Products(*(inside @ sums for sums in self))

    @property
    def scale(self) -> np.ndarray:
        return np.sqrt(self.xx * self.yy) + np.float32(_LEAST_VARIANCE)

    @property
    def correlation(self) -> np.ndarray:
        return self.xy / self.scale

    def pulls_squared(self) -> np.ndarray:
        """Of each unit's influence on the whole correlation, times its scale."""
        whole = Products(*(each.sum(axis=0) for each in self))
        return (self.xy - whole.correlation * (self.xx + self.yy) / 2) ** 2

    def rarity(self, samples: np.ndarray) -> np.ndarray:
        """√(p q) of the two prevalences, over that of all the samples.

        ``samples`` is how many were summed. One more is of the usual prevalence.
        """
        return np.sqrt((self.x_present + 1) * (self.y_present + 1)) / (samples + 1)


def products(ends: np.ndarray, present: np.ndarray, weights: Weights) -> Products:
    """From (2, samples, pairs) residuals and presences."""
    x, y = ends / np.sqrt(np.mean(ends**2, axis=1, keepdims=True) + _LEAST_VARIANCE)
    present = present / present.mean(axis=1, keepdims=True, dtype=np.float32)
    cells = x * y, x * x, y * y, *present
    return Products(*(weights.members @ each for each in cells))


def residuals(
    scores: np.ndarray, features: Sequence[int], neighbours: sparse.csr_matrix
) -> np.ndarray:
    """Those features' scores, less what any of their other neighbours explain.

    Given both ends' neighbours, a change in an adjacent link does not leak into a pair.
    """
    ends = neighbours.indptr
    near = np.concatenate([neighbours.indices[ends[j] : ends[j + 1]] for j in features])
    own, given = scores[:, features], scores[:, np.setdiff1d(near, features)]
    if not given.shape[1]:
        return own
    gram = given.T @ given + _LEAST_VARIANCE * len(given) * np.eye(given.shape[1])
    return own - given @ np.linalg.solve(gram, given.T @ own).astype(np.float32)
