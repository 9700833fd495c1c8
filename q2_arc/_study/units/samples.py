"""Each sample's depth, subject and measured load."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from q2_arc._settings import Settings
from q2_arc._study.checks.codes import unknown_labels, warn_of_missing_codes
from q2_arc._study.design.levels import UNKNOWN, warn_of_twins
from q2_arc._study.design.variables import Variable
from q2_arc._study.messages import cells, count, listing
from q2_arc._study.metadata import labels, name_words, to_numbers
from q2_arc._study.table.cells import Table
from q2_arc._study.units.columns import unit_labels
from q2_arc._study.units.repeats import warn_of_pooling

# Totals within this ratio are equal but for rounding or for features taken out
# after rarefying.
_EVEN = 1.1
_SHALLOW = 1000
# log2 of 10¹⁵ cells.
_LARGEST_LOG = 50


def depth_by_layer(
    totals: pd.Series, table: Table, settings: Settings, warnings: list[str]
) -> dict[str, np.ndarray]:
    """The depths that each layer adjusts for. Other layers are left out."""
    varies = totals.max() > _EVEN * totals.min()
    if settings.detection and not (table.has_counts and varies):
        problem = (
            f"this table's depths do not vary ({totals.min():,.0f} to "
            f"{totals.max():,.0f} reads)"
            if table.has_counts
            else "this table does not hold read counts"
        )
        raise ValueError(
            "detection tells a miss from an absence by how zeros grow rarer with "
            f"depth, but {problem}. Use the counts from before rarefying or "
            "normalising, or turn detection off."
        )
    if not table.has_counts:
        if varies and settings.adjust_depth:
            warnings.append(
                "Depth was not adjusted for: the table does not hold whole read "
                "counts. If the metadata has the depths, add their log to the formula."
            )
        return {}
    shallow = totals[totals < min(_SHALLOW, totals.median() / 10)].sort_values()
    if len(shallow):
        warnings.append(
            f"The table has {count(len(shallow), 'very shallow sample')}, with "
            f"{shallow.max():,.0f} reads or fewer against a median of "
            f"{totals.median():,.0f} ({listing(shallow.index, 3)}). Consider min_depth."
        )
    if not (varies and settings.adjust_depth):
        return {}
    layers = ["abundance"] if settings.detection else ["abundance", "occurrence"]
    return dict.fromkeys(layers, totals.to_numpy())


def read_groups(
    rows: pd.DataFrame,
    columns: Sequence[str],
    variables: Sequence[Variable],
    warnings: list[str],
    parameter: str = "subject_column",
    unit: str = "subject",
) -> tuple[tuple[str, ...], np.ndarray]:
    """The sorted labels of the units, and each sample's position among them."""
    column = "/".join(columns)
    ids, subjects = np.unique(
        unit_labels(rows, columns).to_numpy(), return_inverse=True
    )
    if len(ids) in (1, len(rows)):
        problem = f"a single {unit}" if len(ids) == 1 else f"one sample for each {unit}"
        raise ValueError(
            f"{parameter} {column!r} has {problem} among the samples that are kept. "
            f"It needs several {unit}s, some sampled repeatedly. Leave it out."
        )
    for variable in variables:
        pairs = set(zip(subjects, variable.read(rows), strict=True))
        if len(pairs) == len(ids) == len(variable.levels):
            raise ValueError(
                f"The covariate {variable.source.column!r} has one level for each "
                f"{unit} of {column!r}, so each would get two baselines. Leave one "
                "of the two out."
            )
    warn_of_twins(column, list(ids), warnings)
    if len(columns) == 1:
        warn_of_pooling(rows, column, warnings, parameter, unit)
    for name in columns:
        found = sorted(set(labels(rows[name])))
        # Any number may name a subject.
        words = unknown_labels([text for text in found if not text.isdigit()])
        unknown = [x for x in found if x in words or re.fullmatch(UNKNOWN, x)]
        if unknown:
            warnings.append(
                f"The samples whose {name!r} is {listing(unknown)} were fitted as one "
                f"{unit if len(columns) == 1 else repr(name)}. If that means "
                "unknown, give each a label of its own."
            )
    return tuple(ids), subjects.astype(np.int64)


def read_log_load(
    rows: pd.DataFrame, column: str | None, warnings: list[str]
) -> np.ndarray | None:
    """The logarithm of each sample's load, or NaN where it is blank."""
    if column is None:
        return None
    load = to_numbers(rows[column])
    if (load <= 0).any():
        raise ValueError(
            f"load_column {column!r} must be positive and not logged, but has "
            f"{cells(labels(rows[column][load <= 0]).items())}. Leave a load blank "
            "where it was not measured."
        )
    measured = load[~np.isnan(load)]
    if len(measured) < 2:
        raise ValueError(
            f"load_column {column!r} has {count(len(measured), 'value')} among the "
            "samples that are kept, and needs at least 2. Fill it in or leave it out."
        )
    measured = warn_of_missing_codes(measured, column, warnings, "leave it blank")
    if _look_logged(measured, column):
        warnings.append(
            f"The loads in {column!r} run only from {measured.min():g} to "
            f"{measured.max():g}. If they are logarithms, undo that and fit again."
        )
    return np.log(load)


def _look_logged(loads: np.ndarray, name: str) -> bool:
    """Whether these could be logarithms, to base 2, e or 10, of counts of cells."""
    low, high = loads.min(), loads.max()
    if high > _LARGEST_LOG:
        return False
    if high < 2 * low or {"log", "ln", "lg", "logged"} & set(name_words(name)):
        return True
    # Loads in large units are small numbers too, but they are skewed: a log-normal
    # law fits them better than a normal one.
    logs = np.log(loads)
    is_skewed = np.log(loads.std() / logs.std()) - logs.mean() > 1 / len(loads)
    return (low >= 2 and high < 4 * low) or (low >= 1 and high > 5 and not is_skewed)
