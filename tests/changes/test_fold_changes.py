import numpy as np
import pandas as pd
import pytest
from scipy import stats

from q2_arc._changes.fold_amounts import Amounts
from q2_arc._changes.fold_changes import fold_changes, log_amounts
from q2_arc._changes.fold_errors import Units, variance_prior
from q2_arc._changes.fold_noise import Noise
from q2_arc._changes.fold_presence import Presence
from q2_arc._changes.fold_signs import signs
from q2_arc._changes.fold_summary import least_rates
from q2_arc._changes.fold_terms import terms_of
from tests.fits import quick_problem
from tests.tables import independent_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
G = "group[b]"


def study_of(table, metadata, formula="group", **model):
    return quick_problem(table, metadata, formula=formula, **model)[0]


def log_normal(changes, samples=60, seed=0, *, absent=0.2, subjects=0, gradient=0.0):
    """Proportions, and metadata with the load. Group b has these log₂ ``changes``.

    ``gradient`` multiplies a standard normal of each sample's, feature by feature.
    """
    rng, features = np.random.default_rng(seed), len(changes)
    unit = np.arange(samples) % (subjects or samples)
    logs = rng.normal(size=(samples, features)) + rng.normal(size=features)
    logs += rng.normal(size=(samples, 1)) * gradient
    tendency = rng.normal(size=logs.shape)
    if subjects:
        own = rng.normal(size=(subjects, features))[unit]
        logs, tendency = logs + own, (tendency + own) / np.sqrt(2)
    amounts = 2 ** (logs + np.outer(unit % 2, changes))
    amounts *= tendency > stats.norm.ppf(absent)
    ids, load = [f"s{i:03}" for i in range(samples)], amounts.sum(axis=1)
    metadata = {
        "group": np.where(unit % 2, "b", "a"),
        "subject": [f"p{number}" for number in unit],
        "load": load,
    }
    names = [f"f{k:03}" for k in range(features)]
    return pd.DataFrame(amounts / load[:, None], ids, names), pd.DataFrame(
        metadata, ids
    )


def covered(found, truth, term=G):
    return (found[f"{term}:lower"] <= truth) & (truth <= found[f"{term}:upper"])


def test_two_groups_give_the_ratios_of_geometric_means_and_of_prevalences():
    table, metadata = log_normal(np.linspace(-2, 2, 12), absent=0.4)
    study, groups = study_of(table, metadata), metadata["group"]
    amount = np.log2(table.where(table > 0)).groupby(groups).mean().diff().loc["b"]
    presence = np.log2((table > 0).groupby(groups).sum() + 0.5).diff().loc["b"]
    np.testing.assert_allclose(fold_changes(study, "abundance")[G], amount, atol=1e-6)
    np.testing.assert_allclose(fold_changes(study)[G], amount + presence, atol=1e-6)


def test_with_many_samples_the_interval_is_students():
    table, metadata = log_normal(np.zeros(8), samples=1000)
    found = fold_changes(study_of(table, metadata), "abundance", level=0.8)
    for name, values in np.log2(table.where(table > 0)).items():
        a, b = (group.dropna() for _, group in values.groupby(metadata["group"]))
        error = (b.mean() - a.mean()) / stats.ttest_ind(b, a).statistic
        width = found.loc[name, f"{G}:upper"] - found.loc[name, f"{G}:lower"]
        assert width == pytest.approx(2 * stats.norm.ppf(0.9) * error, rel=0.02)


def test_subjects_are_a_dense_mixed_model():
    table, metadata = log_normal(np.zeros(6), samples=40, subjects=7)
    study = study_of(table, metadata, subject_column="subject")
    units, logs = Units(study), log_amounts(study, False)
    rows = np.flatnonzero(~np.isnan(logs[:, 0]))
    x, y = study.designs["abundance"].matrix[rows], logs[rows, 0]
    squares, volumes = units.profile(
        rows, units.products(rows, np.column_stack([x, y]))
    )
    weights = terms_of(study, ["abundance"], False)[0].weights["abundance"]
    amounts = Amounts(study.designs["abundance"], units, logs)
    assert amounts._correlation[0] > 0.2
    same = study.subjects[rows, None] == study.subjects[rows]
    for rho, square, volume in zip(units.correlations, squares, volumes, strict=True):
        inverse = np.linalg.inv((1 - rho) * np.eye(len(rows)) + rho * same)
        gram = x.T @ inverse @ x
        slopes = np.linalg.solve(gram, x.T @ inverse @ y)
        assert square == pytest.approx((y - x @ slopes) @ inverse @ (y - x @ slopes))
        assert volume == pytest.approx(
            np.log(np.linalg.det(gram) / np.linalg.det(inverse))
        )
        if rho == amounts._correlation[0]:
            assert amounts.estimate(weights).value[0] == pytest.approx(weights @ slopes)


