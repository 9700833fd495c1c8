"""The groupings of ``random_effects``, and the units that they leave independent."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from q2_arc._numerics.graphs.partitions import join, lies_within
from q2_arc._study.design.variables import Variable
from q2_arc._study.study import SUBJECTS, Grouping
from q2_arc._study.units.samples import read_groups

# Fewer groups than this say little about other groups.
FEW_GROUPS = 10


def read_random_effects(
    rows: pd.DataFrame,
    columns: Sequence[Sequence[str]],
    variables: Sequence[Variable],
    subjects: np.ndarray | None,
    warnings: list[str],
) -> tuple[Grouping, ...]:
    """A grouping for each entry of ``columns``, none of which may repeat another."""
    found = tuple(
        Grouping(
            "/".join(names),
            *read_groups(rows, names, variables, warnings, "random_effects", "group"),
        )
        for names in columns
    )
    named = [(repr(grouping.name), grouping.levels) for grouping in found]
    if subjects is not None:
        named.insert(0, ("subject_column", subjects))
    for (first, a), (second, b) in combinations(named, 2):
        if lies_within(a, b) and lies_within(b, a):
            raise ValueError(
                f"{first} and {second} put the samples in the same groups, so their "
                f"variances cannot be told apart. Leave {second} out of random_effects."
            )
    return found


def outermost(groupings: Sequence[Grouping], enough: int = 1) -> list[Grouping]:
    """Those that lie within no other that has ``enough`` groups."""
    return [
        inner
        for inner in groupings
        if not any(
            outer is not inner
            and len(outer.ids) >= enough
            and lies_within(inner.levels, outer.levels)
            for outer in groupings
        )
    ]


def kept_whole(
    groupings: Sequence[Grouping], enough: int
) -> tuple[np.ndarray, list[Grouping]]:
    """Units that split no group, and the groupings that this holds for.

    Crossed groupings may tie every sample to every other. So those with the fewest
    groups are given up, until there are ``enough`` units or one grouping is left.
    """
    whole = sorted(groupings, key=lambda grouping: -len(grouping.ids))
    while True:
        units = join([grouping.levels for grouping in whole])
        if units.max() + 1 >= enough or len(whole) == 1:
            return units, whole
        whole.pop()


def unit_name(groupings: Sequence[Grouping]) -> str:
    """What to call one of the units that these make."""
    names = [grouping.name for grouping in groupings]
    return "sample" if not names else "subject" if names == [SUBJECTS] else "group"
