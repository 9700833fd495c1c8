"""Split a study into training parts and the samples held out from each."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from q2_arc._numerics.graphs.partitions import lies_within
from q2_arc._settings import Settings
from q2_arc._study.messages import count, listing
from q2_arc._study.metadata import labels, read_metadata
from q2_arc._study.new_samples import NewSamples, encode_new_samples, unseen_levels
from q2_arc._study.prepare import prepare
from q2_arc._study.request import Request, read_request
from q2_arc._study.study import Grouping, Study
from q2_arc._study.table.cells import Table, read_table
from q2_arc._study.table.filters import select_samples
from q2_arc._study.units.columns import unit_labels
from q2_arc._study.units.groupings import kept_whole, unit_name


@dataclass(frozen=True)
class Fold:
    """Each model's training study, and the held-out samples as it encodes them.

    ``observed`` is their composition over each table's features that training kept.
    ``skipped`` says why each other held-out sample cannot be scored. ``units`` labels
    the scored samples that stayed together, and ``unit`` is what those are called.
    """

    studies: dict[str, Study]
    held_out: dict[str, NewSamples]
    observed: sparse.csr_matrix
    skipped: dict[str, str]
    units: pd.Series
    unit: str


def split(
    table: Any,
    metadata: Any,
    models: dict[str, Settings],
    folds: int,
    check: Callable[[Study, Settings], object],
) -> tuple[list[Fold], list[str]]:
    """The folds, and the warnings about the whole study.

    The first of ``models`` chooses the samples, and its seed the folds. The others
    must have its filters and need none but its columns. ``check`` may refuse a
    training study with a ``ValueError``.
    """
    settings = next(iter(models.values()))
    table = read_table(table)
    frame = None if metadata is None else read_metadata(metadata)
    whole = prepare(table, frame, settings)
    request = read_request(settings, frame)
    table = select_samples(table, frame, request.needed_columns, settings).table
    if frame is None:
        rows = pd.DataFrame(index=table.sample_ids)
    else:
        rows = frame.loc[table.sample_ids]

    warnings = list(whole.warnings)
    groups, unit = _units(whole, rows, request, folds, warnings)
    if not isinstance(folds, numbers.Integral) or not 2 <= folds <= groups.nunique():
        units = count(groups.nunique(), unit)
        raise ValueError(
            f"folds must be a whole number from 2 to {groups.nunique()}, not "
            f"{folds!r}: there are {units} to share among them."
        )
    strata = [labels(rows[name]) for name in sorted(whole.reference_levels)]
    fold_of = _assign(
        groups, strata, folds, np.random.default_rng(settings.random_seed)
    )

    parts = []
    for number in range(folds):
        try:
            training = table.select(fold_of != number)
            studies = {name: prepare(training, frame, s) for name, s in models.items()}
            for name, study in studies.items():
                check(study, models[name])
            held_out = table.select(fold_of == number)
            parts.append(_hold_out(held_out, rows, studies, groups, unit))
        except ValueError as error:
            raise ValueError(
                f"The samples outside fold {number + 1} of {folds} cannot be fitted. "
                f"{error} More folds leave more samples to fit."
            ) from error
    return parts, warnings


def _units(
    whole: Study, rows: pd.DataFrame, request: Request, folds: int, warnings: list[str]
) -> tuple[pd.Series, str]:
    """A label for the samples that stay together, and what to call those."""
    if not whole.groupings:
        return labels(rows.index.to_series()), "sample"
    # These rows include any that the filter on features then leaves empty.
    columns = filter(None, [request.subject_columns, *request.random_effects])
    groupings = []
    for grouping, names in zip(whole.groupings, columns, strict=True):
        ids, levels = np.unique(unit_labels(rows, names).to_numpy(), False, True)
        groupings.append(Grouping(grouping.name, tuple(ids), levels))
    enough = folds if isinstance(folds, numbers.Integral) else 2
    units, kept = kept_whole(groupings, enough)
    if divided := [g.name for g in groupings if not lies_within(g.levels, units)]:
        warnings.append(
            f"The groups of {listing(divided)} could not be kept whole in {folds} "
            "folds, so predictions for new groups may be worse than these scores say."
        )
    first = np.unique(units, return_index=True)[1][units]
    named = np.array(kept[0].ids, object)[kept[0].levels[first]]
    return pd.Series(named, rows.index), unit_name(kept)


def _hold_out(
    table: Table,
    rows: pd.DataFrame,
    studies: dict[str, Study],
    units: pd.Series,
    unit: str,
) -> Fold:
    first = next(iter(studies.values()))
    kept = table.select(features=np.searchsorted(table.feature_ids, first.feature_ids))
    fewest = np.min([part.values.getnnz(axis=1) for part in kept.parts()], axis=0)
    skipped = dict.fromkeys(
        kept.sample_ids[fewest < 2],
        "fewer than two of the features that training kept",
    )
    for name, column in unseen_levels(first, rows.loc[table.sample_ids]).items():
        skipped[name] = f"a level of {column!r} that only their own fold has"
    scored = np.array([name not in skipped for name in table.sample_ids])
    new = rows.loc[table.sample_ids[scored]]
    depth = table.select(scored).totals
    held_out = {
        name: encode_new_samples(study, new, None, depth).in_new_groups()
        for name, study in studies.items()
    }
    observed = kept.select(scored).proportions()
    return Fold(studies, held_out, observed, skipped, units[new.index], unit)


def _assign(
    groups: pd.Series, strata: list[pd.Series], folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Each sample's fold, from 0.

    Samples with the same label in ``groups`` stay together. Groups go, one
    stratum after another, to the fold that is smallest, so folds are of like size
    and a level is spread over as many folds as it can be.
    """
    _, first, group, sizes = np.unique(
        groups.to_numpy(), return_index=True, return_inverse=True, return_counts=True
    )
    keys = [pd.factorize(column)[0][first] for column in strata]
    filled = np.zeros(folds, int)
    fold_of_group = np.empty(len(sizes), int)
    for member in np.lexsort([rng.random(len(sizes)), *keys[::-1]]):
        fold_of_group[member] = filled.argmin()
        filled[filled.argmin()] += sizes[member]
    return fold_of_group[group]
