"""A ``Correlation`` as a folder of labelled square tables."""

from collections.abc import Iterable, Iterator
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._io.tables import TABLES, features_tables, write_tables
from q2_arc._io.text import read_manifest, read_rows, saving, write_rows
from q2_arc._io.versions import Description, Format
from q2_arc._notices import warn
from q2_arc._records.correlation import CENTRALITIES, KINDS, SPARSE_KINDS, Correlation

FILES = {
    "mean": "correlation.tsv",
    "lower": "lower.tsv",
    "upper": "upper.tsv",
    "lfsr": "lfsr.tsv",
}
# The kind ``direct`` must have the first, and may have the second.
CHANCE, CENTRALITY = "chance.tsv", "centrality.tsv"
_SQUARES = FILES | {"chance": CHANCE}
_ROUNDING = 1e-5
_OVERALL_WITHOUT_NULL = (
    "This result of kind 'overall' was computed by q2-arc 0.1.0, whose lfsr calls "
    "pairs that go together only by chance, so a network of it has many false edges. "
    "Run correlate again on the posterior, and use that. There is no need to fit again."
)


def flag_overall(manifest: Description) -> Description:
    """Version 1 to 2. The lfsr of ``overall`` had no null, and needs the draws."""
    warnings = manifest.get("warnings")
    if manifest.get("kind") != "overall" or not isinstance(warnings, list):
        return manifest
    return manifest | {"warnings": [_OVERALL_WITHOUT_NULL, *warnings]}


FORMAT = Format("ArcCorrelation", (flag_overall,))


def warn_if_outdated(warnings: Iterable[str]) -> None:
    """Say so on opening, since whoever opens a result may use its numbers at once."""
    warn(text for text in warnings if text == _OVERALL_WITHOUT_NULL)


def write_correlation(correlation: Correlation, path: str | PathLike[str]) -> None:
    description = checked_description(
        {
            "kind": correlation.kind,
            "level": float(correlation.level),
            "warnings": list(correlation.warnings),
        }
    )
    frames = {name: getattr(correlation, name) for name in _SQUARES}
    frames = {name: frame for name, frame in frames.items() if frame is not None}
    _check_agreement(frames)
    with saving(
        path, FORMAT, [*_SQUARES.values(), CENTRALITY, TABLES], **description
    ) as folder:
        for name, frame in frames.items():
            _check_square(frame, _SQUARES[name])
            write_rows(folder / _SQUARES[name], _rows(frame))
        if correlation.centrality is not None:
            write_rows(folder / CENTRALITY, _rows(correlation.centrality))
            _features_centrality(folder, correlation.mean.index)
        write_tables(folder, correlation.tables)
        features_tables(folder, correlation.mean.index)
        read_description(folder)


def _rows(frame: pd.DataFrame) -> Iterator[list[str]]:
    yield ["feature-id", *frame.columns]
    # Nine digits hold single precision exactly. One format a row is fastest.
    template = " ".join(["%.9g"] * frame.shape[1])
    for feature, values in zip(frame.index, frame.to_numpy(), strict=True):
        yield [feature, *(template % tuple(values.tolist())).split()]


def read_correlation(folder: Path) -> Correlation:
    description = read_description(folder)
    frames = {
        name: read_square(folder / file)
        for name, file in _SQUARES.items()
        if name in FILES or (folder / file).exists()
    }
    _check_agreement(frames)
    centrality = _features_centrality(folder, frames["mean"].index)
    tables = features_tables(folder, frames["mean"].index)
    return Correlation(**frames, centrality=centrality, tables=tables, **description)


def _features_centrality(folder: Path, features: pd.Index) -> pd.DataFrame | None:
    if not (folder / CENTRALITY).exists():
        return None
    table = read_centrality(folder / CENTRALITY)
    if list(table.index) != list(features):
        raise ValueError(
            f"{CENTRALITY} does not have the features of {FILES['mean']}, in their "
            "order."
        )
    return table


