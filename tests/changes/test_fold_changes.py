import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.changes.studies import (
    G,
    analysed,
    called,
    changes,
    covered,
    framed,
    log_normal,
)
from tests.tables import independent_counts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_two_groups_give_the_ratios_of_geometric_means_and_of_prevalences():
    table, metadata = log_normal(np.linspace(-2, 2, 12), absent=0.4)
    groups = metadata["group"]
    amount = np.log2(table.where(table > 0)).groupby(groups).mean().diff().loc["b"]
    presence = np.log2((table > 0).groupby(groups).sum() + 1).diff().loc["b"]
    np.testing.assert_allclose(changes(table, metadata, part="abundance")[G], amount)
    np.testing.assert_allclose(changes(table, metadata)[G], amount + presence)


def test_without_zeros_the_test_is_van_der_waerdens():
    table, metadata = log_normal(np.linspace(-0.4, 0.4, 12), samples=200, absent=0)
    scores, second = stats.norm.ppf(table.rank() / 201), metadata["group"] == "b"
    expected = stats.ttest_ind(scores[second], scores[~second]).pvalue
    found = changes(table, metadata)[f"{G}:p"]
    np.testing.assert_allclose(
        stats.norm.isf(found / 2),
        stats.norm.isf(np.minimum(expected / 0.9, 1) / 2),
        atol=0.12,
    )


@pytest.mark.parametrize(
    "part, level", [("overall", 0.8), ("overall", 0.99), ("abundance", 0.95)]
)
def test_calls_intervals_and_rates_agree(part, level):
    table, metadata = log_normal(np.linspace(-3, 3, 60), samples=40, absent=0.6)
    found = changes(table, metadata, part=part, level=level)
    estimate, lower, upper, lfsr, fsr, _, p, q = found.to_numpy().T
    assert 0 < np.sum(p < 1 - level) < len(p)
    np.testing.assert_array_equal(~covered(found, 0), p < 1 - level)
    assert np.all((lower <= estimate) & (estimate <= upper) & (lower < upper))
    assert np.all((p <= q) & (q == fsr) & (q <= lfsr))
    for rate in q, lfsr:
        assert np.all(np.diff(rate[np.argsort(p)]) >= -1e-12)


def test_each_reference_has_its_own_truth():
    planted = np.r_[np.full(12, 3.0), np.full(48, -1.0)]
    table, metadata = log_normal(planted, samples=300, absent=0)
    total = np.log2(metadata["load"]).groupby(metadata["group"]).mean().diff()["b"]
    assert total > 0.3
    truths = {"load": planted, "total": planted - total, "typical": planted + 1}
    for name, truth in truths.items():
        found = changes(table, metadata, load_column="load", relative_to=name)
        errors = found[G] - truth
        assert abs(errors.mean()) < 0.05 and errors.std() < 0.15, name
    assert called(found)[:12].all() and called(found)[12:].sum() <= 2


def test_blank_loads_are_left_out_and_reported():
    table, metadata = log_normal(np.ones(8), absent=0)
    metadata.loc[metadata.index[:9], "load"] = np.nan
    found = analysed(table, metadata, load_column="load", relative_to="load")
    logs = np.log2(table.mul(metadata["load"], axis=0))
    expected = logs.groupby(metadata["group"]).mean().diff().loc["b"]
    np.testing.assert_allclose(found.fold_changes[G], expected)
    assert "leave out 9 samples with a blank load" in found.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"samples": 16},
        {"samples": 100, "absent": 0.7},
        {"samples": 80, "subjects": 20},
        {"samples": 40, "gradient": np.resize([1.5, -1, 0.5], 100)},
    ],
    ids=["few", "sparse", "subjects", "gradient"],
)
def test_intervals_cover_and_calls_keep_their_rate(design):
    planted = np.r_[np.resize([3.0, 3, -2, 1.5], 28), np.zeros(72)]
    model = {"subject_column": "subject"} if "subjects" in design else {}
    runs = []
    for seed in range(8):
        table, metadata = log_normal(planted, seed=seed, **design)
        found = changes(table, metadata, relative_to="typical", **model)
        runs.append(found.assign(truth=pd.Series(planted, table.columns)))
    found = pd.concat(runs, ignore_index=True)
    truth, held = found["truth"], covered(found, found["truth"])
    assert held[truth != 0].mean() > 0.91 and held[truth == 0].mean() > 0.93
    assert called(found)[truth == 3].mean() > 0.3
    assert np.mean((found[G] * truth)[called(found)] <= 0) < 0.08


def test_a_change_in_amount_shows_through_many_zeros():
    table, metadata = log_normal(np.r_[3.0, np.zeros(39)], samples=120, absent=0)
    table.iloc[30:, 0] = 0
    groups = (table["f000"][metadata["group"] == name] for name in "ab")
    assert stats.mannwhitneyu(*groups).pvalue > 0.01
    assert list(called(changes(table, metadata)).loc[lambda c: c].index) == ["f000"]


