import numpy as np
import pandas as pd
import pytest
from scipy import stats

from q2_arc._models.arc.model import ARC
from q2_arc._posterior.gains import helps
from q2_arc._posterior.prediction import predict
from q2_arc._sampling import cross_validation as _cross_validation
from q2_arc._sampling.cross_validation import cross_validate
from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.folds import split
from tests.fits import sample
from tests.study.inputs import make_metadata, make_table
from tests.tables import independent_counts

TINY = {"chains": 1, "warmup": 40, "draws": 20, "thin": 1, "random_seed": 3}
SETTINGS = Settings(formula="x1 + x2", **TINY)


@pytest.fixture(scope="module")
def simulation():
    return simulate(150, 20, random_seed=0)


@pytest.fixture(scope="module")
def result(simulation):
    return cross_validate(ARC, simulation.table, simulation.covariates, SETTINGS, 2)


@pytest.mark.slow
def test_real_covariates_beat_the_baseline(result):
    model, baseline = result.overall.loc["model"], result.overall.loc["no covariates"]
    assert baseline["auc"] == pytest.approx(0.5)
    assert model["auc"] > 0.55
    assert model["brier"] < baseline["brier"]
    assert model["hellinger"] < baseline["hellinger"]
    assert helps(result.gains).all()
    expected = (1 - model / baseline).drop("auc")
    np.testing.assert_allclose(result.gains["gain"], expected, rtol=1e-5)
    assert (result.units, result.by_subject) == (150, False)
    assert (result.folds, result.samples, result.skipped) == (2, 150, {})
    assert any("had not converged in 2 of 2 folds" in note for note in result.warnings)


@pytest.mark.filterwarnings("ignore:Some samples lie far outside")
def test_the_scores_are_those_of_predict_on_the_held_out_samples(simulation, result):
    table, metadata = simulation.table, simulation.covariates
    parts, _ = split(table, metadata, {"m": SETTINGS}, 2, lambda *_: None)
    predictions = [
        predict(
            sample(p.studies["m"], SETTINGS), metadata.loc[list(p.held_out["m"].ids)]
        )
        for p in parts
    ]
    composition, occurrence = map(pd.concat, zip(*predictions, strict=True))
    present = table > 0
    errors = (occurrence - present) ** 2
    hellinger = np.sqrt(1 - np.sqrt(composition * table).sum(axis=1)).mean()
    assert result.overall.loc["model", "hellinger"] == pytest.approx(hellinger)
    assert result.overall.loc["model", "brier"] == pytest.approx(errors.mean().mean())
    found = result.by_feature
    np.testing.assert_allclose(found["brier"], errors.mean())
    np.testing.assert_allclose(found["prevalence"], present.mean())
    np.testing.assert_allclose(
        found["hellinger"] ** 2, ((composition**0.5 - table**0.5) ** 2).mean()
    )
    ordered = pairs = 0
    for _, chances in predictions:
        chance, seen = chances["F01"], present.loc[chances.index, "F01"]
        ordered += stats.mannwhitneyu(chance[seen], chance[~seen]).statistic
        pairs += seen.sum() * (~seen).sum()
    assert found.loc["F01", "auc"] == pytest.approx(ordered / pairs)


@pytest.mark.slow
def test_a_sham_covariate_scores_no_better_than_none(simulation):
    noise = np.random.default_rng(0).normal(size=(150, 6))
    metadata = pd.DataFrame(noise, simulation.table.index, [*"abcdef"])
    settings = Settings(formula="a + b + c + d + e + f", **TINY)
    overall = cross_validate(ARC, simulation.table, metadata, settings, 2).overall
    assert overall.loc["model", "auc"] == pytest.approx(0.5, abs=0.04)
    assert overall.loc["model", "brier"] > overall.loc["no covariates", "brier"] - 0.001


@pytest.mark.slow
def test_a_sham_covariate_of_subjects_is_seldom_said_to_help():
    """At the stated 5%, four or more of twenty would have a chance of 1.6%."""
    settings, helped = Settings(formula="group", subject_column="subject", **TINY), 0
    for seed in range(20):
        found = cross_validate(
            ARC, *independent_counts(80, 12, seed, subjects=10), settings, 2
        )
        assert (found.units, found.by_subject) == (10, True)
        helped += helps(found.gains).any()
    assert helped < 4


@pytest.mark.slow
def test_an_unseen_level_and_a_feature_without_zeros_are_reported():
    metadata = make_metadata()
    metadata.loc["s08", "diet"] = "air"
    settings = Settings(formula="diet", subject_column="host", **TINY)
    result = cross_validate(ARC, make_table().assign(core=9), metadata, settings, 2)
    assert (result.samples, list(result.skipped)) == (35, ["s08"])
    assert any("Could not score 1 held-out sample" in note for note in result.warnings)
    assert result.by_feature["auc"].isna().tolist() == [True] + [False] * 8
    assert np.isfinite(result.overall.to_numpy()).all()


@pytest.mark.slow
def test_without_covariates_the_model_is_its_own_baseline_and_the_seed_is_kept():
    first = cross_validate(
        ARC, make_table(), None, Settings(**TINY | {"random_seed": None}), 2
    )
    again = Settings(**TINY | {"random_seed": first.random_seed})
    assert first.overall.iloc[0].equals(first.overall.iloc[1])
    assert first.overall.equals(
        cross_validate(ARC, make_table(), None, again, 2).overall
    )


@pytest.mark.slow
def test_progress_rises_once_over_all_folds_and_both_models():
    shares, settings = [], Settings(formula="diet", **TINY)
    cross_validate(ARC, make_table(), make_metadata(), settings, 2, shares.append)
    assert shares == sorted(shares) and {0.25, 0.5, 0.75, 1} <= set(shares)


def test_every_fold_is_checked_before_any_is_fitted(monkeypatch):
    monkeypatch.setattr(_cross_validation, "sample", lambda *_: pytest.fail("fitted"))
    for treated in np.eye(36)[:6]:
        with pytest.raises(ValueError, match="outside fold.*'treated' is constant"):
            cross_validate(
                ARC,
                make_table(),
                make_metadata(treated=treated),
                Settings(formula="treated", **TINY),
                3,
            )
    with pytest.raises(ValueError, match="rank is 30"):
        cross_validate(ARC, make_table(), None, Settings(rank=30, **TINY), 3)
