"""Crowding gives no edges, and real structure keeps its own."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from q2_arc._models.arc.results import kinds
from q2_arc._models.arc.results.borne_out import denied
from q2_arc._models.arc.results.crowding import Scores, amount_scores, presence_scores
from q2_arc._posterior.kinds import correlate
from q2_arc._records.network import kept_pairs
from q2_arc._simulation.generator import simulate
from tests.fits import SIMULATED_FORMULA, quick_fit
from tests.tables import independent_counts

pytestmark = pytest.mark.slow

SHORT = {"warmup": 200, "draws": 100, "thin": 2}


def edges(fit, kind):
    """Those of the draws alone, and those that are left."""
    with patch.object(kinds, "unrelated_rates", lambda *_: 0):
        alone = correlate(fit, kind, 0.95)
    both = alone, correlate(fit, kind, 0.95)
    return [set(zip(*kept_pairs(found), strict=True)) for found in both]


@pytest.fixture(scope="module")
def crowded():
    return quick_fit(independent_counts(400, seed=11, absent=0, spread=2)[0], **SHORT)


@pytest.fixture(scope="module")
def blooming():
    study = independent_counts(700, seed=2, effect=1)
    return quick_fit(*study, formula="group + age", **SHORT)


def test_features_that_a_bloom_hides_together_are_not_linked(crowded):
    alone, left = edges(crowded, "occurrence")
    assert len(alone) > 100 and len(left) < 0.005 * 780


def test_a_feature_that_blooms_is_not_opposed_to_the_rest(blooming):
    alone, left = edges(blooming, "abundance")
    assert len(alone) > 0.005 * 780 > len(left)


@pytest.mark.parametrize("score", [amount_scores, presence_scores])
def test_scores_of_unrelated_features_are_standard_normal(blooming, score):
    z = score(blooming, np.full((40, 40), 0.1)).z[np.triu_indices(40, 1)]
    assert abs(z.mean()) < 0.15 and 0.85 < z.std() < 1.15


def test_a_planted_pair_scores_as_its_correlation_predicts():
    study = independent_counts(500, pairs=3, correlation=0.5, subjects=50)
    fit = quick_fit(*study, subject_column="subject")
    truth = np.eye(40)
    pairs = [0, 2, 4], [1, 3, 5]
    truth[pairs] = truth[pairs[::-1]] = 0.5
    scores = amount_scores(fit, truth)
    gaps = (scores.z - scores.expected * scores.sensitivity)[pairs]
    assert scores.z[pairs].min() > 7 and np.abs(gaps).max() < 3


@pytest.mark.parametrize("dependence", ["unstructured", "block"])
def test_the_papers_simulation_keeps_its_edges(dependence):
    made = simulate(100, 40, "moderate", dependence, 3)
    fit = quick_fit(made.table, made.covariates, formula=SIMULATED_FORMULA, **SHORT)
    for kind in "abundance", "occurrence":
        alone, left = edges(fit, kind)
        assert len(left) > 0.95 * len(alone) > 100


@pytest.mark.parametrize("features, larger", [(10, 7), (10, 8), (40, 36), (40, 20)])
def test_two_strong_guilds_of_any_sizes_keep_their_edges(features, larger):
    rng, side = np.random.default_rng(0), np.where(np.arange(features) < larger, 1, -1)
    logs = rng.normal(np.outer(rng.normal(0, 0.7, 80), side), 0.25)
    counts = rng.poisson(500 * np.exp(logs) * (rng.random(logs.shape) < 0.8))
    alone, left = edges(quick_fit(pd.DataFrame(counts), **SHORT), "abundance")
    assert len(left) >= 0.95 * len(alone) > features / 2


def test_the_examples_guilds_keep_their_edges(example):
    fit = quick_fit(*example, formula="diet + age", subject_column="subject", **SHORT)
    for kind in "abundance", "occurrence":
        alone, left = edges(fit, kind)
        assert len(left) > 0.98 * len(alone) > 500


@pytest.mark.parametrize("share", [0.2, 0.8])
def test_low_rates_are_calibrated(share):
    rng = np.random.default_rng(0)
    expected = rng.choice([-1, 1], 5000) * rng.uniform(0.1, 0.5, 5000)
    unrelated = rng.random(5000) < share
    shown = np.where(unrelated, rng.normal(0, 0.1, 5000), rng.normal(1, 0.25, 5000))
    z = rng.normal(shown * 8 * expected)
    rates = denied(Scores(z, expected, np.full(5000, 8.0)))
    could_be_edges = rates < 0.2
    assert could_be_edges.sum() > 0.4 * np.sum(~unrelated)
    assert abs(np.mean(rates[could_be_edges] - unrelated[could_be_edges])) < 0.03