def read_centrality(path: Path, count: int | None = None) -> pd.DataFrame:
    """The first ``count`` features' centralities."""
    header, *rows = islice(read_rows(path), None if count is None else count + 1)
    columns = ["feature-id", *CENTRALITIES]
    if header != columns:
        raise ValueError(f"The columns of {path.name} must be {', '.join(columns)}.")
    try:
        table = pd.DataFrame(rows, columns=header, dtype=object)
        table = table.set_index("feature-id").astype(np.float64)
    except ValueError as error:
        raise ValueError(f"{path.name} is not all numbers: {error}") from error
    most = [np.inf if name.startswith("degree") else 1 + _ROUNDING for name in table]
    if not ((table >= 0) & (table < most)).all(axis=None):
        raise ValueError(
            f"In {path.name}, degrees must be 0 or more, and all else from 0 to 1."
        )
    return table


def _check_agreement(frames: dict[str, pd.DataFrame]) -> None:
    features = frames["mean"].index
    for name, frame in frames.items():
        if not (frame.index.equals(features) and frame.columns.equals(features)):
            raise ValueError(
                f"{_SQUARES[name]} does not have the features of {FILES['mean']}, in "
                "their order, as both its rows and its columns."
            )
    if (frames["lower"].to_numpy() > frames["upper"].to_numpy()).any():
        raise ValueError("An interval's lower end lies above its upper end.")


def read_description(folder: Path) -> dict[str, Any]:
    """The kind, level and warnings of a folder that has the files of its kind."""
    description = checked_description(read_manifest(folder, FORMAT))
    kind = description["kind"]
    if kind in SPARSE_KINDS and not (folder / CHANCE).exists():
        raise ValueError(f"A correlation of kind {kind!r} must have {CHANCE}.")
    for file in (CHANCE, CENTRALITY):
        if kind not in SPARSE_KINDS and (folder / file).exists():
            raise ValueError(f"A correlation of kind {kind!r} cannot have {file}.")
    return description


def checked_description(manifest: Description) -> dict[str, Any]:
    """The kind, level and warnings."""
    kind, level, warnings = (manifest.get(key) for key in ("kind", "level", "warnings"))
    if kind not in KINDS:
        raise ValueError(f"The kind must be one of {', '.join(KINDS)}, not {kind!r}.")
    if not isinstance(level, float) or not 0 < level < 1:
        raise ValueError(f"The level must lie between 0 and 1, not {level!r}.")
    if not isinstance(warnings, list) or not all(isinstance(w, str) for w in warnings):
        raise ValueError("The warnings must be a list of text.")
    return {"kind": kind, "level": level, "warnings": tuple(warnings)}


def read_square(path: Path) -> pd.DataFrame:
    features, values = read_top(path, None)
    if len(values) != len(features):
        raise ValueError(
            f"{path.name} has {len(values)} rows for {len(features)} features. It may "
            "have been cut short."
        )
    frame = pd.DataFrame(values, index=features, columns=features)
    _check_square(frame, path.name)
    return frame


def _check_square(frame: pd.DataFrame, file: str) -> None:
    _check_features(list(frame.columns), file)
    values = frame.to_numpy()
    for feature, row in zip(frame.index, values, strict=True):
        _check_row(feature, row, file)
    if np.abs(values - values.T).max() > _ROUNDING:
        raise ValueError(f"{file} is not symmetric.")


def _check_features(features: list[str], file: str) -> None:
    if not features or len(set(features)) != len(features):
        raise ValueError(f"The header of {file} must name each feature once.")


def _check_row(feature: str, row: np.ndarray, file: str) -> None:
    least = 0 if file in (FILES["lfsr"], CHANCE) else -1
    if not (least - _ROUNDING <= row.min() and row.max() <= 1 + _ROUNDING):
        raise ValueError(
            f"The row {feature!r} of {file} has a value that is not from {least} to 1."
        )


def read_top(path: Path, count: int | None) -> tuple[list[str], np.ndarray]:
    """The feature IDs and the first ``count`` rows, checked one by one."""
    rows = read_rows(path)
    features = next(rows)[1:]
    _check_features(features, path.name)
    values = []
    for position, (feature, *cells) in enumerate(islice(rows, count)):
        if [feature] != features[position : position + 1]:
            raise ValueError(
                f"The rows of {path.name} must follow the order of its columns, and "
                f"{feature!r} does not."
            )
        try:
            row = np.array(cells, dtype=np.float64)
        except ValueError as error:
            raise ValueError(
                f"The row {feature!r} of {path.name} is not all numbers: {error}"
            ) from error
        _check_row(feature, row, path.name)
        values.append(row)
    return features, np.array(values)
