"""The files of a correlation's sparse form: its nodes, and its listed pairs."""

from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from q2_arc._io.text import read_rows, write_rows
from q2_arc._records.correlation import FRAMES
from q2_arc._records.listed_pairs import ListedPairs

FEATURES, PAIRS = "features.tsv", "pairs.tsv"
ROUNDING = 1e-5
_FEATURE_COLUMNS, _ENDS = ["feature-id", "measured"], ["source", "target"]


def write_features(folder: Path, ids: pd.Index, measured: pd.Series | None) -> None:
    flags = [False] * len(ids) if measured is None else measured.tolist()
    write_rows(folder / FEATURES, [_FEATURE_COLUMNS, *zip(ids, flags, strict=True)])


def read_features(path: Path, count: int | None = None) -> pd.Series:
    """Whether each of the first ``count`` nodes is measured, by ID."""
    header, *rows = islice(read_rows(path), None if count is None else count + 1)
    if header != _FEATURE_COLUMNS:
        raise ValueError(
            f"The columns of {path.name} must be {', '.join(_FEATURE_COLUMNS)}."
        )
    ids = pd.Index([row[0] for row in rows], dtype=object)
    if ids.empty or ids.has_duplicates:
        raise ValueError(f"{path.name} must name each feature once.")
    if not {row[1] for row in rows} <= {"True", "False"}:
        raise ValueError(f"In {path.name}, measured must be True or False.")
    return pd.Series([row[1] == "True" for row in rows], ids)


def write_pairs(folder: Path, listed: ListedPairs) -> None:
    _check_values(listed.values)
    ids = listed.ids.to_numpy()
    # Nine digits hold single precision exactly. One format a column is fastest.
    template = "%.9g " * len(listed.first)
    columns = [(template % tuple(v.tolist())).split() for v in listed.values.values()]
    rows = zip(ids[listed.first], ids[listed.second], *columns, strict=True)
    write_rows(folder / PAIRS, [[*_ENDS, *listed.values], *rows])


def read_pairs(path: Path, count: int | None = None) -> pd.DataFrame:
    """The first ``count`` pairs, by ID."""
    header, *rows = islice(read_rows(path), None if count is None else count + 1)
    if header not in ([*_ENDS, *FRAMES], [*_ENDS, *FRAMES, "chance"]):
        raise ValueError(
            f"The columns of {path.name} must be {', '.join([*_ENDS, *FRAMES])} and, "
            "for the kind 'direct', chance."
        )
    table = pd.DataFrame(rows, columns=header, dtype=object)
    try:
        values = {name: table[name].to_numpy(np.float64) for name in header[2:]}
    except ValueError as error:
        raise ValueError(f"{path.name} is not all numbers: {error}") from error
    _check_values(values)
    return table.assign(**values)


def by_position(pairs: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """With ``first`` and ``second``. A file may name a pair's ends in either order."""
    ends = np.array([ids.get_indexer(pairs[end]) for end in _ENDS])
    if (ends < 0).any():
        raise ValueError(f"{PAIRS} names features that {FEATURES} does not have.")
    return pairs.assign(first=ends.min(axis=0), second=ends.max(axis=0))


def _check_values(values: dict[str, np.ndarray]) -> None:
    for name, column in values.items():
        least = 0 if name in ("lfsr", "chance") else -1
        if not ((least - ROUNDING <= column) & (column <= 1 + ROUNDING)).all():
            raise ValueError(
                f"The column {name!r} of {PAIRS} has a value that is not from {least} "
                "to 1."
            )
    if (values["lower"] > values["upper"]).any():
        raise ValueError("An interval's lower end lies above its upper end.")
