"""Read metadata columns as labels or as numbers."""

import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._study.messages import cells, listing, nearest

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def read_metadata(metadata: Any) -> pd.DataFrame:
    """A frame with text IDs and column names, from a frame or QIIME 2 metadata."""
    if not isinstance(metadata, pd.DataFrame) and hasattr(metadata, "to_dataframe"):
        metadata = metadata.to_dataframe()
    if not isinstance(metadata, pd.DataFrame):
        raise ValueError(
            "The metadata must be a pandas DataFrame with the sample IDs as its "
            f"index, or QIIME 2 Metadata, not {type(metadata).__name__}."
        )
    frame = metadata.infer_objects().copy(deep=False)
    frame.index = pd.Index(text_ids(frame.index, "The metadata's IDs"), dtype=object)
    frame.columns = text_ids(map(tidy, frame.columns), "The metadata's column names")
    return frame


def text_ids(ids: Iterable[Any], what: str) -> np.ndarray:
    """IDs as an array of Python strings, which must all differ."""
    names = [str(name) for name in ids]
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise ValueError(
            f"{what} must be unique, but these are repeated: {listing(repeated)}. "
            "Rename or merge them."
        )
    return np.array(names, dtype=object)


def tidy(text: object) -> str:
    """Text without outer spaces, with each accent spelt in one way."""
    return unicodedata.normalize("NFC", str(text)).strip()


def name_words(name: str) -> list[str]:
    """The words of a column's name in lower case: 'hostID_2' has 'host' and 'id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def find_column(name: str, columns: Iterable[str], user: str) -> str:
    """The column that ``user``, a parameter, calls ``name``."""
    if tidy(name) not in columns:
        raise ValueError(
            f"{user} needs the column {name!r}, which the metadata does not have. "
            + nearest(name, columns)
        )
    return tidy(name)


def holds_numbers(column: pd.Series) -> bool:
    """Whether the column's type is numeric. True and False are labels."""
    return column.dtype.kind in "iuf"


def labels(column: pd.Series) -> pd.Series:
    """The cells as text, with '' for a blank. The number 18.0 reads as '18'."""
    return pd.Series(
        [_label(cell) for cell in column], column.index, object, column.name
    )


def _label(cell: Any) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Integral):
        return repr(float(cell) + 0.0).removesuffix(".0")
    return tidy(cell)


def is_number(text: pd.Series) -> pd.Series:
    """Which labels spell a finite number."""
    return text.str.fullmatch(_NUMBER).astype(bool)


def to_numbers(column: pd.Series) -> np.ndarray:
    """The cells as finite numbers, with NaN for a blank."""
    text = labels(column)
    values = np.array(text.where(is_number(text), "nan"), float)
    bad = text[(text != "") & ~np.isfinite(values)]
    if len(bad):
        raise ValueError(
            f"Column {column.name!r} must hold finite numbers, but has "
            f"{cells(bad.items())}. Write plain numbers with decimal points, and "
            "leave unknown values blank."
        )
    return values


def positions(column: pd.Series, known: Sequence[str]) -> np.ndarray:
    """Each cell's position among the ``known`` labels, or -1.

    One file may hold '007' or '18.0' as text where another holds it as a number.
    """
    place = {label: i for i, label in enumerate(known)}
    if holds_numbers(column):
        text = pd.Series(known, dtype=object)
        spelt = labels(text[is_number(text)].astype(float)).drop_duplicates(keep=False)
        place = {label: i for i, label in spelt.items()} | place
    else:
        place = {f"{label}.0": i for label, i in place.items()} | place
    return np.array([place.get(label, -1) for label in labels(column)], np.int64)
