from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import q2_arc
from q2_arc._models.network.results.prediction import _residuals, amounts
from q2_arc._posterior.draws import LayerDraws
from q2_arc._study.table.libraries import Tables
from tests.fits import BRIEF
from tests.known_networks import confounded

pytestmark = pytest.mark.slow

FEATURES, SUBJECTS, SAMPLES = 5, 20, 80
PARTIALS = np.zeros((FEATURES, FEATURES))
PARTIALS[[0, 1, 3], [1, 2, 4]] = 0.6, -0.5, 0.7
VARIANCE = np.array([1.0, 1.4, 0.7, 1.0, 1.2])
MEAN, THRESHOLD = np.array([[0.2, -0.5, 0, 0.4, -1], [0.5, 1, -0.5, 0, 1.5]])
SKEW, COUPLING = np.array([[0, 0.5, -0.4, 0.2, 0], [2, 0.5, 1, 0, 3]])
CAPTURE, LOADINGS = np.array([[1, 0.8, 0.9, 0.7, 1], [0.8, -0.6, 0, 0.5, 0.3]])
SLOPE, DETECTABILITY = 0.9, 0.6


def covariance():
    inverse = np.linalg.inv(np.eye(FEATURES) - PARTIALS - PARTIALS.T)
    scale = np.sqrt(VARIANCE / inverse.diagonal())
    return inverse * np.outer(scale, scale)


def standardised(values):
    """Columns with a mean of 0 and a variance of 1, and uncorrelated."""
    return np.linalg.qr(values - values.mean(axis=0))[0] * np.sqrt(len(values))


def planted(power):
    """A posterior that is sure of the values above, and the subjects' u and v."""
    rng = np.random.default_rng(0)
    counts = rng.integers(1, 50, (SAMPLES, FEATURES)) * (1 - np.eye(SAMPLES, FEATURES))
    table = pd.DataFrame(counts).rename(index="s{:02}".format, columns=str)
    subjects = [f"p{i % SUBJECTS:02}" for i in range(SAMPLES)]
    metadata = pd.DataFrame({"subject": subjects}, table.index)
    options = BRIEF | {"rank": 1, "adjust_depth": False, "subject_column": "subject"}
    fit = q2_arc.infer_network(table, metadata, **options)._fit
    u, v = np.split(0.7 * standardised(rng.normal(size=(SUBJECTS, 2 * FEATURES))), 2, 1)
    shared = VARIANCE + LOADINGS**2 + (SLOPE * DETECTABILITY) ** 2
    each = {
        "edges": np.flatnonzero(PARTIALS),
        "partials": PARTIALS[PARTIALS != 0],
        "coefficients": MEAN[:, None],
        "loadings": LOADINGS[:, None],
        "factors": standardised(rng.normal(size=(SAMPLES, 1))),
        "latent_variance": VARIANCE,
        "bend": SKEW,
        "presence_slope": COUPLING,
        "retention": CAPTURE,
        "presence_coefficients": (THRESHOLD + COUPLING * MEAN)[:, None],
        "presence_variance": 1 + COUPLING**2 * shared,
        "log_amount": np.full(SAMPLES, 9.0),
        "subject_effects": u,
        "presence_subject_effects": v + COUPLING * u,
    }
    draws = fit.layer("direct")[0]
    arrays = draws.arrays | {
        name: np.repeat(value[None], BRIEF["draws"], axis=0)
        for name, value in each.items()
    }
    arrays |= {"power": np.array([power]), "centre": np.ones(FEATURES)}
    arrays["spread"] = np.full(FEATURES, power / SLOPE)
    layers = {"direct": LayerDraws(1, arrays)}
    chains = tuple(replace(chain, layers=layers) for chain in fit.chains)
    return q2_arc.Posterior(replace(fit, chains=chains)), u, v


