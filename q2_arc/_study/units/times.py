"""When each sample was taken, and so the order of each subject's samples."""

import numpy as np
import pandas as pd

from q2_arc._study.messages import cells
from q2_arc._study.metadata import holds_numbers, is_number, labels

_ISO_DATE = r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::[\d.]+)?(?:Z|[-+][\d:]+)?)?)?"
_SECONDS_A_DAY = 86_400


def as_times(column: pd.Series) -> np.ndarray:
    """Numbers as they are, or ISO dates in days. NaN for any other cell."""
    if holds_numbers(column):
        return column.to_numpy(float, na_value=np.nan)
    text = labels(column)
    numeric = is_number(text)
    if 2 * numeric.sum() >= len(text):
        return np.array(text.where(numeric, "nan"), float)
    days = {date: _days(date) for date in set(text[text.str.fullmatch(_ISO_DATE)])}
    return np.array([days.get(cell, np.nan) for cell in text], float)


def _days(date: str) -> float:
    try:
        return pd.Timestamp(date).timestamp() / _SECONDS_A_DAY
    except ValueError:
        return np.nan


def read_times(
    rows: pd.DataFrame,
    column: str | None,
    subjects: np.ndarray | None,
    warnings: list[str],
) -> np.ndarray | None:
    """The times of ``time_column``, which must tell a subject's samples apart."""
    if column is None:
        return None
    times = as_times(rows[column])
    if not np.isfinite(times).all():
        raise ValueError(
            f"time_column {column!r} must hold numbers or ISO dates such as "
            f"2021-03-07, but has "
            f"{cells(labels(rows[column][~np.isfinite(times)]).items())}."
        )
    series = np.zeros(len(times)) if subjects is None else subjects
    distinct, count = len(set(zip(series, times, strict=True))), len(set(series))
    whose = "the samples" if subjects is None else "each subject's samples"
    if distinct == count:
        raise ValueError(
            f"time_column {column!r} is the same in all of {whose}, so it does not "
            "order them. Name another column, or leave it out."
        )
    if 2 * distinct <= len(times):
        warnings.append(
            f"Most of {whose} share their {column!r} with another, and those were "
            "taken in the order of their IDs. If several hosts or sites were followed "
            "side by side, name the series in subject_column, as in host/site."
        )
    return times


def series_order(
    times: np.ndarray, subjects: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The samples by subject and then by time, and each one's place in its series."""
    series = np.zeros(len(times), int) if subjects is None else subjects
    order = np.lexsort((times, series))
    return order, np.arange(len(order)) - np.searchsorted(series[order], series[order])
