"""A ``Comparison`` as a folder of long tables."""

from dataclasses import replace
from itertools import combinations, islice, product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._io import tables as _tables
from q2_arc._io.text import read_manifest, read_rows, saving, write_rows
from q2_arc._io.versions import Description, Format
from q2_arc._records.comparison import (
    CONTRAST,
    PAIR,
    TABLES,
    Comparison,
    changes,
    feature_ids,
)

FORMAT = Format("ArcComparison")
FILES = {name: f"{name}.tsv" for name in TABLES}
# It follows from the others, and is there for whoever exports the folder.
CHANGES = "changes.tsv"
_FIELDS = {
    "group_column": (str, "text"),
    "level": (float, "a number"),
    "max_false_sign_rate": (float, "a number"),
    "converged": (bool, "true or false"),
    "random_seed": (int, "a whole number"),
    "warnings": (list, "a list of text"),
}
_WHOLE = {"samples": int, "monitored": int, "converged": bool}
_CHANCES = ("lfsr", "chance", "hub_chance", "hub_gained", "hub_lost", "detectable")
_ROUNDING = 1e-5


def write_comparison(comparison: Comparison, path: str | PathLike[str]) -> None:
    description = {name: getattr(comparison, name) for name in _FIELDS}
    description["warnings"] = list(comparison.warnings)
    tables = {file: getattr(comparison, name) for name, file in FILES.items()}
    tables[CHANGES] = changes(comparison, comparison.max_false_sign_rate)
    with saving(path, FORMAT, [*tables, _tables.TABLES], **description) as folder:
        for file, table in tables.items():
            table = table.astype(dict.fromkeys(table.select_dtypes(bool), int))
            write_rows(folder / file, [list(table), *table.to_numpy(object).tolist()])
        _tables.write_tables(folder, comparison.tables)
        read_comparison(folder)


def read_comparison(folder: Path) -> Comparison:
    description = read_description(folder)
    tables = {name: read_table(folder / file) for name, file in FILES.items()}
    comparison = Comparison(**description, **tables)
    _check_agreement(comparison)
    numbers = _tables.features_tables(folder, feature_ids(comparison))
    comparison = replace(comparison, tables=numbers)
    called = changes(comparison, comparison.max_false_sign_rate)[CONTRAST + PAIR]
    listed = [row[: called.shape[1]] for row in read_rows(folder / CHANGES)]
    if listed != [list(called), *called.to_numpy().tolist()]:
        raise ValueError(
            f"{CHANGES} does not list the pairs that {FILES['differences']} gives."
        )
    return comparison


def read_description(folder: Path) -> dict[str, Any]:
    manifest: Description = read_manifest(folder, FORMAT)
    for name, (kind, words) in _FIELDS.items():
        value: Any = manifest.get(name)
        is_right = type(value) is kind
        if not is_right or (kind is list and {type(text) for text in value} - {str}):
            raise ValueError(f"The {name} must be {words}, not {value!r}.")
    if not (0 < manifest["level"] < 1 and 0 <= manifest["max_false_sign_rate"] <= 1):
        raise ValueError("The level and max_false_sign_rate must lie between 0 and 1.")
    description = {name: manifest[name] for name in _FIELDS}
    return description | {"warnings": tuple(manifest["warnings"])}


def read_table(path: Path, count: int | None = None) -> pd.DataFrame:
    """The first ``count`` rows of one of the ``FILES``."""
    text, numbers = TABLES[path.stem]
    header, *rows = islice(read_rows(path), None if count is None else count + 1)
    if header != text + numbers:
        raise ValueError(
            f"The columns of {path.name} must be {', '.join(text + numbers)}."
        )
    table = pd.DataFrame(rows, columns=header, dtype=object)
    try:
        table = table.astype(dict.fromkeys(numbers, np.float64))
    except ValueError as error:
        raise ValueError(f"{path.name} is not all numbers: {error}") from error
    if table.duplicated(text).any():
        raise ValueError(f"{path.name} has two rows for one {', '.join(text)}.")
    for name in numbers:
        _check_column(table, name, path)
    return table.astype({name: _WHOLE[name] for name in numbers if name in _WHOLE})


def _check_column(table: pd.DataFrame, name: str, path: Path) -> None:
    # A quantity that never varied has no measure of its mixing.
    if name.startswith(("rhat", "ess")):
        return
    low, high = -np.inf, np.inf
    if name in (*_CHANCES, "converged"):
        low, high = 0, 1
    elif name in ("mean", "lower", "upper"):
        low, high = (-2, 2) if path.stem == "differences" else (-1, 1)
    elif path.stem in ("summary", "nodes"):
        low = 0
    values = table[name]
    if not ((values > low - _ROUNDING) & (values < high + _ROUNDING)).all():
        raise ValueError(
            f"The column {name} of {path.name} has a value that is not a finite number "
            f"from {low} to {high}."
        )
    if name.endswith("lower") and (values > table[name[:-5] + "upper"]).any():
        raise ValueError(f"In {path.name}, an interval's lower end is above its upper.")


def _check_agreement(comparison: Comparison) -> None:
    groups, ids = [(g,) for g in comparison.summary["group"]], feature_ids(comparison)
    if len(groups) < 2 or len(ids) < 2:
        raise ValueError("A comparison needs at least two groups and two features.")
    contrasts = [first + second for first, second in combinations(groups, 2)]

    def keys(name: str, count: int) -> list[tuple[str, ...]]:
        return list(map(tuple, getattr(comparison, name).iloc[:, :count].to_numpy()))

    for name, expected in [
        ("contrasts", contrasts),
        ("nodes", [(*key, feature) for key, feature in product(groups, ids)]),
        ("degrees", [(*key, feature) for key, feature in product(contrasts, ids)]),
    ]:
        if keys(name, len(expected[0])) != expected:
            raise ValueError(
                f"{FILES[name]} does not have a row for each of its groups or "
                "features, in their order. It may have been cut short."
            )
    for name, known in ("edges", groups), ("differences", contrasts):
        first, second = (ids.get_indexer(getattr(comparison, name)[e]) for e in PAIR)
        is_pair = (first >= 0) & (first < second)
        if not is_pair.all() or set(keys(name, len(known[0]))) - set(known):
            raise ValueError(
                f"{FILES[name]} has a row of an unknown group or feature, or a source "
                "that does not come before its target."
            )