def test_presence_has_the_variance_of_a_log_risk_ratio():
    table, metadata = log_normal(np.zeros(20), samples=1000, absent=0.6)
    study = study_of(table, metadata)
    presence = Presence(study.designs["occurrence"], Units(study), table.to_numpy() > 0)
    (term,) = terms_of(study, ["occurrence"], False)
    finds = (table > 0).groupby(metadata["group"]).sum()
    expected = (1 / finds - 1 / 500).sum()
    found = presence.estimate(term.weights["occurrence"]).variance
    np.testing.assert_allclose(found, expected, rtol=0.01)


def test_the_prior_on_variances_is_recovered():
    rng = np.random.default_rng(0)
    traits, freedom = rng.uniform(-1, 1, (5000, 1)), rng.integers(2, 30, 5000)
    variances = np.exp(traits[:, 0]) * 8 / rng.chisquare(8, 5000)
    scale, found = variance_prior(variances * rng.chisquare(freedom), freedom, traits)
    assert found == pytest.approx(8, rel=0.1)
    np.testing.assert_allclose(scale, np.exp(traits[:, 0]), rtol=0.06)


def test_each_reference_has_its_own_truth():
    changes = np.r_[np.full(12, 3.0), np.full(48, -1.0)]
    table, metadata = log_normal(changes, samples=300, absent=0)
    study = study_of(table, metadata, load_column="load")
    total = np.log2(metadata["load"]).groupby(metadata["group"]).mean().diff()["b"]
    assert total > 0.3
    for name, truth in [
        ("load", changes),
        ("typical", changes + 1),
        ("total", changes - total),
    ]:
        errors = fold_changes(study, relative_to=name)[G] - truth
        assert abs(errors.mean()) < 0.05 and errors.std() < 0.15, name
    called = fold_changes(study, relative_to="typical")[f"{G}:fsr"] <= 0.01
    assert called[:12].all() and called[12:].sum() <= 1


def test_blank_loads_are_left_out_of_the_amounts():
    table, metadata = log_normal(np.ones(8), absent=0)
    metadata.loc[metadata.index[:9], "load"] = np.nan
    found = fold_changes(
        study_of(table, metadata, load_column="load"), "overall", "load"
    )
    logs = np.log2(table.mul(metadata["load"], axis=0))
    expected = logs.groupby(metadata["group"]).mean().diff().loc["b"]
    np.testing.assert_allclose(found[G], expected, atol=1e-6)


@pytest.mark.parametrize(
    "design",
    [
        {"samples": 16},
        {"samples": 100, "absent": 0.7},
        {"samples": 60, "subjects": 12},
        {"samples": 40, "gradient": np.resize([1.5, -1, 0.5], 150)},
    ],
    ids=["few", "sparse", "subjects", "gradient"],
)
def test_intervals_cover_and_calls_keep_their_rate(design):
    changes = np.r_[np.resize([3.0, 3, -2, 1.5], 40), np.zeros(110)]
    model = {"subject_column": "subject"} if "subjects" in design else {}
    hits, eightfold, right, wrong = [], [], 0, 0
    for seed in range(6):
        table, metadata = log_normal(changes, seed=seed, **design)
        found = fold_changes(study_of(table, metadata, **model), relative_to="typical")
        truth = pd.Series(changes, table.columns)[found.index]
        hits.append(covered(found, truth).mean())
        called = found[f"{G}:fsr"] <= 0.05
        eightfold.append(called[truth == 3].mean())
        right += np.sum(called & (found[G] * truth > 0))
        wrong += np.sum(called & (found[G] * truth <= 0))
    assert 0.93 < np.mean(hits) < 0.985
    assert np.mean(eightfold) > 0.5 and wrong < 0.08 * (right + wrong)


def test_a_change_along_a_gradient_is_not_taken_for_noise():
    gradient = np.random.default_rng(0).normal(size=80)
    table, metadata = log_normal(2 * gradient, gradient=gradient)
    study = study_of(table, metadata, load_column="load")
    found = fold_changes(study, relative_to="load")
    assert np.polyfit(2 * gradient, found[G], 1)[0] == pytest.approx(1, abs=0.25)
    assert np.mean(found[f"{G}:fsr"][np.abs(gradient) > 0.6] <= 0.05) > 0.9


def test_chances_of_signs_are_those_of_the_true_prior():
    rng, features = np.random.default_rng(0), 2000
    value = rng.normal(0, np.where(rng.random(features) < 0.2, 4, 0))
    value += rng.normal(size=features)
    ones = np.ones(features)
    found = signs(
        value, ones, 1e4 * ones, Noise(np.zeros((features, 1)), ones, 50), None
    )
    slab = 0.2 * stats.norm.pdf(value, 0, np.sqrt(17))
    changed = slab / (slab + 0.8 * stats.norm.pdf(value))
    up = changed * stats.norm.cdf(value * np.sqrt(16 / 17))
    assert np.abs(found.up - up).mean() < 0.02
    assert np.abs(found.down - (changed - up)).mean() < 0.02


def test_the_least_rate_is_the_mean_over_the_surer_features():
    found = least_rates(np.array([0.2, 0.0, 0.1, 0.1, 0.5, 1.0]))
    np.testing.assert_allclose(found, [0.1, 0, 0.2 / 3, 0.2 / 3, 1, 1])


