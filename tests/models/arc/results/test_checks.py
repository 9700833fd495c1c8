import dataclasses

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.arc.results import checks as _checks
from q2_arc._posterior.checks import calibration
from tests.synthetic import build_fit


def true_mean(fit, truth):
    design = fit.study.designs["abundance"].matrix
    return design @ truth.coefficients.T + truth.factors @ truth.loadings.T


def test_calibration_averages_the_cells_of_each_filled_bin():
    probability = np.array([[0.01, 0.52, 1.0], [0.03, 0.54, 0.96]], np.float32)
    found = calibration(probability, np.array([[0, 1, 1], [0, 0, 1]], bool))
    np.testing.assert_allclose(
        found, [[2, 0.02, 0], [2, 0.53, 0.5], [2, 0.98, 1]], rtol=1e-6
    )


@pytest.mark.parametrize("kind", [bool, np.float32])
def test_co_occurrence_is_an_entry_of_the_gram_matrix(kind):
    values = np.random.default_rng(0).normal(size=(30, 5)).clip(0).astype(kind)
    pairs, dense = np.triu_indices(5, 1), values.astype(float)
    np.testing.assert_allclose(
        _checks.co_occurrence(values, *pairs), (dense.T @ dense)[pairs] / 30, rtol=1e-6
    )


@pytest.mark.parametrize("link, detection", [("probit", False), ("logit", True)])
def test_replicated_richness_has_the_models_mean_and_variance(link, detection):
    fit, truths = build_fit(features=200, jitter=0)
    fit = dataclasses.replace(
        fit, settings=dataclasses.replace(fit.settings, link=link, detection=detection)
    )
    family = stats.norm if link == "probit" else stats.logistic
    chance = family.cdf(true_mean(fit, truths["occurrence"]))
    if detection:
        for chain in fit.chains:
            chain.layers["occurrence"] = dataclasses.replace(
                chain.layers["occurrence"], detection=np.tile([0.5, 2], (40, 200, 1))
            )
        odds = np.exp(0.5) * (fit.study.depth / np.median(fit.study.depth)) ** 2
        chance *= (odds / (1 + odds))[:, None]
    counts = _checks.replicated_richness(fit, np.random.default_rng(0))
    z = (counts - chance.sum(axis=1)) / np.sqrt(np.sum(chance * (1 - chance), axis=1))
    assert abs(z.mean()) < 4 / np.sqrt(z.size)
    assert z.std() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_the_marginal_probability_integrates_the_factors_out(link):
    fit, truths = build_fit(jitter=0)
    fit = dataclasses.replace(
        fit, settings=dataclasses.replace(fit.settings, link=link)
    )
    truth = truths["occurrence"]
    mean = fit.study.designs["occurrence"].matrix @ truth.coefficients.T
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    shifts = np.linalg.norm(truth.loadings, axis=1)[:, None] * nodes
    family = stats.norm if link == "probit" else stats.logistic
    expected = family.cdf(mean[:, :, None] + shifts) @ weights / weights.sum()
    np.testing.assert_allclose(_checks.marginal_probability(fit), expected, atol=1e-4)


def test_fitted_proportions_are_squares_of_the_latent_mean_over_the_radius():
    fit, truths = build_fit(jitter=0)
    present = fit.study.proportions.toarray() > 0
    radius = fit.layer("abundance")[0].radius[0]
    expected = np.minimum(
        true_mean(fit, truths["abundance"]) ** 2 / radius[:, None] ** 2, 1
    )
    np.testing.assert_allclose(
        _checks.fitted_proportions(fit), expected[present], rtol=1e-4
    )


def test_the_typical_level_is_the_mean_latent_value_where_present():
    fit, _ = build_fit(jitter=0)
    radius = fit.layer("abundance")[0].radius[0]
    latent = radius[:, None] * np.sqrt(fit.study.proportions.toarray())
    np.testing.assert_allclose(
        _checks.typical_level(fit), latent.mean(axis=0, where=latent > 0), rtol=1e-5
    )