def test_a_term_as_a_whole_does_not_depend_on_the_reference():
    table, metadata = log_normal(np.zeros(20), samples=90, absent=0.1)
    metadata["group"] = np.resize(["a", "b", "c"], 90)
    metadata["day"] = np.repeat(np.arange(10.0), 9)
    table["f000"] *= metadata["group"].map({"a": 1, "b": 3, "c": 1 / 3})
    table["f001"] *= 1.6 ** ((metadata["day"] - 4.5) * (metadata["group"] == "c"))
    tests = analysed(table, metadata, "group * day").tests
    assert list(tests)[::2] == ["group:p", "day:p", "group:day:p"]
    assert (
        tests["group:q"].idxmin() == "f000" and tests["group:day:q"].idxmin() == "f001"
    )
    assert called(tests, "group").sum() == called(tests, "group:day").sum() == 1
    for options in {"reference_levels": ["group::c"]}, {"contrasts": "pairwise"}:
        again = analysed(table, metadata, "group * day", **options).tests
        pd.testing.assert_frame_equal(again, tests, rtol=1e-6)


def test_large_additive_effects_make_no_interaction():
    rng, number = np.random.default_rng(0), np.arange(200)
    second, dose = number < 50, np.resize([0.0, 0, 0, 1], 200)
    logs = rng.normal(size=(200, 40)) + 6 * second[:, None] + 6 * dose[:, None]
    table, metadata = framed(2**logs, second, dose=dose, load=(2**logs).sum(axis=1))
    table["constant"] = 1e9
    found = changes(table, metadata, "group * dose")[1:]
    assert called(found).all() and not called(found, f"{G}:dose").any()


@pytest.fixture(scope="module")
def with_absences():
    """f000 is only in group a, and f001 only in c."""
    table, metadata = log_normal(np.zeros(30), samples=45, absent=0)
    metadata["group"] = np.resize(["a", "b", "c"], 45)
    table["f000"] *= metadata["group"] == "a"
    table["f001"] *= metadata["group"] == "c"
    return table, metadata


def test_a_feature_that_a_group_lacks_is_finite_marked_and_called(with_absences):
    found = changes(*with_absences)
    assert np.isfinite(found.to_numpy()).all()
    assert list(found.index[found[f"{G}:absent"] == 1]) == ["f000", "f001"]
    assert found.loc["f000", G] == pytest.approx(np.log2(1 / 16))
    assert found.loc["f000", f"{G}:q"] < 0.001 and found.loc["f000", f"{G}:lower"] < -9
    assert found.loc["f001", [G, f"{G}:p"]].tolist() == pytest.approx([0, 1])


def test_amounts_that_cannot_be_compared_are_never_called(with_absences):
    found = changes(*with_absences, part="abundance", relative_to="typical")
    assert found.loc["f000"].tolist()[:8] == [0, -10, 10, 1, 1, 1, 1, 1]


def test_depth_is_adjusted_for():
    table, metadata = independent_counts(200, 60, absent=0.0)
    rng = np.random.default_rng(0)
    kept = rng.lognormal(np.where(metadata["group"] == "b", -5, -6), 0.5)
    table[:] = rng.binomial(table, kept[:, None])
    for adjust, (low, high) in [(True, (0.88, 1)), (False, (0, 0.5))]:
        found = changes(table, metadata, part="abundance", adjust_depth=adjust)
        assert low < covered(found, 0).mean() <= high


@pytest.mark.parametrize("relative_to", ["total", "typical"])
def test_three_features_with_a_basis_and_few_cells(relative_to):
    table, metadata = independent_counts(24, 3, absent=0.3, subjects=6)
    model = {"basis_columns": ["sham"], "basis_size": 6, "subject_column": "subject"}
    found = changes(table, metadata, "group * age", relative_to=relative_to, **model)
    assert np.isfinite(found.to_numpy()).all() and covered(found, found[G]).all()


def test_threads_and_the_order_of_samples_change_nothing():
    table, metadata = independent_counts(30, 120, subjects=10)
    once = changes(table, metadata, subject_column="subject")
    again = changes(table[::-1], metadata, subject_column="subject", threads=2)
    pd.testing.assert_frame_equal(once, again, check_exact=True)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"part": "occurrence"}, "part must be 'overall' or 'abundance'"),
        ({"relative_to": "median"}, "relative_to must be"),
        ({"contrasts": "all"}, "contrasts must be"),
        ({"level": 95}, "level must lie"),
        ({"relative_to": "load"}, "has none. Run it again with load_column"),
        ({"formula": "1"}, "no covariates"),
    ],
)
def test_bad_options_are_refused(with_absences, options, message):
    with pytest.raises(ValueError, match=message):
        analysed(*with_absences, **options)


def test_studies_that_cannot_answer_are_refused():
    table, metadata = log_normal(np.zeros(6))
    with pytest.raises(ValueError, match="named 'x:q'"):
        analysed(table, metadata.assign(x=np.arange(60.0), q=metadata["load"]), "x * q")
    metadata["load"] = metadata["load"].where(metadata["group"] == "a")
    with pytest.raises(ValueError, match=r"load is unknown for 'group\[b\]'"):
        analysed(table, metadata, load_column="load", relative_to="load")


def test_a_table_of_presences_is_warned_of():
    table, metadata = independent_counts(30, 10)
    assert (
        "only presence and absence" in analysed(1 * (table > 0), metadata).warnings[-1]
    )


def test_a_lone_feature_is_not_its_own_typical():
    table, metadata = log_normal(np.zeros(4), absent=0)
    table.iloc[:, 1:] = table.iloc[:, 1:].mul(metadata["group"] == "a", axis=0)
    table["f004"] = 0.1 * (metadata["group"] == "b")
    found = changes(table, metadata, part="abundance", relative_to="typical")
    assert (found[f"{G}:p"] == 1).all() and covered(found, 0).all()
