import numpy as np
import pandas as pd
import pytest

from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import (
    IDS,
    from_metadata,
    from_table,
    make_metadata,
    make_table,
    terms,
    warned,
)


def test_samples_absent_from_the_metadata_are_an_error_or_dropped():
    metadata = make_metadata().drop(["s04", "s09"])
    with pytest.raises(ValueError, match="2 samples with no row.*'s04', 's09'.*'drop'"):
        from_metadata(metadata, "age")
    study = from_metadata(metadata, "age", missing="drop")
    assert study.dropped_samples == dict.fromkeys(
        ["s04", "s09"], "no row in the metadata"
    )
    assert "Dropped 2 samples (no row in the metadata): 's04', 's09'." in study.warnings
    assert list(study.sample_ids) == list(metadata.index)


@pytest.mark.parametrize(
    "column, blank, parameters",
    [
        ("age", np.nan, {"formula": "age"}),
        ("diet", None, {"occurrence_formula": "diet"}),
        ("diet", " ", {"formula": "diet"}),
        ("dose", np.nan, {"basis_columns": ["dose"]}),
        ("host", np.nan, {"subject_column": "host"}),
    ],
)
def test_a_blank_is_an_error_or_dropped(column, blank, parameters):
    metadata = make_metadata()
    metadata.loc["s07", column] = blank
    with pytest.raises(ValueError, match=f"1 sample with a blank in '{column}': 's07'"):
        from_metadata(metadata, **parameters)
    study = from_metadata(metadata, missing="drop", **parameters)
    assert study.dropped_samples == {"s07": f"a blank in '{column}'"}


def test_blanks_in_unused_columns_do_not_matter():
    assert from_metadata(make_metadata(dose=np.nan), "age").sample_ids == tuple(IDS)


def test_a_sample_that_is_too_shallow_needs_no_metadata():
    table = make_table()
    table.loc["blank"] = 1
    study = prepare(table, make_metadata(), Settings(formula="age", min_depth=9))
    assert study.dropped_samples == {"blank": "fewer reads than min_depth=9"}
    assert "blank" in from_table(table, min_depth=8).sample_ids


def test_no_ids_in_common_gives_examples_from_both_sides():
    with pytest.raises(ValueError, match="no sample IDs in common.*'s00'.*'S00'"):
        from_metadata(make_metadata().rename(index=str.upper), "age", missing="drop")


def test_a_transposed_table_is_recognised():
    with pytest.raises(ValueError, match="'f0'.*'s00'.*looks transposed"):
        prepare(make_table().T, make_metadata(), Settings(formula="age"))


def test_ids_left_in_a_column_are_recognised():
    with pytest.raises(ValueError, match="Column 'index' holds the table's IDs"):
        from_metadata(make_metadata().reset_index(), "age")


def test_empty_samples_and_samples_with_one_feature_are_dropped():
    table = make_table().assign(rare=0)
    table.loc[["s01", "s02"]] = 0
    table.loc["s02", ["f0", "rare"]] = 500
    study = from_table(table)
    assert study.dropped_samples == {
        "s01": "empty",
        "s02": "fewer than two of the features that are kept",
    }
    assert list(study.dropped_features) == ["rare"]
    assert all(name in warned(study) for name in ["'s01'", "'s02'", "'rare'"])


def test_filters_repeat_until_they_all_hold():
    table = make_table().assign(rare=0, next=0)
    table.loc["s00"] = 0
    table.loc["s00", "rare"] = table.loc[IDS[:5], "next"] = 9
    study = from_table(table)
    assert list(study.dropped_features) == ["rare", "next"]
    assert list(study.dropped_samples) == ["s00"]


def test_the_prevalence_threshold_is_inclusive_despite_rounding():
    table = pd.DataFrame(2, range(100), [*"abcde"])
    table.loc[7:, "d"] = table.loc[6:, "e"] = 0
    assert 0.07 * 100 > 7
    assert from_table(table, min_prevalence=0.07).dropped_features == {
        "e": "present in fewer than 7 samples, by min_prevalence=0.07"
    }


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"min_occurrences": 37}, "0 features after.*8 features.*min_occurrences=37"),
        ({"min_prevalence": 1}, "0 features after.*8 features.*min_prevalence=1"),
        ({"min_depth": 10**6}, "0 samples after.*36 samples.*min_depth=1000000"),
    ],
)
def test_too_little_after_filtering_names_the_filter(parameters, message):
    with pytest.raises(ValueError, match=message):
        from_table(make_table(), **parameters)


def test_two_features_are_too_few():
    with pytest.raises(ValueError, match="has 2 features, and a fit needs at least 3"):
        from_table(make_table().iloc[:, :2] + 1)


def test_min_depth_is_refused_without_counts():
    with pytest.raises(ValueError, match="min_depth counts reads"):
        from_table(make_table() / 7, min_depth=10)


def test_a_level_with_no_samples_left_leaves_the_design():
    metadata = make_metadata()
    metadata.loc[metadata["diet"] == "fish", "age"] = np.nan
    metadata["diet"] = metadata["diet"].astype("category")
    study = from_metadata(metadata, "diet + age", missing="drop")
    assert terms(study) == ["diet[vegan]", "age"]
    assert study.reference_levels == {"diet": "meat"}


def test_shallow_samples_are_warned_of():
    table = make_table()
    assert from_table(table).warnings == ()
    table.loc["s05"] = 2
    assert "1 very shallow sample, with 16 reads" in warned(from_table(table))


def test_fewer_than_20_samples_are_warned_of():
    assert "Only 19 samples" in warned(from_table(make_table().iloc[:19]))
    assert "Only" not in warned(from_table(make_table().iloc[:20]))


def test_features_without_zeros_are_marked():
    study = from_table(make_table().assign(core=7))
    assert study.always_present.tolist() == [True] + [False] * 8
    assert "1 feature present in every sample ('core')" in warned(study)


def test_a_feature_without_zeros_informs_only_the_abundance_layer():
    study = from_table(make_table().assign(core=5))
    assert study.informed("abundance").all()
    assert study.informed("occurrence").tolist() == [False] + [True] * 8
