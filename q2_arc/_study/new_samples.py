"""Encode samples that were not fitted, in the way that the fitted ones were."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._numerics.graphs.partitions import enclosing, lies_within
from q2_arc._study.messages import count, listing
from q2_arc._study.metadata import (
    find_column,
    labels,
    positions,
    read_metadata,
)
from q2_arc._study.study import Study
from q2_arc._study.units.columns import match_unit_columns, unit_positions


@dataclass(frozen=True)
class NewSamples:
    """What a prediction needs to know of m samples.

    Attributes
    ----------
    designs : dict
        Each layer's (m, p) design.
    groups : (groupings, m) integer array
        The position among the levels of all the study's groupings, laid end to end,
        or -1 for a new group.
    log_depth : (m, T) array
        log(depth / the study's median depth), in each table; 0 without counts.
    """

    ids: tuple[str, ...]
    designs: dict[str, np.ndarray]
    groups: np.ndarray
    log_depth: np.ndarray

    @property
    def subjects(self) -> np.ndarray:
        """The positions in the first grouping, which is the subjects if any."""
        return self.groups[0] if len(self.groups) else np.full(len(self.ids), -1)

    def in_new_groups(self) -> "NewSamples":
        return replace(self, groups=np.full_like(self.groups, -1))


def encode_new_samples(
    study: Study,
    metadata: Any,
    subject_column: str | None,
    depth: np.ndarray | None = None,
) -> NewSamples:
    """Encode each row of ``metadata``, by default at the study's median depths.

    ``depth`` is that of each of their libraries.
    """
    assert study.encoding is not None
    frame = read_metadata(metadata)
    for name in study.encoding.needed_columns:
        blank = frame.index[labels(frame[find_column(name, frame, "The fit")]) == ""]
        if len(blank):
            raise ValueError(
                f"Column {name!r} is blank for {count(len(blank), 'sample')}: "
                f"{listing(blank)}. A prediction needs it: fill it in, or remove "
                "these rows."
            )
    median = np.median(study.depths, axis=1, keepdims=True)
    depth = np.tile(median, len(frame)) if depth is None else depth
    depth = depth.reshape(len(median), len(frame))
    designs = {
        name: study.encoding.design(name, frame, depth) for name in study.designs
    }
    usable = (np.abs(np.hstack(list(designs.values()))) < 1e12).all(axis=1)
    if not usable.all():
        raise ValueError(
            f"The covariates of {listing(frame.index[~usable])} lie impossibly far "
            "from those that were fitted. Check their units."
        )
    groups = _groups(study, frame, subject_column)
    log_depth = np.nan_to_num(np.log(depth / median)).T
    return NewSamples(tuple(frame.index), designs, groups, log_depth)


def _groups(
    study: Study, frame: pd.DataFrame, subject_column: str | None
) -> np.ndarray:
    """Where a grouping's column is left out, a known group within it tells which."""
    names = [subject_column] * (study.subjects is not None)
    names += [grouping.name for grouping in study.random_effects]
    groups, fitted = np.full((len(names), len(frame)), -1), study.levels
    given = [bool(name and match_unit_columns(name, list(frame))) for name in names]
    for r in np.flatnonzero(given):
        groups[r] = unit_positions(frame, str(names[r]), study.groupings[r].ids)
    for inner, outer in permutations(range(len(names)), 2):
        if not given[outer] and lies_within(fitted[inner], fitted[outer]):
            known = groups[inner] >= 0
            holders = enclosing(fitted[inner], fitted[outer])
            groups[outer, known] = holders[groups[inner, known]]
    return np.where(groups < 0, -1, groups + study.first_levels[:, None])


def unseen_levels(study: Study, metadata: pd.DataFrame) -> dict[str, str]:
    """The samples with a level that the study lacks, and the column that has it."""
    assert study.encoding is not None
    return {
        name: variable.source.column
        for variable in study.encoding.variables
        if variable.levels
        for name in metadata.index[
            positions(metadata[variable.source.column], variable.levels) < 0
        ]
    }


def extrapolated_terms(study: Study, samples: NewSamples) -> list[str]:
    """The terms that go over half their fitted range beyond either end of it."""
    names = []
    for layer, design in study.designs.items():
        low, high = design.matrix.min(axis=0), design.matrix.max(axis=0)
        far = np.abs(samples.designs[layer] - (low + high) / 2) > high - low
        names += [
            design.names[j] for j in design.columns("covariate") if far[:, j].any()
        ]
    return list(dict.fromkeys(names))
