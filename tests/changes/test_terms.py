"""What each term means, on amounts whose logs are a known function of the metadata."""

import numpy as np
import pandas as pd
import pytest

from q2_arc._changes.fold_changes import fold_changes
from q2_arc._changes.terms import covariate_values
from q2_arc._notices import warn
from q2_arc._settings import FoldSettings
from tests.fits import quick_problem
from tests.tables import independent_counts

RNG = np.random.default_rng(0)
METADATA = pd.DataFrame(
    {
        "diet": RNG.choice(["a", "b", "c"], 90, p=[0.5, 0.3, 0.2]),
        "sex": RNG.choice(["f", "m"], 90, p=[0.75, 0.25]),
        "age": RNG.uniform(20, 70, 90),
    },
    [f"s{i:02}" for i in range(90)],
)
B, C, MALE = METADATA.diet == "b", METADATA.diet == "c", METADATA.sex == "m"
AGE = METADATA.age


def estimates(formula, log2_amount, contrasts="reference", **model):
    """Each term's absolute fold change in a feature with this log₂ amount."""
    amounts = pd.DataFrame({"changing": 2.0**log2_amount, "x": 1.0, "y": 2.0})
    amounts *= np.random.default_rng(1).lognormal(0, 1e-4, amounts.shape)
    load = amounts.sum(axis=1)
    table, metadata = amounts.div(load, axis=0), METADATA.assign(load=load)
    study = quick_problem(table, metadata, formula=formula, load_column="load", **model)
    found = fold_changes(
        study[0], FoldSettings(relative_to="load", contrasts=contrasts)
    )
    warn(found.cautions)
    return found.fold_changes.loc["changing"].iloc[::8].to_dict()


def near(expected):
    return pytest.approx(expected, rel=2e-3, abs=2e-5)


def test_groups_and_numbers():
    found = estimates("diet + age", 2 * B - C + 0.05 * AGE)
    assert found == near({"diet[b]": 2, "diet[c]": -1, "age": 0.05})


def test_the_reference_level_is_the_users():
    found = estimates("diet", 2 * B - C, reference_levels=["diet::c"])
    assert found == near({"diet[a]": 1, "diet[b]": 3})


def test_a_term_in_an_interaction_is_averaged_over_the_samples():
    found = estimates(
        "diet * sex", B + 2 * C + 0.5 * MALE + 3 * (B & MALE) - (C & MALE)
    )
    assert found == near(
        {
            "diet[b]": 1 + 3 * MALE.mean(),
            "diet[c]": 2 - MALE.mean(),
            "sex[m]": 0.5 + 3 * B.mean() - C.mean(),
            "diet[b]:sex[m]": 3,
            "diet[c]:sex[m]": -1,
        }
    )


def test_three_variables_together():
    found = estimates("diet * sex * age", 0.1 * (B & MALE) * AGE)
    assert found["diet[b]"] == near(0.1 * (MALE * AGE).mean())
    assert found["age"] == near(0.1 * (B & MALE).mean())
    assert found["diet[b]:sex[m]"] == near(0.1 * AGE.mean())
    assert found["sex[m]:age"] == near(0.1 * B.mean())
    assert found["diet[b]:sex[m]:age"] == near(0.1)


def test_all_pairs_of_levels():
    found = estimates("diet * age", B + 3 * C + (0.02 * B - 0.04 * C) * AGE, "pairwise")
    assert found == near(
        {
            "diet[b vs a]": 1 + 0.02 * AGE.mean(),
            "diet[c vs a]": 3 - 0.04 * AGE.mean(),
            "diet[c vs b]": 2 - 0.06 * AGE.mean(),
            "age": 0.02 * B.mean() - 0.04 * C.mean(),
            "diet[b vs a]:age": 0.02,
            "diet[c vs a]:age": -0.04,
            "diet[c vs b]:age": -0.06,
        }
    )


@pytest.mark.parametrize(
    "formula, amount, expected",
    [
        ("log2(age)", 1.5 * np.log2(AGE), {"log2(age)": 1.5}),
        ("scale(age)", 0.1 * AGE, {"scale(age)": 0.1 * AGE.std(ddof=0)}),
        (
            "poly(age, 3)",
            1e-5 * AGE**3,
            {"age": 3e-5 * (AGE**2).mean(), "age^2": 3e-5 * AGE.mean(), "age^3": 1e-5},
        ),
        (
            "sex / age",
            (0.02 + 0.03 * MALE) * AGE,
            {"sex[m]": 0.03 * AGE.mean(), "sex[f]:age": 0.02, "sex[m]:age": 0.05},
        ),
    ],
)
def test_transforms_curves_and_nested_slopes(formula, amount, expected):
    assert estimates(formula, amount) == pytest.approx(expected, rel=2e-3)


def test_a_term_that_cannot_be_averaged_says_so():
    with pytest.warns(UserWarning, match="'age' are not averages"):
        found = estimates("age + age:sex", (0.02 + 0.03 * MALE) * AGE)
    assert found == near({"age": 0.02, "age:sex[m]": 0.03})


def test_a_term_of_one_layer_says_so():
    with pytest.warns(UserWarning, match="formula and occurrence_formula differ"):
        found = estimates("sex", 2.0 * MALE, occurrence_formula="1")
    assert found == near({"sex[m]": 2})


@pytest.mark.parametrize("formula", ["diet * age", "diet / age", "diet + diet:age"])
def test_the_covariates_are_read_back_from_the_design(formula):
    table = independent_counts(90, 5)[0].set_axis(METADATA.index)
    study = quick_problem(table, METADATA, formula=formula)[0]
    np.testing.assert_allclose(covariate_values(study), [B + 2 * C, AGE])
