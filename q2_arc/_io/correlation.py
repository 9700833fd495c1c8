"""A ``Correlation`` as a folder of labelled square tables, or of listed pairs."""

from collections.abc import Iterable, Iterator
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._io.correlation_pairs import (
    FEATURES,
    PAIRS,
    ROUNDING,
    by_position,
    read_features,
    read_pairs,
    write_features,
    write_pairs,
)
from q2_arc._io.tables import TABLES, features_tables, write_tables
from q2_arc._io.text import MANIFEST, read_manifest, read_rows, saving, write_rows
from q2_arc._io.versions import Description, Format
from q2_arc._notices import warn
from q2_arc._records.correlation import (
    CENTRALITIES,
    KINDS,
    SPARSE_KINDS,
    UNLISTED,
    Correlation,
    listed_pairs,
    measured_nodes,
    node_ids,
    value_names,
)

FILES = {
    "mean": "correlation.tsv",
    "lower": "lower.tsv",
    "upper": "upper.tsv",
    "lfsr": "lfsr.tsv",
}
# The kind ``direct`` must have the first, and may have the second.
CHANCE, CENTRALITY = "chance.tsv", "centrality.tsv"
_SQUARES = FILES | {"chance": CHANCE}
# The files that each layout must have.
_LAYOUTS = {"square": [*FILES.values()], "pairs": [FEATURES, PAIRS]}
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


def _from_version_2(manifest: Description) -> Description:
    """There were only square tables."""
    return manifest | {"layout": "square"}


FORMAT = Format("ArcCorrelation", (flag_overall, _from_version_2))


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
    listed, ids = listed_pairs(correlation), node_ids(correlation)
    layout = "square" if listed is None else "pairs"
    files = [*_SQUARES.values(), FEATURES, PAIRS, CENTRALITY, TABLES]
    with saving(path, FORMAT, files, **description, layout=layout) as folder:
        if listed is None:
            _write_squares(folder, correlation)
        else:
            write_pairs(folder, listed)
        if listed is not None or correlation.measured is not None:
            write_features(folder, ids, correlation.measured)
        if correlation.centrality is not None:
            write_rows(folder / CENTRALITY, _rows(correlation.centrality))
        write_tables(folder, correlation.tables)
        _read_nodes(folder, ids)
        read_description(folder)


def _write_squares(folder: Path, correlation: Correlation) -> None:
    frames = {name: getattr(correlation, name) for name in value_names(correlation)}
    _check_agreement(frames)
    for name, frame in frames.items():
        _check_square(frame, _SQUARES[name])
        write_rows(folder / _SQUARES[name], _rows(frame))


def _rows(frame: pd.DataFrame) -> Iterator[list[str]]:
    yield ["feature-id", *frame.columns]
    # Nine digits hold single precision exactly. One format a row is fastest.
    template = " ".join(["%.9g"] * frame.shape[1])
    for feature, values in zip(frame.index, frame.to_numpy(), strict=True):
        yield [feature, *(template % tuple(values.tolist())).split()]


def read_correlation(folder: Path) -> Correlation:
    description = read_description(folder)
    if description.pop("layout") == "pairs":
        ids = read_features(folder / FEATURES).index
        pairs = by_position(read_pairs(folder / PAIRS), ids)
        nodes = _read_nodes(folder, ids)
        return Correlation.from_pairs(ids=ids, pairs=pairs, **nodes, **description)
    frames = {
        name: read_square(folder / file)
        for name, file in _SQUARES.items()
        if (folder / file).exists()
    }
    _check_agreement(frames)
    nodes = _read_nodes(folder, frames["mean"].index)
    return Correlation(**frames, **nodes, **description)


def read_estimates(folder: Path) -> pd.DataFrame:
    """The square frame of estimates, without reading the other squares."""
    if read_description(folder)["layout"] == "pairs":
        return read_correlation(folder).mean
    return read_square(folder / FILES["mean"])


def _read_nodes(folder: Path, ids: pd.Index) -> dict[str, Any]:
    """The fields that have a row for each node."""
    centrality, flags = (
        _in_order(read(folder / file), file, ids) if (folder / file).exists() else None
        for file, read in ((CENTRALITY, read_centrality), (FEATURES, read_features))
    )
    measured = measured_nodes(ids, flags)
    tables = features_tables(folder, ids, measured)
    return {"centrality": centrality, "measured": measured, "tables": tables}


def _in_order(table: Any, file: str, ids: pd.Index) -> Any:
    if list(table.index) != list(ids):
        raise ValueError(
            f"{file} does not have the features of the correlation, in their order."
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
    most = [np.inf if name.startswith("degree") else 1 + ROUNDING for name in table]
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
    """The kind, level, warnings and layout of a folder that has the right files."""
    manifest = read_manifest(folder, FORMAT)
    description, layout = checked_description(manifest), manifest.get("layout")
    kind = description["kind"]
    if layout not in list(_LAYOUTS):
        raise ValueError(f"The layout must be square or pairs, not {layout!r}.")
    if layout == "pairs" and kind not in UNLISTED:
        raise ValueError(f"A correlation of kind {kind!r} must have the square layout.")
    for file in _LAYOUTS[layout]:
        if not (folder / file).exists():
            raise ValueError(f"Missing {file}, which {MANIFEST}'s layout calls for.")
    for file in _SQUARES.values() if layout == "pairs" else [PAIRS]:
        if (folder / file).exists():
            raise ValueError(f"The layout {layout!r} cannot have {file}.")
    _check_files_of_kind(folder, kind, layout)
    return description | {"layout": layout}


def _check_files_of_kind(folder: Path, kind: str, layout: str) -> None:
    if layout == "pairs":
        chance = f"a column 'chance' in {PAIRS}"
        has_chance = "chance" in read_pairs(folder / PAIRS, 0)
    else:
        chance, has_chance = CHANCE, (folder / CHANCE).exists()
    if has_chance != (kind in SPARSE_KINDS):
        verb = "cannot" if has_chance else "must"
        raise ValueError(f"A correlation of kind {kind!r} {verb} have {chance}.")
    if kind not in SPARSE_KINDS and (folder / CENTRALITY).exists():
        raise ValueError(f"A correlation of kind {kind!r} cannot have {CENTRALITY}.")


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
    if np.abs(values - values.T).max() > ROUNDING:
        raise ValueError(f"{file} is not symmetric.")


def _check_features(features: list[str], file: str) -> None:
    if not features or len(set(features)) != len(features):
        raise ValueError(f"The header of {file} must name each feature once.")


def _check_row(feature: str, row: np.ndarray, file: str) -> None:
    least = 0 if file in (FILES["lfsr"], CHANCE) else -1
    if not (least - ROUNDING <= row.min() and row.max() <= 1 + ROUNDING):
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
