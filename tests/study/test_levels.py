import re

import numpy as np
import pandas as pd
import pytest

from tests.study.inputs import from_metadata, make_metadata, terms, warned

ODD = ["I don't know", "NA", "[x]", "a::b"]


@pytest.mark.parametrize("reference", ODD)
def test_odd_levels_work_and_can_be_the_reference(reference):
    metadata = make_metadata(group=ODD * 9)
    study = from_metadata(metadata, "group", reference_levels=[f"group::{reference}"])
    assert terms(study) == [f"group[{level}]" for level in ODD if level != reference]
    assert study.reference_levels == {"group": reference}


@pytest.mark.parametrize(
    "values, formula, expected",
    [
        ([10.0, 2.0, 0.5], "C(g)", ["g[2]", "g[10]"]),
        (["10", "2", "007"], "g", ["g[007]", "g[10]"]),
        (["1", "2", "control"], "g", ["g[2]", "g[control]"]),
        (["1", "2", "NA"], "C(g)", ["g[2]", "g[NA]"]),
        ([True, False, True], "g", ["g[True]"]),
        ([" b", "b ", "a"], "g", ["g[b]"]),
        (["a", "b\nc", "b\tc"], "g", ["g[b c]", "g[b c] (2)"]),
    ],
)
def test_levels_are_labels_in_sort_order(values, formula, expected):
    assert terms(from_metadata(make_metadata(g=values * 12), formula)) == expected


def test_a_pandas_category_keeps_its_order():
    order = ["low", "mid", "high"]
    metadata = make_metadata(g=pd.Categorical(order[::-1] * 12, order))
    assert terms(from_metadata(metadata, "g")) == ["g[mid]", "g[high]"]


@pytest.mark.parametrize("written", ["3", "3.0"])
def test_a_numeric_reference_may_have_a_decimal_point(written):
    study = from_metadata(
        make_metadata(), "C(host)", reference_levels=f"host::{written}"
    )
    assert study.reference_levels == {"host": "3"}


@pytest.mark.parametrize(
    "references, message",
    [
        (["diet::vegn"], "no level 'vegn'. Did you mean 'vegan'?"),
        (["deit::vegan"], "no column 'deit'. Did you mean 'diet'?"),
        (["diet:vegan"], "Write it as 'column::value'"),
        (["age::30"], "as C(age) if it holds numbers"),
        (["sex::m"], "'sex' is not a categorical covariate"),
        (["diet::meat", "diet::fish"], "both 'meat' and 'fish'"),
        (["diet::air"], "no level 'air' among the samples that are kept"),
    ],
)
def test_a_bad_reference_level_is_explained(references, message):
    metadata = make_metadata()
    metadata.loc["other", "diet"] = "air"
    with pytest.raises(ValueError, match=re.escape(message)):
        from_metadata(metadata, "diet + age", reference_levels=references)


@pytest.mark.parametrize(
    "cell", ["NA", "not provided", "3,5", "<0.1", "5 mg", "#N/A", "twelve"]
)
@pytest.mark.parametrize("formula", ["dose", "sqrt(dose)"])
def test_numbers_spoilt_by_text_name_the_cell(cell, formula):
    metadata = make_metadata().astype({"dose": str})
    metadata.loc["s20", "dose"] = cell
    with pytest.raises(ValueError, match=f"'dose'.* has '{cell}' in sample 's20'\\."):
        from_metadata(metadata, formula, missing="drop")


@pytest.mark.parametrize(
    "values",
    [
        ["1,5", "2,5", "3"] * 12,
        ["0", "1", "NA"] * 12,
        [f"{i}%" for i in range(18)] * 2,
        [f"2020-01-{i + 1:02}" for i in range(18)] * 2,
        list(pd.date_range("2020", periods=18)) * 2,
    ],
)
def test_measurements_in_another_notation_are_not_made_a_factor(values):
    with pytest.raises(ValueError, match=r"'x' looks numeric.*sample 's0.*C\(x\)"):
        from_metadata(make_metadata(x=values), "x")


def test_many_numbers_stored_as_text_are_not_made_a_factor():
    with pytest.raises(ValueError, match="'age' holds .* numbers, but as text"):
        from_metadata(make_metadata().astype(str), "age")


def test_text_in_an_unfitted_row_does_not_make_numbers_a_factor():
    metadata = make_metadata().astype(str)
    metadata.loc["control"] = "not applicable"
    study = from_metadata(metadata, "host")
    assert terms(study) == ["host"]
    assert "'host' was read as numbers" in warned(study)


@pytest.mark.parametrize(
    "values, message",
    [
        ("gut", "'x' is constant"),
        (0.1, "'x' is constant"),
        ([f"id{i}" for i in range(36)], "'x' has a different level for every sample"),
        ([np.inf, *range(35)], "'x' must hold finite numbers.*'inf' in sample 's00'"),
        (np.arange(36) * 1e200, "'x' has values of size.*other units"),
    ],
)
def test_a_covariate_that_cannot_inform_is_named(values, message):
    with pytest.raises(ValueError, match=message):
        from_metadata(make_metadata(x=values), "age + x")


def test_likely_typing_errors_in_levels_are_warned_of():
    study = from_metadata(make_metadata(x=["Gut"] + ["gut"] * 20 + ["skin"] * 15), "x")
    assert "1 level with one sample ('Gut')" in warned(study)
    assert "differ only in case or spacing ('Gut', 'gut')" in warned(study)


@pytest.mark.parametrize(
    "typed", ["p one.", "ｐ ｏｎｅ", "p one\x00", "p\u200b one", "P_one"]
)
@pytest.mark.parametrize("use", ["formula", "subject_column"])
def test_a_label_that_is_typed_in_two_ways_is_warned_of(typed, use):
    study = from_metadata(make_metadata(x=["p one", typed, "other"] * 12), **{use: "x"})
    assert "differ only in case or spacing" in warned(study)


def test_labels_whose_marks_carry_meaning_are_not_twins():
    labels = ["1-11", "11-1", "1.1", "11", "cd4+", "cd4-"]
    assert "differ only" not in warned(from_metadata(make_metadata(x=labels * 6), "x"))
