"""Covariates as a folder, whose table is a QIIME 2 metadata file."""

import csv
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from q2_arc._io.text import read_manifest, saving, write_rows
from q2_arc._io.versions import Format

FORMAT = Format("ArcCovariates")
COVARIATES = "covariates.tsv"
_TYPES, _MISSING = "#q2:types", "#q2:missing"
# The only headers of IDs that start as a comment does.
_OLD_HEADERS = ("#SampleID", "#Sample ID", "#OTUID", "#OTU ID")
_INSDC_BLANKS = (
    "not applicable",
    "missing",
    "not collected",
    "not provided",
    "restricted access",
)


def write_covariates(covariates: pd.DataFrame, path: str | PathLike[str]) -> None:
    hidden = [name for name in covariates.index if str(name).startswith("#")]
    if hidden:
        raise ValueError(f"The ID {hidden[0]!r} would be read as a comment. Rename it.")
    types = ["numeric" if t.kind in "iuf" else "categorical" for t in covariates.dtypes]
    cells = covariates.astype(object).where(covariates.notna(), "")
    with saving(path, FORMAT, [COVARIATES]) as folder:
        write_rows(
            folder / COVARIATES,
            [["sample-id", *cells], [_TYPES, *types], *cells.itertuples(name=None)],
        )


def read_covariates(folder: Path) -> pd.DataFrame:
    """A column is numeric if the file says so, or says nothing and it holds numbers."""
    read_manifest(folder, FORMAT)
    table = _read_cells(folder / COVARIATES)
    directive = table.index.isin([_TYPES, _MISSING])
    covariates = table[~directive].copy()
    for name, said in table[directive].items():
        blanks = _INSDC_BLANKS if said.get(_MISSING) == "INSDC:missing" else ()
        cells = covariates[name]
        covariates[name] = cells = cells.where(~cells.isin(["", *blanks]))
        kind = said.get(_TYPES, "").lower()
        numbers = pd.to_numeric(cells, errors="coerce").astype(float)
        numeric = (np.isfinite(numbers) | cells.isna()).all()
        if kind == "numeric" and not numeric:
            raise ValueError(f"{COVARIATES} has text in the numeric column {name!r}.")
        if numeric and kind != "categorical":
            covariates[name] = cells.astype(float)
    return covariates


def _read_cells(path: Path) -> pd.DataFrame:
    """The text of the cells, without comments or empty rows."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            lines = [[c.strip() for c in row] for row in csv.reader(file, "excel-tab")]
        except (UnicodeDecodeError, csv.Error) as error:
            raise ValueError(f"{path.name} is not a TSV file: {error}") from error
    rows: list[list[str]] = []
    for row in filter(any, lines):
        no_comment = (_TYPES, _MISSING) if rows else _OLD_HEADERS
        if not row[0].startswith("#") or row[0] in no_comment:
            while not row[-1]:
                row.pop()
            rows.append(row)
    if not rows or len(rows[0]) < 2:
        raise ValueError(f"{path.name} has no covariates.")
    header, *body = rows
    if any(len(row) > len(header) for row in body):
        raise ValueError(f"A row of {path.name} has more cells than its header.")
    padded = [row + [""] * (len(header) - len(row)) for row in body]
    table = pd.DataFrame(padded, columns=header, dtype=object)
    if table.columns.has_duplicates or table[header[0]].duplicated().any():
        raise ValueError(f"{path.name} must name each sample and column once.")
    return table.set_index(header[0])
