"""Each feature's table, in the folder of a result that has several.

The file is also QIIME 2 metadata of the features.
"""

from itertools import islice
from pathlib import Path

import pandas as pd

from q2_arc._io.text import read_rows, write_rows
from q2_arc._records.correlation import NO_TABLE

TABLES = "tables.tsv"
_COLUMNS = ["feature-id", "table"]


def write_tables(folder: Path, tables: pd.Series | None) -> None:
    if tables is not None:
        write_rows(folder / TABLES, [_COLUMNS, *tables.items()])


def features_tables(
    folder: Path, features: pd.Index, measured: pd.Series | None = None
) -> pd.Series | None:
    """A folder without the file is of one table. A measured node is in none."""
    if not (folder / TABLES).exists():
        return None
    tables = read_tables(folder / TABLES)
    if list(tables.index) != list(features):
        raise ValueError(
            f"{TABLES} does not have the result's features, in their order."
        )
    counted = tables if measured is None else tables[~measured.to_numpy()]
    if measured is not None and (tables[measured.to_numpy()] != NO_TABLE).any():
        raise ValueError(f"{TABLES} must give measured nodes the table {NO_TABLE}.")
    if set(counted) != set(range(1, max(counted.nunique(), 2) + 1)):
        raise ValueError(f"{TABLES} must number two or more tables, from 1.")
    return tables


def read_tables(path: Path, count: int | None = None) -> pd.Series:
    """The first ``count`` features' tables."""
    header, *rows = islice(read_rows(path), None if count is None else count + 1)
    if header != _COLUMNS:
        raise ValueError(f"The columns of {path.name} must be {', '.join(_COLUMNS)}.")
    frame = pd.DataFrame(rows, columns=header, dtype=object).set_index("feature-id")
    try:
        return frame["table"].astype("int64")
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path.name} is not all whole numbers: {error}") from error