def test_sure_features_do_not_carry_a_doubtful_one():
    table, metadata = log_normal(np.r_[np.full(50, 3.0), np.zeros(10)])
    study = study_of(table, metadata, load_column="load")
    found = fold_changes(study, relative_to="load", level=0.9)
    called = found[f"{G}:fsr"] <= 0.05
    assert called.sum() >= 50 and not covered(found, 0)[called].any()


@pytest.fixture(scope="module")
def with_absences():
    """f000 is only in group a, and f001 only in c."""
    table, metadata = log_normal(np.zeros(30), samples=45, absent=0)
    metadata["group"] = np.resize(["a", "b", "c"], 45)
    table["f000"] *= metadata["group"] == "a"
    table["f001"] *= metadata["group"] == "c"
    return study_of(table, metadata)


def test_a_feature_that_a_group_lacks_is_finite_marked_and_called(with_absences):
    found = fold_changes(with_absences)
    assert np.isfinite(found.to_numpy()).all()
    assert list(found.index[found[f"{G}:absent"] == 1]) == ["f000", "f001"]
    assert found.loc["f000", G] == pytest.approx(np.log2(0.5 / 15.5))
    assert found.loc["f000", f"{G}:fsr"] < 0.05
    # None of 15 has an exact 95% limit of 0.218, which is 2 to the power of −2.2.
    assert -3 < found.loc["f000", f"{G}:upper"] < -1.5
    assert found.loc["f000", f"{G}:lower"] < -9
    assert found.loc["f001", G] == pytest.approx(0, abs=1e-6)
    assert found.loc["f001", f"{G}:fsr"] == 1


def test_amounts_that_cannot_be_compared_are_never_called(with_absences):
    found = fold_changes(with_absences, "abundance", "typical")
    assert found.loc["f000"].tolist()[:6] == [0, -10, 10, 1, 1, 1]


def test_depth_is_adjusted_for():
    table, metadata = independent_counts(200, 60, absent=0.0)
    rng = np.random.default_rng(0)
    kept = rng.lognormal(np.where(metadata["group"] == "b", -5, -6), 0.5)
    table[:] = rng.binomial(table, kept[:, None])
    for adjust, (low, high) in [(True, (0.88, 1)), (False, (0, 0.5))]:
        found = fold_changes(
            study_of(table, metadata, adjust_depth=adjust), "abundance"
        )
        assert low < covered(found, 0).mean() <= high


@pytest.mark.parametrize("relative_to", ["total", "typical"])
def test_three_features_with_a_basis_and_few_cells(relative_to):
    table, metadata = independent_counts(24, 3, absent=0.3, subjects=6)
    table = table[table.sum(axis=1) > 0]
    model = {"basis_columns": ["sham"], "basis_size": 6, "subject_column": "subject"}
    found = fold_changes(
        study_of(table, metadata, "group * age", **model), "overall", relative_to
    )
    assert np.isfinite(found.to_numpy()).all()
    assert (found[f"{G}:lower"] < found[G]).all() and (
        found[G] < found[f"{G}:upper"]
    ).all()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"part": "occurrence"}, "part must be 'overall' or 'abundance'"),
        ({"relative_to": "median"}, "relative_to must be"),
        ({"contrasts": "all"}, "contrasts must be"),
        ({"level": 95}, "level must lie"),
        ({"relative_to": "load"}, "has none. Fit again with load_column"),
    ],
)
def test_bad_options_are_refused(with_absences, options, message):
    with pytest.raises(ValueError, match=message):
        fold_changes(with_absences, **options)


def test_studies_that_cannot_answer_are_refused():
    table, metadata = log_normal(np.zeros(6))
    with pytest.raises(ValueError, match="no covariates"):
        fold_changes(study_of(table, metadata, "1"))
    clash = metadata.assign(x=np.arange(60.0), fsr=metadata["load"])
    with pytest.raises(ValueError, match="named 'x:fsr'"):
        fold_changes(study_of(table, clash, "x * fsr"))
    metadata["load"] = metadata["load"].where(metadata["group"] == "a")
    with pytest.raises(ValueError, match=r"load is unknown for 'group\[b\]'"):
        fold_changes(study_of(table, metadata, load_column="load"), relative_to="load")


def test_a_table_of_presences_is_warned_of():
    table, metadata = independent_counts(30, 10)
    with pytest.warns(UserWarning, match="only presence and absence"):
        fold_changes(study_of(1 * (table > 0), metadata))


def test_a_lone_feature_is_not_its_own_typical():
    table, metadata = log_normal(np.zeros(4), absent=0)
    table.iloc[:, 1:] = table.iloc[:, 1:].mul(metadata["group"] == "a", axis=0)
    table["f004"] = 0.1 * (metadata["group"] == "b")
    found = fold_changes(study_of(table, metadata), "abundance", "typical")
    assert (found[f"{G}:lfsr"] == 1).all() and covered(found, 0).all()