def simulated(power, u, v, rng, size):
    """The mean composition and presence, straight from the model's equations."""
    x = MEAN + u + rng.multivariate_normal(np.zeros(FEATURES), covariance(), size)
    x += rng.normal(size=(size, 1)) * LOADINGS
    detectability = rng.normal(0, DETECTABILITY, (size, 1))
    z = (
        THRESHOLD
        + v
        + COUPLING * (x + SLOPE * detectability)
        + rng.normal(size=x.shape)
    )
    present = (z > 0) & (rng.random(x.shape) < CAPTURE)
    grid = np.linspace(-30, 30, 6001)
    standard = np.transpose(
        [
            np.interp(column, grid + skew * (np.hypot(1, grid) - 1.35), grid)
            for column, skew in zip(x.T, SKEW, strict=True)
        ]
    )
    amount = present * np.maximum(1 + power / SLOPE * standard, 1e-6) ** (1 / power)
    amount = amount[present.any(axis=1)]
    return (amount / amount.sum(axis=1, keepdims=True)).mean(0), present.mean(0)


@pytest.mark.parametrize("power", [0.02, 0.5])
def test_predictions_are_the_means_of_samples_drawn_from_the_equations(power):
    (posterior, u, v), rng, size = planted(power), np.random.default_rng(1), 100_000
    new = pd.DataFrame({"subject": ["p03", "stranger"]}, ["known", "new"])
    composition, occurrence = posterior.predict(new)
    for name, intercepts in {
        "known": (u[3], v[3]),
        "new": rng.normal(0, 0.7, (2, size, FEATURES)),
    }.items():
        shares, presence = simulated(power, *intercepts, rng, size)
        np.testing.assert_allclose(occurrence.loc[name], presence, atol=0.005)
        np.testing.assert_allclose(composition.loc[name], shares, atol=0.015)


def test_residuals_have_the_inverse_of_the_graph_as_their_covariance():
    draws = planted(0.5)[0]._fit.layer("direct")[0]
    root = _residuals(draws, 0, np.eye(FEATURES))
    np.testing.assert_allclose(root.T @ root, covariance(), atol=1e-3)


@pytest.mark.parametrize("power", [0.02, 1.0])
def test_amounts_stay_within_a_samples_total_in_the_farthest_tails(power):
    draws = LayerDraws(
        1,
        bend=np.array([[-1.0, 0.0, 1.0]]),
        centre=np.ones(3),
        spread=np.full(3, 0.5),
        power=np.array([power]),
        log_amount=np.zeros((1, 4)),
    )
    found = amounts(draws, 0, np.array([[-1e6], [1e6]]), Tables(None, 3))
    np.testing.assert_allclose(found, [[1e-12] * 3, [1] * 3])


def test_held_out_samples_are_predicted_better_than_by_the_mean():
    counts, metadata, options = confounded("covariate", 0, samples=400, features=25)
    counts //= 12  # for more zeros
    posterior = q2_arc.infer_network(
        counts[:200], metadata, **options, **BRIEF | {"warmup": 100}
    )
    composition, occurrence = posterior.predict(metadata[200:])
    table = counts[posterior.feature_ids]
    shares = table.div(table.sum(axis=1), axis=0)
    for predicted, seen in [(composition, shares), (occurrence, 1.0 * (table > 0))]:
        error = np.square(seen[200:] - predicted).sum(axis=1).mean()
        assert (
            error < 0.9 * np.square(seen[200:] - seen[:200].mean()).sum(axis=1).mean()
        )
        # The halves' own means differ by chance, and no fit can know how.
        chance = abs(seen[:200].mean() - seen[200:].mean()).mean()
        assert abs(predicted.mean() - seen[200:].mean()).mean() < 1.3 * chance
    fitted = posterior.occurrence_probability()
    # Within the standard error of a prevalence in 200 samples.
    assert abs(fitted.mean() - (table[:200] > 0).mean()).mean() < 0.5 / np.sqrt(200)
