"""Odd inputs, from the table to the results."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import q2_arc
from q2_arc._models.arc.model import ARC
from q2_arc._posterior.effects import effects
from q2_arc._posterior.prediction import predict
from q2_arc._sampling.feasibility import check
from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from tests.study.inputs import make_metadata, make_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TINY = {"chains": 2, "warmup": 30, "draws": 20, "thin": 1, "random_seed": 0}
PRIORS = ["adaptive", "paper"]


def fit(table, metadata=None, **parameters):
    return q2_arc.fit(table, metadata, **TINY | parameters)


def assert_valid(posterior):
    for kind in ("abundance", "occurrence", "overall"):
        found = posterior.correlation(kind)
        for frame in (found.mean, found.lower, found.upper, found.lfsr):
            assert (np.abs(frame.to_numpy()) <= 1 + 1e-6).all()
            np.testing.assert_allclose(frame, frame.T, atol=1e-6)
        assert (found.lower <= found.upper).all(axis=None)
    chance = np.asarray(posterior.occurrence_probability())
    assert ((chance >= 0) & (chance <= 1)).all()


@pytest.mark.slow
def test_another_order_gives_the_same_result():
    table, metadata = make_table(), make_metadata()
    first = fit(table, metadata, formula="diet")
    metadata.loc["extra"] = metadata.iloc[0]
    second = fit(table.iloc[::-1, ::-1], metadata.iloc[::-1], formula="diet")
    assert first.correlation().lower.equals(second.correlation().lower)


@pytest.mark.parametrize("prior", PRIORS)
def test_other_units_give_the_same_correlations_and_scaled_effects(prior):
    metadata = make_metadata()
    years = fit(make_table(), metadata, formula="age * sex", prior=prior)
    metadata["age"] = 365 * metadata["age"] + 1e9
    days = fit(make_table(), metadata, formula="age * sex", prior=prior)
    np.testing.assert_allclose(
        days.correlation().mean, years.correlation().mean, atol=1e-4
    )
    for term in ("age", "age:sex[m]"):
        np.testing.assert_allclose(
            365 * effects(days._fit)[term], effects(years._fit)[term], atol=1e-5
        )


def test_ids_are_kept_exactly_through_a_file(tmp_path):
    ids = [
        "007",
        "1.10",
        "33001E607",
        "NA",
        "k__A; p__'B' \"C\"",
        "=1",
        "</script>",
        "µ",
    ]
    table = make_table().set_axis(ids, axis=1)
    table.index = [*ids, *table.index[8:]]
    fit(table).save(tmp_path / "posterior.h5")
    loaded = q2_arc.Posterior.load(tmp_path / "posterior.h5")
    assert list(loaded.sample_ids) == sorted(table.index)
    assert list(loaded.correlation().mean.columns) == sorted(ids)


def test_what_is_dropped_is_warned_of():
    with pytest.warns(UserWarning, match="Dropped 1 feature.*'never'"):
        fit(make_table().assign(never=0))


def test_two_columns_that_name_the_subject_act_as_one_column_would():
    cage, mouse = np.repeat([*"ABC"], 12), np.tile([1, 2, 3, 4], 9)
    animal = [f"{c}{m}" for c, m in zip(cage, mouse, strict=True)]
    metadata = make_metadata(cage=cage, mouse=mouse, animal=animal)
    pair, single = (
        predict(fit(make_table(), metadata, subject_column=name)._fit, metadata)[0]
        for name in ("cage/mouse", "animal")
    )
    np.testing.assert_allclose(pair, single)


def test_the_occurrence_of_a_feature_without_zeros_is_never_called():
    posterior = fit(make_table().assign(core=np.arange(1, 37)))
    assert_valid(posterior)
    assert (posterior.correlation("occurrence").lfsr["core"].drop("core") == 1).all()
    assert (posterior.correlation().lfsr["core"] < 1).all()


@pytest.mark.slow
def test_a_table_without_zeros_is_fitted():
    posterior = fit(make_table() + 1)
    assert_valid(posterior)
    assert (
        posterior.correlation("occurrence").lfsr.to_numpy()[np.triu_indices(8, 1)] == 1
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("link", ["probit", "logit"])
def test_one_group_and_duplicate_features_stay_finite_in_a_long_chain(prior, link):
    table, metadata = make_table(), make_metadata()
    table["vegan"] = np.arange(10, 46) * (metadata["diet"] == "vegan")
    table["copy"] = table["triplet"] = table["f0"]
    posterior = fit(
        table, metadata, formula="diet", prior=prior, link=link, chains=1, thin=100
    )
    assert_valid(posterior)
    assert posterior.correlation().mean.loc["f0", "copy"] > 0.5
    for layer in ("abundance", "occurrence"):
        assert np.isfinite(effects(posterior._fit, layer).to_numpy()).all()


@st.composite
def odd_studies(draw):
    """A small table, its metadata and parameters."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    shape = samples, features = draw(st.integers(4, 24)), draw(st.integers(3, 9))
    cells = rng.lognormal(3, draw(st.sampled_from([0, 1, 12])), shape)
    cells *= rng.random(shape) < draw(st.sampled_from([1, 0.8, 0.4]))
    if draw(st.booleans()):
        cells[:, -1] = cells[:, 0]
    if draw(st.booleans()):
        cells[samples // 2 :] = cells[-1]
    form = draw(st.sampled_from([np.ceil, np.round, np.sign, lambda x: x * 1e-200]))
    metadata = pd.DataFrame(
        {
            "x": rng.normal(size=samples) ** draw(st.sampled_from([1, 9])),
            "group": rng.choice(["NA", "a::b"], samples),
            "host": rng.integers(0, 4, samples),
            "load": np.where(
                rng.random(samples) < 0.3, np.nan, 10 ** rng.uniform(0, 12, samples)
            ),
        }
    )
    options = {
        "occurrence_formula": ["1", "group"],
        "min_occurrences": [1, 2],
        "prior": ["paper"],
        "rank": [1],
        "occurrence_rank": [0, 1],
        "basis_columns": [["x"], ["x", "host"]],
        "subject_column": ["host"],
        "load_column": ["load"],
        "link": ["logit"],
        "detection": [True],
    }
    parameters = {
        name: draw(st.sampled_from(values))
        for name, values in options.items()
        if draw(st.booleans())
    }
    parameters["formula"] = draw(st.sampled_from(["1", "x", "group", "x * group"]))
    return pd.DataFrame(form(cells)), metadata, parameters


@pytest.mark.slow
@given(odd_studies())
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
def test_an_odd_table_gives_a_valid_result_or_is_refused_before_sampling(study):
    table, metadata, parameters = study
    try:
        check(
            ARC,
            prepare(table, metadata, Settings(**parameters)),
            Settings(**parameters),
        )
    except ValueError as error:
        # Our refusals are several sentences, and are not a library's subclass.
        assert type(error) is ValueError and ". " in str(error)
        return
    posterior = fit(table, metadata, **parameters)
    assert_valid(posterior)
    kept = metadata.loc[list(map(int, posterior.sample_ids))]
    composition, occurrence = predict(posterior._fit, kept)
    np.testing.assert_allclose(composition.sum(axis=1), 1)
    assert occurrence.stack().between(0, 1).all()


PIECES = [
    *"+-*:/^(),|~`01. ",
    "**",
    "age",
    "diet",
    "log(",
    "poly(",
    "I(",
    "C(",
    "2",
    "x",
]


@pytest.mark.slow
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
@settings(max_examples=200, deadline=None, derandomize=True, database=None)
def test_any_formula_gives_a_design_of_full_rank_or_our_own_error(formula):
    try:
        study = prepare(make_table(), make_metadata(), Settings(formula=formula))
    except ValueError as error:
        assert type(error) is ValueError and ". " in str(error)
    else:
        matrix = study.designs["abundance"].matrix
        assert np.linalg.matrix_rank(matrix) == matrix.shape[1]
