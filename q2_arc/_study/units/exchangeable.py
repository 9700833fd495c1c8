"""What may trade its group's label with what, if the groups are alike."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln

from q2_arc._numerics.graphs.partitions import enclosing, join, lies_within
from q2_arc._study.study import SUBJECTS, Grouping, Study
from q2_arc._study.units.groupings import FEW_GROUPS


@dataclass(frozen=True)
class Units:
    """Sets of samples that are shuffled whole, each only within its stratum.

    Attributes
    ----------
    of_sample : (samples,) integer array
    group, stratum : (units,) integer arrays
    name : str
        What they are, in the plural, and what they are shuffled within.
    """

    of_sample: np.ndarray
    group: np.ndarray
    stratum: np.ndarray
    name: str


def find_units(study: Study, group: np.ndarray) -> Units:
    """The largest sets that lie in one group, given each sample's ``group``.

    A subject, cage or batch that lies in one group is kept whole. One that spans groups
    is a stratum, in which its samples of one group still stay together. Only a few
    large batches are shuffled inside, since they would leave too few units otherwise.
    """
    units, name = np.arange(len(group)), "samples"
    if study.subjects is None and study.times is not None:
        units, name = _stretches(study.times, group), "stretches of consecutive samples"
    spanning = []
    for grouping in sorted(study.groupings, key=_finest_first):
        cells = crossed(grouping.levels, group)
        parts = np.bincount(enclosing(cells, grouping.levels))
        mixed = parts[grouping.levels] > 1
        if not mixed.any():
            units, name = join([units, cells]), _plural(grouping.name)
        elif lies_within(units, grouping.levels):
            spanning.append((grouping, mixed))
            if grouping.name == SUBJECTS or np.sum(parts > 1) >= FEW_GROUPS:
                units, name = (
                    cells,
                    name if cells.max() == units.max() else f"sets of {name}",
                )
            else:
                units = crossed(cells, np.where(mixed, units + 1, 0))
    stratum, within = np.zeros(len(group), int), []
    for grouping, mixed in spanning:
        free = mixed & (stratum == 0)
        levels = np.where(free, grouping.levels + 1 + stratum.max(), stratum)
        if free.any() and lies_within(units, levels):
            stratum = levels
            within.append(_plural(grouping.name))
    if within:
        name += f" within {' or '.join(within)}"
    return Units(units, enclosing(units, group), enclosing(units, stratum), name)


def _finest_first(grouping: Grouping) -> tuple[bool, int]:
    return grouping.name != SUBJECTS, -len(grouping.ids)


def crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The partition by both."""
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def shuffled(
    group: np.ndarray, stratum: np.ndarray, times: int, generator: np.random.Generator
) -> np.ndarray:
    """(1 + times, units): the groups as they are, and then shuffled within strata."""
    order = np.argsort(stratum + generator.random((times, len(group))))
    labels = np.tile(group, (1 + times, 1))
    labels[1:, np.argsort(stratum, kind="stable")] = group[order]
    return labels


def least_p_value(group: np.ndarray, stratum: np.ndarray) -> float:
    """The share of all shuffles that divide the units just as the groups do."""
    counts = pd.crosstab(group, stratum).to_numpy()
    shuffles = gammaln(counts.sum(axis=0) + 1).sum() - gammaln(counts + 1).sum()
    twins = np.unique(counts, axis=0, return_counts=True)[1]
    return math.exp(gammaln(twins + 1).sum() - shuffles)


def _plural(name: str) -> str:
    return name if name == SUBJECTS else f"levels of {name!r}"


def _stretches(times: np.ndarray, group: np.ndarray) -> np.ndarray:
    """One series, cut where its group changes and into blocks of about n^(1/3).

    That is the usual length for a block bootstrap (Hall, Horowitz and Jing 1995).
    """
    order, length = np.argsort(times, kind="stable"), math.ceil(len(times) ** (1 / 3))
    runs = np.r_[0, np.cumsum(np.diff(group[order]) != 0)]
    place = np.arange(len(runs)) - np.searchsorted(runs, runs)
    return crossed(runs, place // length)[np.argsort(order)]
