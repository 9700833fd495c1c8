import numpy as np
import pytest

from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._simulation.scores import recovery_scores, scores
from q2_arc._study.prepare import prepare
from tests.fits import sample


def test_the_six_scores_of_a_worked_example():
    proportions = np.array(
        [[0.5, 0.5, 0], [0.2, 0.8, 0], [0.9, 0, 0.1], [0.3, 0.3, 0.4]]
    )
    chance = np.array([[0.9, 0.9, 0.6], [0.9, 0.9, 0.1], [0.9, 0.1, 0.4], [0.9] * 3])
    truth = np.array([[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]])
    estimate = np.array([[1, 0.6, 0.04], [0.6, 1, 0.1], [0.04, 0.1, 1]])
    observed = np.corrcoef(proportions.T)[[0, 0, 1], [1, 2, 2]]
    assert recovery_scores(proportions, chance, estimate, truth) == pytest.approx(
        {
            "auc": 26 / 27,
            "balanced_accuracy": (8 / 9 + 2 / 3) / 2,
            "pair_coactivation": np.corrcoef([2.52, 1.8, 1.48], [3, 2, 1])[0, 1],
            "latent_correlation": np.corrcoef([0.6, 0.04, 0.1], [0.5, 0.3, -0.2])[0, 1],
            "positive_sign": 0.5,
            "observed_baseline": np.corrcoef(observed, [0.5, 0.3, -0.2])[0, 1],
        }
    )


def test_undefined_scores_are_nan():
    full = np.full((4, 3), 1 / 3)
    assert np.isnan(
        list(recovery_scores(full, full, np.eye(3), np.eye(3)).values())
    ).all()


def test_a_fit_is_scored_by_id_over_the_features_that_it_kept():
    simulation = simulate(200, 20, random_seed=0)
    settings = Settings(
        formula="x1 + x2 + h1 + h2 + h3 + h4 + h5",
        **{"chains": 1, "warmup": 80, "draws": 30, "thin": 1, "random_seed": 0},
    )
    table = simulation.table.drop(columns="F03")
    fit = sample(prepare(table, simulation.covariates, settings), settings)
    found = scores(fit, simulation.truth)
    assert found["latent_correlation"] > 0.9 > 0.7 > found["observed_baseline"]
    assert found["auc"] > 0.75
    with pytest.raises(ValueError, match="truth lacks the fitted features 'F13'"):
        scores(fit, simulate(200, 12, random_seed=0).truth)
