"""A study in groups: one set of features, and each group's own samples and design."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._study.checks.codes import unknown_labels
from q2_arc._study.design.levels import warn_of_twins
from q2_arc._study.messages import count, listing, nearest
from q2_arc._study.metadata import find_column, is_number, labels, read_metadata, tidy
from q2_arc._study.prepare import prepare
from q2_arc._study.study import Design, Grouping, Study
from q2_arc._study.table.cells import Table, read_table
from q2_arc._study.table.filters import Selection, select_samples

FEWEST_SAMPLES, FEW_SAMPLES = 10, 50
# A design column of which less than this spread is left in a group is left out there.
_LEAST_SPREAD = 1e-6


@dataclass(frozen=True)
class GroupedStudy(Study):
    """All the samples, and each group as a study of its own.

    Attributes
    ----------
    groups : dict
        By label, with the reference first.
    crossing : integer array or None
        Each sample's subject, group after group, if any subject is in several.
    """

    group_column: str = ""
    groups: dict[str, Study] = field(default_factory=dict)
    crossing: np.ndarray | None = None

    @property
    def group(self) -> np.ndarray:
        """Each sample's position among the ``groups``."""
        each = (
            pd.Series(g, own.sample_ids) for g, own in enumerate(self.groups.values())
        )
        return pd.concat(each)[list(self.sample_ids)].to_numpy()


def prepare_groups(table: Any, metadata: Any, settings: Any) -> GroupedStudy:
    """As `prepare`, keeping the features that pass the filters in every group."""
    frame = read_metadata(metadata)
    column = find_column(settings.group_column, list(frame.columns), "group_column")
    labelled = select_samples(read_table(table), frame, [column], settings)
    label = labels(frame[column])
    first, others = _reference(settings.reference_levels or (), column)
    order = _ordered(label[labelled.table.sample_ids], first)
    formula = "1" if settings.formula is None else settings.formula
    pooled = replace(settings, formula=formula, reference_levels=others)
    study = prepare(labelled.table, frame, pooled)

    common = Selection(cells_of(study))
    _select_common(common, label, order, settings)
    kept, names = common.table, label[common.table.sample_ids].to_numpy()
    whole = part_of(study, kept)
    groups = {
        name: part_of(study, kept.select(samples=names == name)) for name in order
    }
    warnings = [*labelled.report(), *study.warnings, *common.report()]
    warn_of_twins(column, order, warnings)
    for name, group in groups.items():
        _check_size(name, group, warnings)
    if unknown := unknown_labels(order):
        warnings.append(
            f"The samples whose {column!r} is {listing(unknown)} were fitted as a "
            "group. If that means unknown, leave it blank and set missing to 'drop'."
        )
    crossing = None
    if study.subjects is not None:
        subject = pd.Series(study.subjects, study.sample_ids)
        crossing = _crossing(subject, groups)
    records: dict[str, Any] = {
        "dropped_samples": (
            labelled.dropped_samples | study.dropped_samples | common.dropped_samples
        ),
        "dropped_features": study.dropped_features | common.dropped_features,
        "warnings": tuple(warnings),
    }
    return GroupedStudy(
        **vars(whole) | records, group_column=column, groups=groups, crossing=crossing
    )


def _reference(
    entries: tuple[str, ...], column: str
) -> tuple[str | None, tuple[str, ...]]:
    """The group that ``reference_levels`` puts first, and its other entries."""
    own = [entry for entry in entries if tidy(entry.partition("::")[0]) == column]
    if len(own) > 1:
        raise ValueError(f"reference_levels names {column!r} twice. Name it once.")
    first = tidy(own[0].partition("::")[2]) if own else None
    return first, tuple(entry for entry in entries if entry not in own)


