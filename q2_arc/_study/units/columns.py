"""Units, such as subjects, that one column names or several name together."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from q2_arc._study.metadata import find_column, labels, positions, tidy

# A '/' within a label is escaped, so that two units never share a name.
_ESCAPES = {"%": "%25", "/": "%2F"}


def match_unit_columns(name: str, columns: Collection[str]) -> tuple[str, ...]:
    """The column called ``name``, or else those that it joins by '/', or none."""
    for whole in (tidy(name), tidy(name).strip("`")):
        if whole in columns:
            return (whole,)
    for cut in reversed([i for i, letter in enumerate(name) if letter == "/"]):
        first = tidy(name[:cut]).strip("`")
        if first in columns and (rest := match_unit_columns(name[cut + 1 :], columns)):
            return (first, *rest)
    return ()


def find_unit_columns(
    name: str, columns: Collection[str], user: str
) -> tuple[str, ...]:
    """The columns that ``user``, a parameter, calls ``name``."""
    found = match_unit_columns(name, columns)
    if found:
        return tuple(dict.fromkeys(found))
    # The nearest single column would pool units, so it must not be offered.
    parts = [tidy(part) for part in re.split(r"[/\\:+*,;|&]+", name)]
    if len(parts) == 1:
        parts = re.split(r"[-_.\s]+", tidy(name))
    if len(parts) > 1 and all(part in columns for part in parts):
        raise ValueError(
            f"{user} needs the column {name!r}, which the metadata does not have. "
            f"For columns that name the unit together, write {'/'.join(parts)!r}."
        )
    folded = {column.casefold() for column in columns}
    parts = name.split("/")
    if not any(tidy(part).casefold() in folded for part in parts):
        parts = [name]
    return tuple(find_column(part, columns, user) for part in parts)


def unit_labels(rows: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """Each sample's unit, such as ``3`` or ``A/3``."""
    if len(columns) == 1:
        return labels(rows[columns[0]])
    parts = zip(*(map(_escape, labels(rows[name])) for name in columns), strict=True)
    return pd.Series(["/".join(part) for part in parts], rows.index, object)


def unit_positions(rows: pd.DataFrame, name: str, known: Sequence[str]) -> np.ndarray:
    """Each sample's position among the ``known`` units, or -1 for a new one."""
    columns = tuple(dict.fromkeys(match_unit_columns(name, list(rows.columns))))
    if len(columns) == 1:
        return positions(rows[columns[0]], known)
    units = [tuple(map(_unescape, label.split("/"))) for label in known]
    if not columns or any(len(unit) != len(columns) for unit in units):
        return np.full(len(rows), -1)
    parts = []
    for i, column in enumerate(columns):
        levels = sorted({unit[i] for unit in units})
        parts.append([[*levels, None][k] for k in positions(rows[column], levels)])
    place = {unit: i for i, unit in enumerate(units)}
    return np.array([place.get(u, -1) for u in zip(*parts, strict=True)], np.int64)


def _escape(label: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in label)


def _unescape(label: str) -> str:
    for letter, code in reversed(_ESCAPES.items()):
        label = label.replace(code, letter)
    return label
