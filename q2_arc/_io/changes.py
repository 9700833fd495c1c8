"""``Changes`` as a folder: two tables, and the study that they came from."""

from dataclasses import asdict
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._io.text import read_manifest, read_rows, saving, write_rows
from q2_arc._io.versions import Format
from q2_arc._records.changes import STATISTICS, Changes, column_names
from q2_arc._records.level import tail_of
from q2_arc._settings import ChangesSettings
from q2_arc._study.study import Study

FORMAT = Format("ArcChanges")
FOLD_CHANGES, TESTS, STUDY = "fold-changes.tsv", "tests.tsv", "study.h5"
_INDEX = "feature-id"


def write_changes(changes: Changes, path: str | PathLike[str]) -> None:
    # These import HDF5, and every qiime command imports this file.
    from q2_arc._io.hdf5 import writing
    from q2_arc._io.study import write_study

    description = {
        "level": changes.level,
        "settings": asdict(changes.settings),
        "warnings": changes.warnings,
    }
    with saving(path, FORMAT, [FOLD_CHANGES, TESTS, STUDY], **description) as folder:
        for name, table in (FOLD_CHANGES, changes.fold_changes), (TESTS, changes.tests):
            rows = table.itertuples(name=None)
            write_rows(folder / name, [[_INDEX, *table], *rows])
        with writing(folder / STUDY) as file:
            write_study(changes.study, file)
        read_changes(folder)


def read_changes(folder: Path) -> Changes:
    from q2_arc._changes.fold_changes import reported_terms

    description, study = read_description(folder), _read_study(folder / STUDY)
    terms = reported_terms(study, description["settings"])
    expected = {
        FOLD_CHANGES: column_names([c.name for term in terms for c in term.shown]),
        TESTS: column_names([term.name for term in terms], ("p", "q")),
    }
    tables = []
    for name, columns in expected.items():
        table = read_table(folder / name)
        if tuple(table.index) != study.feature_ids:
            raise ValueError(
                f"{name} does not have a row for each feature of {STUDY}, in their "
                "order. It may have been cut short."
            )
        if list(table) != columns + ["table"] * study.tables.several:
            raise ValueError(f"The columns of {name} are not those of the formula.")
        rates = table[columns].filter(regex=":(p|q|fsr|lfsr)$")
        rates = rates.drop(
            columns=expected[FOLD_CHANGES][:: len(STATISTICS)], errors="ignore"
        )
        if ((rates < 0) | (rates > 1)).any(axis=None):
            raise ValueError(f"{name} has a p-value or a rate outside 0 to 1.")
        tables.append(table.astype({"table": int} if study.tables.several else {}))
    return Changes(study, **description, fold_changes=tables[0], tests=tables[1])


def read_description(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder, FORMAT)
    try:
        tail_of(manifest["level"])
        settings, warnings = (
            ChangesSettings(**manifest["settings"]),
            manifest["warnings"],
        )
        if not isinstance(warnings, list) or {type(text) for text in warnings} - {str}:
            raise TypeError("the warnings must be a list of text")
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"The manifest of these changes is damaged: {error}"
        ) from error
    return {
        "settings": settings,
        "level": manifest["level"],
        "warnings": tuple(warnings),
    }


def check_study_start(path: Path) -> None:
    """That it is a whole HDF5 file, without reading its arrays."""
    from q2_arc._io.hdf5 import reading

    with reading(path, "study"):
        pass


def _read_study(path: Path) -> Study:
    from q2_arc._io.hdf5 import reading
    from q2_arc._io.study import read_study

    with reading(path, "study") as file:
        study = read_study(file)
    if study.encoding is None:
        raise ValueError(f"{path.name} does not say how its designs were built.")
    return study


def read_table(path: Path, count: int | None = None) -> pd.DataFrame:
    """The first ``count`` rows of either table."""
    header, *rows = islice(read_rows(path), None if count is None else count + 1)
    if header[0] != _INDEX:
        raise ValueError(f"The first column of {path.name} must be {_INDEX}.")
    try:
        values = np.array([row[1:] for row in rows], float)
    except ValueError as error:
        raise ValueError(f"{path.name} is not all numbers: {error}") from error
    if not rows or not np.isfinite(values).all():
        raise ValueError(f"{path.name} has no rows, or a value that is not finite.")
    index = pd.Index([row[0] for row in rows], name=_INDEX, dtype=object)
    return pd.DataFrame(values, index, header[1:])
