"""A ``Correlation`` as a folder of labelled square tables."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._io.text import (
    MANIFEST,
    read_manifest,
    read_rows,
    write_manifest,
    write_rows,
)
from q2_arc._results.correlation import KINDS, Correlation

FILES = {
    "mean": "correlation.tsv",
    "lower": "lower.tsv",
    "upper": "upper.tsv",
    "lfsr": "lfsr.tsv",
}
_ROUNDING = 1e-5


def write_correlation(correlation: Correlation, folder: Path) -> None:
    write_manifest(
        folder,
        "ArcCorrelation",
        kind=correlation.kind,
        level=float(correlation.level),
        warnings=list(correlation.warnings),
    )
    for name, file in FILES.items():
        write_rows(folder / file, _square_rows(getattr(correlation, name)))


def _square_rows(frame: pd.DataFrame) -> Iterator[list[str]]:
    yield ["feature-id", *frame.columns]
    # Nine digits hold single precision exactly. One format a row is fastest.
    template = " ".join(["%.9g"] * frame.shape[1])
    for feature, values in zip(frame.index, frame.to_numpy(), strict=True):
        yield [feature, *(template % tuple(values.tolist())).split()]


def read_correlation(folder: Path) -> Correlation:
    frames = {name: read_square(folder / file) for name, file in FILES.items()}
    for name, frame in frames.items():
        if not frame.index.equals(frames["mean"].index):
            raise ValueError(
                f"{FILES[name]} does not have the features of {FILES['mean']}."
            )
    if (frames["lower"].to_numpy() > frames["upper"].to_numpy()).any():
        raise ValueError("An interval's lower end lies above its upper end.")
    return Correlation(**frames, **read_description(folder))


def read_description(folder: Path) -> dict[str, Any]:
    """The kind, level and warnings."""
    manifest = read_manifest(folder / MANIFEST, "ArcCorrelation")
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
    if np.abs(values - values.T).max() > _ROUNDING:
        raise ValueError(f"{path.name} is not symmetric.")
    return pd.DataFrame(values, index=features, columns=features)


def read_top(path: Path, count: int | None) -> tuple[list[str], np.ndarray]:
    """The feature IDs and the first ``count`` rows, checked one by one."""
    rows = read_rows(path)
    features = next(rows)[1:]
    if not features or len(set(features)) != len(features):
        raise ValueError(f"The header of {path.name} must name each feature once.")
    least = 0 if path.name == FILES["lfsr"] else -1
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
        if not (least - _ROUNDING <= row.min() and row.max() <= 1 + _ROUNDING):
            raise ValueError(
                f"The row {feature!r} of {path.name} has a value that is not from "
                f"{least} to 1."
            )
        values.append(row)
    return features, np.array(values)