def _ordered(label: pd.Series, first: str | None) -> list[str]:
    """The groups in sort order, by value if they are numbers, after ``first``."""
    names = sorted(set(label))
    if is_number(label).all():
        names.sort(key=float)
    if not 2 <= len(names) <= max(len(label) // FEWEST_SAMPLES, 2):
        raise ValueError(
            f"group_column {label.name!r} has {count(len(names), 'group')} among the "
            f"samples that are kept ({listing(names)}), and needs two or more, of at "
            f"least {FEWEST_SAMPLES} samples each. Choose another column, join groups, "
            "or filter the samples."
        )
    if first is not None and first not in names:
        raise ValueError(
            f"reference_levels names the group {first!r}, which {label.name!r} does "
            f"not have. {nearest(first, names)}"
        )
    return sorted(names, key=lambda name: name != first)


def _select_common(
    selection: Selection, label: pd.Series, order: list[str], settings: Any
) -> None:
    """Drop what is rare in any group. There, a lost edge and no data look the same."""
    shape = None
    while shape != selection.table.values.shape:
        shape = selection.table.values.shape
        names = label[selection.table.sample_ids].to_numpy()
        for name in order:
            samples = int(np.sum(names == name))
            if samples < FEWEST_SAMPLES:
                raise ValueError(
                    f"The group {name!r} has {count(samples, 'sample')} after "
                    f"filtering, and each needs at least {FEWEST_SAMPLES}. Join it to "
                    "another, or filter its samples out."
                )
        for name in order:
            cells = selection.table.values[names == name]
            share = math.ceil(settings.min_prevalence * cells.shape[0] - 1e-9)
            least = max(settings.min_occurrences, share)
            selection.drop_features(
                cells.getnnz(axis=0) < least,
                f"present in fewer than {count(least, 'sample')} of the group "
                f"{name!r}, so that their edges cannot be compared",
            )
        selection.drop_lone("fewer than two of the features that every group has")


def cells_of(study: Study) -> Table:
    ids = (np.array(ids, object) for ids in (study.sample_ids, study.feature_ids))
    return Table(next(ids), next(ids), study.proportions, study.table_of)


def part_of(study: Study, cells: Table) -> Study:
    """The study of these of its cells."""
    rows = pd.Index(study.sample_ids).get_indexer(cells.sample_ids)
    log_load = None
    if study.log_load is not None:
        log_load = study.log_load[rows] + np.log(cells.parts()[0].totals)
        if np.isfinite(log_load).sum() < 2:
            raise ValueError(
                "load_column needs at least 2 values in each group. Fill it in or "
                "leave it out."
            )
    repeated = [_repeated(grouping, rows) for grouping in study.groupings]
    subjects = None if study.subjects is None else repeated.pop(0)
    return Study(
        sample_ids=tuple(cells.sample_ids),
        feature_ids=tuple(cells.feature_ids),
        proportions=cells.proportions(),
        designs={name: _within(d, rows) for name, d in study.designs.items()},
        depth=None if study.depth is None else study.depths[:, rows].ravel(),
        subject_ids=subjects.ids if subjects else (),
        subjects=subjects.levels if subjects else None,
        random_effects=tuple(filter(None, repeated)),
        log_load=log_load,
        table_of=cells.table_of,
        times=None if study.times is None else study.times[rows],
    )


def _repeated(grouping: Grouping, rows: np.ndarray) -> Grouping | None:
    """The grouping in these rows, if it has several levels and repeats some."""
    found, places = np.unique(grouping.levels[rows], return_inverse=True)
    if not 1 < len(found) < len(rows):
        return None
    return Grouping(grouping.name, tuple(grouping.ids[s] for s in found), places)


def _within(design: Design, rows: np.ndarray) -> Design:
    """The columns that are of use in these rows, standardised there."""
    matrix, kept = design.matrix[rows], [0]
    for j in range(1, matrix.shape[1]):
        earlier = matrix[:, kept]
        fitted = earlier @ np.linalg.lstsq(earlier, matrix[:, j], rcond=None)[0]
        if np.std(matrix[:, j] - fitted) > _LEAST_SPREAD:
            kept.append(j)
    matrix, change = matrix[:, kept], np.eye(len(kept))
    change[0, 1:] = -matrix[:, 1:].mean(axis=0)
    change[:, 1:] /= matrix[:, 1:].std(axis=0)
    return Design(
        matrix @ change,
        tuple(design.roles[j] for j in kept),
        tuple(design.names[j] for j in kept),
        design.to_user[np.ix_(kept, kept)] @ change,
    )


def spare_samples(group: Study) -> int:
    """The samples that are left once the terms and the subjects are fitted."""
    terms = len(group.designs["abundance"].names)
    levels = max((len(grouping.ids) for grouping in group.groupings), default=0)
    return max(len(group.sample_ids) - terms - levels, 0)


def _check_size(name: str, group: Study, warnings: list[str]) -> None:
    samples, terms = group.designs["abundance"].matrix.shape
    if terms >= samples:
        raise ValueError(
            f"Each group has its own effects, and the group {name!r} has too few "
            f"samples ({samples}) for them. Use fewer columns, levels or interactions."
        )
    if samples < FEW_SAMPLES:
        warnings.append(
            f"The group {name!r} has only {samples} samples. With fewer than "
            f"{FEW_SAMPLES}, few edges and hardly any differences can be found. "
            "Finding no difference does not show that the networks are the same."
        )


def _crossing(subject: pd.Series, groups: dict[str, Study]) -> np.ndarray | None:
    each = [subject[list(group.sample_ids)].to_numpy() for group in groups.values()]
    found, places = np.unique(np.concatenate(each), return_inverse=True)
    crossed = sum(len(set(subjects)) for subjects in each) > len(found)
    return places.astype(np.int64) if crossed else None
