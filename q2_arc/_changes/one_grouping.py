"""The one grouping that fold changes allow for, where a study has several."""

from dataclasses import replace

import numpy as np

from q2_arc._numerics.graphs.partitions import lies_within
from q2_arc._study.messages import listing
from q2_arc._study.study import Grouping, Study


def with_one_grouping(study: Study) -> tuple[Study, list[str]]:
    """The study with that grouping as its subjects, and a warning if it had others."""
    if not study.random_effects:
        return study, []
    chosen = _replicates(study)
    simpler = replace(
        study, subject_ids=chosen.ids, subjects=chosen.levels, random_effects=()
    )
    others = [g.name for g in study.groupings if g.levels is not chosen.levels]
    if not others:
        return simpler, []
    return simpler, [
        f"Fold changes allow for the grouping {chosen.name!r} alone, and not for "
        f"{listing(others)}. They may be too sure of a term that differs between the "
        "groups of those, other than through the first. Check such a term against "
        "effects, which allows for every grouping."
    ]


def _replicates(study: Study) -> Grouping:
    """The coarsest that a covariate was given to, or else the finest."""
    values = [
        np.unique(design.matrix[:, column], return_inverse=True)[1]
        for design in study.designs.values()
        for column in design.columns("covariate")
    ]
    groupings = sorted(study.groupings, key=lambda grouping: len(grouping.ids))
    for grouping in groupings:
        if any(lies_within(grouping.levels, covariate) for covariate in values):
            return grouping
    return groupings[-1]
