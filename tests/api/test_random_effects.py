"""Mice in cages, through the functions that users call."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import q2_arc
from q2_arc._models.arc.results.variance import variance_shares
from q2_arc._models.arc.summary.options import options_section
from q2_arc._posterior.kinds import correlation_draws
from q2_arc._records.network import kept_pairs
from tests.fits import BRIEF, quick_fit
from tests.tables import caged_counts

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
MICE = {"formula": "diet", "subject_column": "cage/mouse"}
CAGES = MICE | {"random_effects": ["cage", "batch"]}
SHORT = {"warmup": 150, "draws": 100, "thin": 3}
TABLE, METADATA = caged_counts(seed=20)


@pytest.fixture(scope="module")
def fit():
    return quick_fit(TABLE, METADATA, **CAGES, **SHORT)


@pytest.mark.slow
def test_a_diet_given_by_the_cage_gets_the_interval_of_twelve_cages():
    # On the probit scale: 12 cages, 48 mice, and 144 cells of information about ½.
    error = 2 * np.sqrt(0.6**2 / 12 + 0.6**2 / 48 + 2 / 144)
    ratios = []
    for model in MICE, CAGES:
        flat = {"prior": "paper", "rank": 1, "occurrence_rank": 0}
        found = quick_fit(TABLE, METADATA, **flat, **model, **SHORT)
        effects = q2_arc.Posterior(found).effects(layer="occurrence")
        width = effects["diet[b]:upper"] - effects["diet[b]:lower"]
        ratios.append(np.median(width) / (2 * 1.96 * error))
    assert ratios[0] < 0.9 < ratios[1] < 1.3


@pytest.mark.slow
def test_the_variance_is_split_as_it_was_made(fit):
    shares = variance_shares(fit, "occurrence")
    for part in "subjects", "groups of cage", "groups of batch":
        # Each has a standard deviation of 0.6 beside the probit's own 1.
        assert 0.2 < np.median(shares[part] / shares["noise"]) < 0.6


def test_predictions_follow_the_groups_that_are_known(fit):
    posterior, present = q2_arc.Posterior(fit), (TABLE > 0).to_numpy()
    errors = [
        np.mean((posterior.predict(METADATA[columns])[1].to_numpy() - present) ** 2)
        for columns in (["diet", "cage", "mouse", "batch"][:n] for n in range(1, 5))
    ]
    assert (np.diff(errors) < -0.005).all()


@pytest.mark.parametrize("kind", ["abundance", "occurrence", "overall"])
def test_groups_alone_link_no_features(fit, kind):
    found = q2_arc.Posterior(fit).correlation(kind)
    assert len(kept_pairs(found)[0]) < 0.005 * 780
    assert ("only 6 groups of batch" in " ".join(found.warnings)) == (kind == "overall")


def test_overall_resamples_the_outermost_groups(fit):
    mice, cages, batches = fit.study.groupings

    def draws(subjects, *others):
        study = replace(
            fit.study,
            subject_ids=subjects.ids,
            subjects=subjects.levels,
            random_effects=others,
        )
        pair = np.array([0]), np.array([1])
        return correlation_draws(replace(fit, study=study), *pair, "overall")

    np.testing.assert_array_equal(draws(mice, cages), draws(cages))
    assert not np.allclose(draws(mice), draws(cages), atol=0.01)
    assert not np.allclose(draws(cages, batches), draws(cages), atol=0.01)


def test_fold_changes_allow_for_every_grouping(fit):
    groupings = {"subject_column": "cage/mouse", "random_effects": ["cage", "batch"]}
    found = q2_arc.differential_abundance(TABLE, METADATA, formula="diet", **groupings)
    pd.testing.assert_frame_equal(
        q2_arc.Posterior(fit).fold_changes(), found.fold_changes
    )


def test_the_summary_has_a_section_for_each_grouping(fit):
    shares = {"occurrence": variance_shares(fit, "occurrence")}
    groups = options_section(fit, shares)["groups"]
    assert [(g["name"], g["count"]) for g in groups] == [("cage", 12), ("batch", 6)]
    assert all(len(g["shares"]["occurrence"]) == 40 for g in groups)


def test_a_posterior_keeps_its_groupings(fit, tmp_path):
    before = q2_arc.Posterior(fit)
    before.save(tmp_path / "fit.h5")
    after = q2_arc.Posterior.load(tmp_path / "fit.h5")
    pd.testing.assert_frame_equal(
        after.predict(METADATA)[0], before.predict(METADATA)[0]
    )
    watched = after.diagnostics().query("quantity == 'grouping variance'")
    assert set(watched["other"]) == {"subjects", "cage", "batch"}


@pytest.mark.slow
def test_cross_validation_holds_out_cages():
    found = q2_arc.cross_validate(TABLE, METADATA, folds=2, **CAGES, **BRIEF)
    assert (found.units, found.unit) == (12, "group")


def test_a_network_learns_the_baselines_of_crossed_groups():
    table, metadata = caged_counts(features=12, spread=1)
    posterior = q2_arc.infer_network(
        table, metadata, random_effects=["cage", "batch"], **BRIEF | {"warmup": 100}
    )
    logs = np.log(table.where(table > 0))
    logs = logs.sub(logs.mean(axis=1), axis=0)
    for column in "cage", "batch":
        new = metadata[[column]].drop_duplicates().sort_values(column)
        predicted = np.log(posterior.predict(new)[0])
        observed = logs.groupby(metadata[column]).mean()
        pair = [(f - f.mean()).to_numpy().ravel() for f in (predicted, observed)]
        assert pd.Series(pair[0]).corr(pd.Series(pair[1])) > 0.6
