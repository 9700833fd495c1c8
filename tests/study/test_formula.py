import re
import unicodedata

import numpy as np
import pytest

from q2_arc._posterior.merge import same_study
from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import from_metadata, make_metadata, make_table, terms

NAMES = [
    *["body-site", "days since", "pH", "größe", "体重", "weight (kg)", "16S", "a.b"],
    *[
        "log",
        "C",
        "I",
        "scale",
        "class",
        "lambda",
        "None",
        "v0",
        "mg/L",
        "% fat",
        "it's",
    ],
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("template", ["{0}*sex + log({0})", "~ `{0}`*sex+log( `{0}` )"])
def test_odd_column_names_work_bare_and_in_backticks(name, template):
    metadata = make_metadata().rename(columns={"age": name})
    study = from_metadata(metadata, template.format(name))
    assert terms(study) == [name, "sex[m]", f"log({name})", f"{name}:sex[m]"]


def test_accents_match_however_they_are_composed():
    metadata = make_metadata().rename(columns={"age": "größe"})
    assert terms(from_metadata(metadata, unicodedata.normalize("NFD", "größe"))) == [
        "größe"
    ]


def test_the_longest_column_name_wins():
    metadata = make_metadata().rename(columns={"dose": "age-2"})
    assert terms(from_metadata(metadata, "age-2 + age")) == ["age-2", "age"]


def test_a_name_that_could_be_two_columns_needs_backticks():
    metadata = make_metadata().rename(columns={"dose": "age:sex"})
    with pytest.raises(ValueError, match="one column or several.*backticks"):
        from_metadata(metadata, "age:sex")
    assert terms(from_metadata(metadata, "`age:sex`")) == ["age:sex"]


@pytest.mark.parametrize(
    "formula, expected",
    [
        ("1", ""),
        ("~1 + age + age", "age"),
        ("age * sex - age:sex", "age sex[m]"),
        ("sex / age", "sex[m] sex[f]:age sex[m]:age"),
        ("(age + dose + sex)**2", "age dose sex[m] age:dose age:sex[m] dose:sex[m]"),
        ("poly(age, 3)", "age age^2 age^3"),
        ("I(age^2) + age", "age age^2"),
        ("np.log10(age) + sqrt(dose)", "log10(age) sqrt(dose)"),
        ("C(sex)", "sex[m]"),
    ],
)
def test_operators_and_transforms(formula, expected):
    assert terms(from_metadata(make_metadata(), formula)) == expected.split()


def test_each_layer_has_its_own_formula():
    study = from_metadata(make_metadata(), "age", occurrence_formula="sex")
    assert (terms(study), terms(study, "occurrence")) == (["age"], ["sex[m]"])
    assert terms(from_metadata(make_metadata(), "age"), "occurrence") == ["age"]


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os')",
        "age + open({path!r}, 'w')",
        "log(open({path!r}, 'w'))",
        "I(open({path!r}, 'w'))",
        "C(diet, open({path!r}, 'w'))",
        "poly(age, open({path!r}, 'w'))",
        "{{open({path!r}, 'w')}}",
        "age.to_csv({path!r})",
    ],
)
def test_a_formula_that_calls_python_is_refused(formula, tmp_path):
    path = tmp_path / "made"
    with pytest.raises(ValueError, match="may hold only metadata columns"):
        from_metadata(make_metadata(), formula.format(path=str(path)))
    assert not path.exists()


def test_a_column_named_like_python_is_only_a_column(tmp_path):
    name = f"open({str(tmp_path / 'made')!r}, 'w')"
    metadata = make_metadata().rename(columns={"age": name})
    assert terms(from_metadata(metadata, f"log(`{name}`)")) == [f"log({name})"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "formula, message",
    [
        ("deit + age", "no column 'deit'. Did you mean 'diet'?"),
        ("log(Age)", "no column 'Age'. Did you mean 'age'?"),
        ("`dos`", "no column 'dos'. Did you mean 'dose'?"),
        ("weight", "Choose from 'diet', 'sex', 'age', 'dose', 'host'."),
        ("age-sex", "'-' takes 'sex' out of the model"),
        ("age^2", "write poly(x, 2)"),
        ("age + (age)^2", "write poly(x, 2)"),
        ("age + log(dose)**2", "write poly(x, 2)"),
        ("0 + diet", "needs its intercept"),
        ("diet - 1", "needs its intercept"),
        ("age ~ diet", "write only what follows '~'"),
        ("counts ~ diet", "write only what follows '~'"),
        ("age + (1 | host)", "use subject_column"),
        ("age, sex", "not with commas"),
        ("log(age) sex", "must come before 'sex'"),
        ("age +", "between two terms"),
        ("age + * sex", "between two terms"),
        ("(age + sex", "brackets do not match"),
        (") age (", "between two terms"),
        ("age) + (sex", "between two terms"),
        (" ", "It is empty"),
        ("C(diet, Treatment('meat'))", "with reference_levels"),
    ],
)
def test_a_mistake_in_a_formula_is_explained(formula, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        from_metadata(make_metadata(), formula)


def test_a_transform_names_the_cells_that_it_cannot_take():
    metadata = make_metadata()
    metadata.loc["s11", "dose"] = 0
    with pytest.raises(
        ValueError, match=r"log\(dose\) is undefined for '0' in .*'s11'"
    ):
        from_metadata(metadata, "log(dose)")


def test_unused_metadata_is_refused_with_the_usable_columns():
    metadata = make_metadata(kingdom="Bacteria", notes=np.nan)
    with pytest.raises(ValueError, match="no parameter uses it.*'dose', 'host'.$"):
        from_metadata(metadata)


@pytest.mark.parametrize(
    "name", ["formula", "basis_columns", "subject_column", "reference_levels"]
)
def test_columns_need_metadata(name):
    with pytest.raises(ValueError, match=f"{name} names metadata columns"):
        from_metadata(None, **{name: "age"})


@pytest.mark.parametrize("name", ["basis_columns", "subject_column", "load_column"])
def test_a_misspelt_column_parameter_gets_the_nearest_match(name):
    with pytest.raises(ValueError, match=f"{name} needs .*'hots'.*mean 'host'"):
        from_metadata(make_metadata(), **{name: "hots"})


def test_metadata_may_be_anything_that_gives_a_frame():
    class Metadata:
        to_dataframe = staticmethod(make_metadata)

    assert same_study(
        from_metadata(Metadata(), "age"), from_metadata(make_metadata(), "age")
    )
    with pytest.raises(
        ValueError, match="metadata must be a pandas DataFrame.*not str"
    ):
        prepare(make_table(), "metadata.tsv", Settings(formula="age"))
