import numpy as np
import pandas as pd
import pytest

from q2_arc._study.checks.codes import missing_codes
from tests.study import inputs
from tests.study.inputs import from_metadata, suspicions, terms


def make_metadata(**extra):
    return inputs.make_metadata(**extra).drop(columns="host")


def suspected(name, values, formula="{}", **parameters):
    metadata = make_metadata(**{name: values})
    formula = formula and formula.format(name)
    return "\n".join(suspicions(from_metadata(metadata, formula, **parameters)))


@pytest.mark.parametrize(
    "label",
    [
        "NA",
        "na",
        "#N/A",
        "n/a",
        "N.A.",
        "<NA>",
        "NaN",
        "NULL",
        "None",
        "ND",
        "Unknown",
        "not provided",
        "Not_Collected",
        "not-applicable",
        "missing: not collected",
        "Missing",
        "restricted access",
        "no data",
        "?",
        "-",
        ".",
        "-999",
        "#VALUE!",
        "Unknown/Not reported",
        "Don't know",
    ],
)
def test_a_label_for_unknown_is_named_and_is_not_the_reference(label):
    metadata = make_metadata(smoker=(["yes", "no"] * 15) + [label] * 6)
    study = from_metadata(metadata, "smoker")
    assert study.reference_levels == {"smoker": "no"}
    assert f"smoker[{label}]" in terms(study)
    (warning,) = suspicions(study)
    assert f"{label!r} in 6 samples" in warning and "missing to 'drop'" in warning


@pytest.mark.parametrize(
    "levels",
    [
        ["none", "penicillin", "vancomycin"],
        ["ND", "WD", "keto"],
        ["NAT", "stool", "tumour"],
        ["not pregnant", "pregnant", "weaned"],
        ["+", "++", "-"],
        ["missing teeth", "nasal", "native"],
    ],
)
def test_true_groups_are_not_taken_for_unknown(levels):
    study = from_metadata(make_metadata(g=levels * 12), "g")
    assert suspicions(study) == []
    assert study.reference_levels == {"g": levels[0]}


@pytest.mark.parametrize(
    "values, formula, reference",
    [
        ([-999, 1, 2], "C(g)", "1"),
        (pd.Categorical(["NA", "b", "a"], ["NA", "b", "a"]), "g", "b"),
        (["NA", "unknown", "NA"], "g", "NA"),
    ],
)
def test_the_default_reference_is_the_first_known_level(values, formula, reference):
    metadata = make_metadata(g=pd.Series(values).array.take([0, 1, 2] * 12))
    assert from_metadata(metadata, formula).reference_levels == {"g": reference}


@pytest.mark.parametrize(
    "name, codes",
    [
        ("treatment", [1, 2, 3]),
        ("x", [0.0, 1.0, 2.0, 3.0]),
        ("x", [1, 2, 4]),
        ("age_group", [1, 2, 3]),
        ("SiteID", [101, 205, 310]),
    ],
)
def test_numbers_that_may_name_groups_get_the_offer_of_levels(name, codes):
    values = np.resize(codes, 36)
    assert f"write C({name})" in suspected(name, values)
    for formula in ("C({})", "center({})", "poly({}, 2)"):
        assert not suspected(name, values, formula)


@pytest.mark.parametrize(
    "name, values",
    [
        ("treatment", [1, 2]),
        ("x", [0, 4, 7, 10]),
        ("x", [0.5, 1, 1.5]),
        ("x", range(1, 19)),
        ("x", [0, 1, 10, 100, 1000]),
        ("x", [-1, 1]),
        ("week", [1, 2, 3]),
        ("day", [-1, 0, 1, 2, 9]),
        ("day", [-1, 3, 7, 14]),
        ("age", range(64, 100)),
    ],
)
def test_quantities_raise_no_suspicion(name, values):
    assert not suspected(name, np.resize(values, 36))


@pytest.mark.parametrize(
    "code", [-999, -9999, -99, -9, -1, 99, 999, 9999, 999.9, -999.99, 888, 32767, -1e6]
)
@pytest.mark.parametrize("use", ["formula", "basis_columns"])
def test_a_numeric_code_for_unknown_is_named(code, use):
    values = make_metadata()["age"].to_numpy().copy()
    values[:3] = code
    study = from_metadata(make_metadata(x=values), **{use: "x"})
    (warning,) = suspicions(study)
    assert f"'x' has '{code:.10g}' in 3 samples" in warning


@pytest.mark.parametrize(
    "name, values, codes",
    [
        ("x", [*range(20, 50), -999, 9999], [-999, 9999]),
        ("x", [0, 1, 0, 1, 9], [9]),
        ("x", [*range(20, 71), 99], [99]),
        ("x", [*range(50, 90), -100, 1000], [-100, 1000]),
        ("x", [*np.linspace(5, 9, 20), 88], [88]),
        ("x", [0, 1, 0, 1, 99], [99]),
        ("age", [*range(80), -1], [-1]),
        ("BMI", [*range(18, 40), 0], [0]),
        ("x", [*range(0, 50_000, 1000), 9999, 9999, 9999], [9999]),
    ],
)
def test_codes_are_found_beside_any_scale(name, values, codes):
    assert missing_codes(np.array(values, float), name) == codes


@pytest.mark.parametrize("size", [20, 60, 300, 2000])
def test_measurements_hold_no_codes(size):
    rng = np.random.default_rng(size)
    for _ in range(10):
        for values in (
            rng.normal(0, 3, size).round(),
            rng.normal(80, 10, size).round(),
            rng.lognormal(3, 2, size).round(),
            rng.poisson(3, size),
            rng.integers(0, 101, size),
        ):
            assert missing_codes(values.astype(float), "x") == []


@pytest.mark.parametrize("code", [99, 999, 9999])
def test_a_code_among_loads_is_named(code):
    loads = np.r_[code, np.geomspace(1e9, 1e11, 35)]
    assert f"'{code}' in 1 sample" in suspected("x", loads, None, load_column="x")


@pytest.mark.parametrize("log", [np.log10, np.log2, np.log])
@pytest.mark.parametrize("low, high", [(4, 9.5), (10, 11.5), (2, 12)])
def test_logged_loads_are_warned_of_and_plain_ones_are_not(log, low, high):
    loads = np.logspace(low, high, 36)
    assert "logarithms" in suspected("x", log(loads), None, load_column="x")
    assert not suspected("x", loads, None, load_column="x")


@pytest.mark.parametrize("low, high", [(0.2, 5), (1.5, 40), (0.001, 0.02)])
def test_loads_in_large_units_are_not_taken_for_logarithms(low, high):
    assert not suspected("x", np.geomspace(low, high, 36), None, load_column="x")
