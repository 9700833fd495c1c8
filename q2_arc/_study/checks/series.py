"""Notice samples that follow one another in time, where no column says so."""

import re

import numpy as np
import pandas as pd
from scipy import stats

from q2_arc._study.metadata import is_number, labels, name_words
from q2_arc._study.study import Study
from q2_arc._study.units.times import as_times, series_order

_TIME = (
    r"t|time|timepoint|timestamp|tp|date|hours?|days?|weeks?|months?|years?|age|visit"
)
_FEATURES = 50
# Two features with this memory have a correlation whose variance is 5% too large.
_MEMORY = 0.15
_FEWEST_STEPS = 20


def warn_of_series(study: Study, rows: pd.DataFrame) -> list[str]:
    """A warning, if the commonest features remember their last value in some order.

    The orders tried are those of the columns that look like times and, within
    subjects, that of the sample IDs.
    """
    tried = {name: _as_order(rows[name], study) for name in rows}
    if study.subjects is not None:
        tried[None] = _natural_order(study.sample_ids)
    orders = {name: times for name, times in tried.items() if times is not None}
    if not orders:
        return []
    residuals = _residuals(study)
    memories = {name: _memory(residuals, t, study) for name, t in orders.items()}
    # A column is better advice than the IDs, which often follow it.
    best = max(
        memories, key=lambda n: (n is not None and memories[n] > _MEMORY, memories[n])
    )
    if memories[best] <= _MEMORY:
        return []
    whose = "The samples" if study.subjects is None else "Each subject's samples"
    order, remedy = repr(best), f"Set time_column to {best!r}."
    if best is None:
        order, remedy = "their IDs", "Put their times in a column, for time_column."
    return [
        f"{whose} look like a time series: in the order of {order}, the commonest "
        f"features have an autocorrelation of {memories[best]:.2f}. They were taken as "
        f"independent, which gives false findings. {remedy}"
    ]


def _as_order(column: pd.Series, study: Study) -> np.ndarray | None:
    """The column's values, if it looks like a time and tells the samples apart."""
    if (
        column.dtype == object
        and not np.isfinite(as_times(column.dropna().head(3))).any()
    ):
        return None
    times = as_times(column)
    known = np.isfinite(times)
    if known.mean() < 0.9:
        return None
    series = np.zeros(len(times)) if study.subjects is None else study.subjects
    if 2 * len(set(zip(series[known], times[known], strict=True))) <= len(times):
        return None
    named = any(re.fullmatch(_TIME, word) for word in name_words(str(column.name)))
    dated = not is_number(labels(column[known].head(1))).all()
    # Visits are counted in whole numbers, which the subjects share.
    counted = (times[known] % 1 == 0).all() and 2 * len(set(times[known])) <= len(times)
    return times if named or dated or counted else None


def _natural_order(ids: tuple[str, ...]) -> np.ndarray:
    """Each ID's place, with 'day2' before 'day10'."""
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in ids]
    return np.argsort(np.argsort(padded)).astype(float)


def _residuals(study: Study) -> np.ndarray:
    """Of the commonest features' ranks, given the subjects and the design."""
    common = np.argsort(-study.occurrences, kind="stable")[:_FEATURES]
    ranks = stats.rankdata(study.proportions[:, common].toarray(), axis=0)
    both = pd.DataFrame(np.hstack([ranks, study.designs["abundance"].matrix]))
    if study.subjects is not None:
        both -= both.groupby(study.subjects).transform("mean")
    ranks, design = np.hsplit(both.to_numpy(), [len(common)])
    return ranks - design @ np.linalg.lstsq(design, ranks, rcond=1e-9)[0]


def _memory(residuals: np.ndarray, times: np.ndarray, study: Study) -> float:
    """The features' mean autocorrelation, from von Neumann's (1941) ratio.

    Unlike a product of neighbours, that ratio is not biased by the subjects' means.
    """
    order, place = series_order(times, study.subjects)
    steps = np.diff(residuals[order], axis=0)[place[1:] > 0]
    squares = (residuals**2).sum(axis=0)
    varies = squares > 1e-6
    if len(steps) < _FEWEST_STEPS or not varies.any():
        return 0.0
    memory = 1 - np.mean((steps**2).sum(axis=0)[varies] / squares[varies]) / 2
    # Two standard errors of one feature's, since the features may all move as one.
    return float(memory) if memory * np.sqrt(len(steps)) > 2 else 0.0
