import numpy as np
import pandas as pd
import pytest

from tests.scoring.studies import study_of
from tests.series import series_counts

COUNTS, METADATA = series_counts(0)
SERIES = {"subject_column": "subject", "time_column": "day"}


def warnings_of(metadata, counts=COUNTS, **given):
    return " ".join(study_of(counts, metadata, **given).warnings)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ"])
def test_iso_dates_are_read_as_days(form):
    dates = pd.Timestamp("2020-02-20") + pd.to_timedelta(METADATA["day"], "D")
    times = study_of(
        COUNTS, METADATA.assign(day=dates.dt.strftime(form)), **SERIES
    ).times
    assert np.array_equal(times - times[0], METADATA["day"])


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (["03/07/2021"] * 150, "numbers or ISO dates .* '03/07/2021'"),
        (["2021-02-30", *["2021-02-03"] * 149], "'2021-02-30'"),
        ([np.nan, *range(149)], "1 sample with a blank in 'day'"),
        (METADATA["subject"], "is the same in all of each subject's samples"),
    ],
)
def test_times_that_order_nothing_are_refused(days, message):
    with pytest.raises(ValueError, match=message):
        study_of(COUNTS, METADATA.assign(day=days), **SERIES)


def test_series_side_by_side_without_their_subjects_draw_a_warning():
    assert "name the series in subject_column" in warnings_of(
        METADATA, time_column="day"
    )


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"day": "Visit No"}, "to 'Visit No'"),
        ({"day": "x"}, "to 'x'"),
        (None, "their IDs"),
    ],
)
def test_a_series_is_noticed_by_a_column_or_by_its_ids(columns, advice):
    metadata = METADATA.rename(columns=columns) if columns else METADATA[["subject"]]
    assert advice in warnings_of(metadata, subject_column="subject")


def test_repeated_samples_without_memory_and_series_with_times_are_quiet():
    assert "time series" not in warnings_of(METADATA, **SERIES)
    order = np.random.default_rng(0).permuted(np.arange(150).reshape(6, 25), axis=1)
    counts = COUNTS.iloc[order.ravel()].set_axis(COUNTS.index)
    assert "time series" not in warnings_of(METADATA, counts, subject_column="subject")
