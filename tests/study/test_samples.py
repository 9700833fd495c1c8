import numpy as np
import pytest

from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import (
    from_metadata,
    from_table,
    make_metadata,
    make_table,
    warned,
)


def test_subjects_that_read_as_numbers_are_labels():
    study = from_metadata(
        make_metadata(host=[18.0, 2.0, 1.5] * 12), subject_column="host"
    )
    assert [study.subject_ids[i] for i in study.subjects] == ["18", "2", "1.5"] * 12


def test_subjects_that_differ_only_as_text_stay_apart():
    metadata = make_metadata(host=["1.1", "1.10", "01.1"] * 12)
    assert len(from_metadata(metadata, subject_column="host").subject_ids) == 3


@pytest.mark.parametrize(
    "host, formula, message",
    [
        ("only", "age", "has a single subject"),
        (range(36), "age", "has one sample for each subject"),
        ([*"abc"] * 12, "host", "both the subject_column and a covariate"),
        ([*"abc"] * 12, "diet", "'diet' has one level for each subject of 'host'"),
    ],
)
def test_subjects_that_cannot_be_fitted_are_refused(host, formula, message):
    with pytest.raises(ValueError, match=message):
        from_metadata(make_metadata(host=host), formula, subject_column="host")


def test_doubtful_subject_labels_are_warned_of():
    metadata = make_metadata(host=["P1", "p1", "not provided"] * 12)
    found = warned(from_metadata(metadata, subject_column="host"))
    assert "differ only in case or spacing ('P1', 'p1')" in found
    assert "'not provided' were fitted as one subject" in found


def test_the_load_is_that_of_the_kept_features_and_may_be_blank():
    table = make_table().assign(rare=0)
    table.loc["s00", "rare"] = 3 * table.loc["s00"].sum()
    metadata = make_metadata(cells=[4e9, np.nan, 2e9] * 12)
    study = prepare(table, metadata, Settings(load_column="cells"))
    np.testing.assert_allclose(np.exp(study.log_load[:4]), [1e9, np.nan, 2e9, 4e9])
    assert not study.dropped_samples


@pytest.mark.parametrize(
    "cells, message",
    [
        (range(36), "must be positive.*'0' in sample 's00'"),
        (np.nan, "has 0 values"),
        (["1e9", "n.d."] * 18, "finite numbers, but has 'n.d.' in sample 's01'"),
    ],
)
def test_a_bad_load_is_refused(cells, message):
    with pytest.raises(ValueError, match=message):
        from_metadata(make_metadata(cells=cells), load_column="cells")


def test_a_load_that_looks_logged_is_warned_of():
    study = from_metadata(make_metadata(cells=[9.5, 11.0] * 18), load_column="cells")
    assert "If they are logarithms" in warned(study)


def test_detection_takes_depth_out_of_the_occurrence_design():
    designs = from_table(make_table(), detection=True).designs
    assert designs["abundance"].roles == ("intercept", "depth")
    assert designs["occurrence"].roles == ("intercept",)


def test_detection_needs_counts_whose_depths_vary():
    table = make_table()
    with pytest.raises(ValueError, match="does not hold read counts"):
        from_table(table / 7, detection=True)
    table["rest"] = 9000 - table.sum(axis=1)
    assert from_table(table).designs["abundance"].roles == ("intercept",)
    with pytest.raises(ValueError, match="depths do not vary"):
        from_table(table, detection=True)
