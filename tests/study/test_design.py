import formulaic
import numpy as np
import pytest

from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import from_metadata, make_metadata, make_table, terms, warned


@pytest.mark.parametrize(
    "formula, reference",
    [
        *[
            (f, f)
            for f in ["diet + age", "diet * age * dose", "diet * sex", "age:dose"]
        ],
        *[
            (f, f)
            for f in ["diet / age", "age + age:sex", "diet:sex", "age + age:dose"]
        ],
        ("log(age) * log2(dose)", "np.log(age) * np.log2(dose)"),
        ("poly(age, 3)", "age + I(age**2) + I(age**3)"),
        ("I(dose**2)", "I(dose**2)"),
        ("center(age) * scale(dose)", "center(age) * scale(dose, ddof=0)"),
    ],
)
def test_to_user_gives_the_coefficients_of_the_plain_design(formula, reference):
    metadata = make_metadata()
    design = from_metadata(metadata, formula).designs["abundance"]
    plain = np.column_stack(
        [formulaic.model_matrix(reference, metadata), np.log(make_table().sum(axis=1))]
    )
    np.testing.assert_allclose(plain @ design.to_user, design.matrix, atol=1e-9)
    np.testing.assert_allclose(design.matrix[:, 1:].mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(design.matrix[:, 1:].std(axis=0), 1)
    assert (design.matrix[:, 0] == 1).all()


def test_each_name_belongs_to_its_coefficient():
    metadata = make_metadata()
    vegan, age = metadata["diet"] == "vegan", metadata["age"]
    response = 3 + 2 * vegan + 0.5 * age * vegan - 0.01 * age**2
    study = from_metadata(
        metadata, "diet * poly(age, 2)", reference_levels="diet::meat"
    )
    design = study.designs["abundance"]
    fitted = design.to_user @ np.linalg.lstsq(design.matrix, response, rcond=None)[0]
    known = {"Intercept": 3, "diet[vegan]": 2, "diet[vegan]:age": 0.5, "age^2": -0.01}
    expected = dict.fromkeys(design.names, 0) | known
    assert dict(zip(design.names, fitted, strict=True)) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize("formula", ["age * dose * sex", "diet / age", "poly(age, 3)"])
@pytest.mark.parametrize("unit, offset", [(1e-9, 0), (365, 0), (1, 1e9), (1e3, -1e12)])
def test_units_and_offsets_change_nothing(formula, unit, offset):
    metadata = make_metadata()
    before = from_metadata(metadata, formula).designs["abundance"]
    metadata[["age", "dose"]] = metadata[["age", "dose"]] * unit + offset
    after = from_metadata(metadata, formula).designs["abundance"]
    np.testing.assert_allclose(after.matrix, before.matrix, atol=1e-9)
    top = before.columns("covariate")[-1]
    degree = {"age * dose * sex": 2, "diet / age": 1, "poly(age, 3)": 3}[formula]
    np.testing.assert_allclose(after.to_user[top] * unit**degree, before.to_user[top])


def test_main_effects_are_not_residualised_on_each_other():
    metadata = make_metadata()
    matrix = from_metadata(metadata, "age * dose").designs["abundance"].matrix
    found = np.corrcoef(matrix[:, 1:4].T)
    assert found[0, 1] == pytest.approx(metadata["age"].corr(metadata["dose"]))
    np.testing.assert_allclose(found[2, :2], 0, atol=1e-12)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("sex + age + days", "'days' is aliased with 'age':"),
        ("age + diet + plants", r"'plants\[True\]' is aliased with 'diet\[vegan\]':"),
        ("poly(male, 2)", r"'male\^2' is aliased with"),
        ("diet * plants", r"No sample informs 'diet\[meat\]:plants\[True\]'"),
        ("C(host) * diet * sex", "at least 54 terms, for 'host', .* only 36 samples"),
        ("C(host):diet:sex", "at least 54 terms, for 'host.* only 36 samples"),
    ],
)
def test_a_design_without_full_rank_names_the_columns(formula, message):
    metadata = make_metadata(male=[0, 1] * 18)
    metadata["days"] = 365.25 * metadata["age"] + 9
    metadata["plants"] = metadata["diet"] == "vegan"
    with pytest.raises(ValueError, match=message):
        from_metadata(metadata, formula)


def test_depth_is_taken_before_features_are_filtered():
    table = make_table().assign(rare=[50000] + [0] * 35)
    study = prepare(table, None, Settings())
    log_depth = np.log(table.sum(axis=1))
    assert study.depth.tolist() == table.sum(axis=1).tolist()
    for design in study.designs.values():
        assert design.roles == ("intercept", "depth")
        assert np.corrcoef(design.matrix[:, 1], log_depth)[0, 1] == pytest.approx(1)


def test_depth_can_be_turned_off():
    study = from_metadata(None, adjust_depth=False)
    assert [d.roles for d in study.designs.values()] == [("intercept",)] * 2


def test_depth_gives_way_to_a_covariate_that_is_depth():
    metadata = make_metadata(reads=make_table().sum(axis=1))
    study = from_metadata(metadata, "log10(reads)", occurrence_formula="age")
    assert study.designs["abundance"].roles == ("intercept", "covariate")
    assert "depth" in study.designs["occurrence"].roles
    assert "Depth has no term of its own" in warned(study)


def test_a_covariate_close_to_depth_is_warned_of():
    study = from_metadata(make_metadata(reads=make_table().sum(axis=1)), "sqrt(reads)")
    assert "depth" in study.designs["abundance"].roles
    assert "hard to tell from the effect of depth" in warned(study)


def test_names_never_collide():
    metadata = make_metadata().rename(
        columns={"age": "Intercept", "dose": "read depth"}
    )
    study = from_metadata(metadata, "Intercept + log(read depth)")
    assert terms(study) == ["Intercept (2)", "log(read depth)"]
    assert study.designs["abundance"].names[-1] == "log(read depth) (2)"
