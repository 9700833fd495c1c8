import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from q2_arc._models.arc.model import ARC
from q2_arc._models.arc.results.presence import marginal_presence
from q2_arc._posterior import prediction as _prediction
from q2_arc._posterior.draws import LAYERS, Chain, LayerDraws
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.prediction import expectations, predict
from q2_arc._settings import Settings
from q2_arc._study.new_samples import encode_new_samples
from q2_arc._study.prepare import prepare
from tests.study.inputs import make_metadata, make_table

NEW = pd.DataFrame({"age": [25, 60, 60], "host": [2, 7, 99]}, ["z", "007", "a"])


def without_trend(values, design):
    return values - design @ np.linalg.pinv(design) @ values


def certain_fit(rank=2, **parameters):
    """A fit whose draws are all the same, so that its predictions can be simulated."""
    settings = Settings(formula="age", **parameters)
    study = prepare(make_table(), make_metadata(), settings)
    rng = np.random.default_rng(0)

    def repeat(values, times=4):
        return np.stack([values] * times).astype("f4")

    layers = {}
    for name, intercept in zip(LAYERS, [2, -0.3], strict=True):
        design = study.designs[name].matrix
        coefficients = rng.normal(0, 0.6, (8, design.shape[1]))
        coefficients[:, 0] += intercept
        extra = {}
        if name == "abundance":
            extra["uniqueness"] = repeat(rng.uniform(0.2, 1, 8))
        elif settings.detection:
            extra["detection"] = repeat(rng.normal(1, 0.5, (8, 2)))
        if settings.subject_column:
            by_subject = design.reshape(9, 4, -1).mean(axis=1)
            intercepts = without_trend(rng.normal(size=(9, 8)), by_subject)
            extra["subject_effects"] = repeat(intercepts, 2)
            extra["subject_variance"] = repeat(intercepts.var(axis=0))
        loadings = repeat(rng.normal(0, 0.8, (8, rank)))
        factors = without_trend(rng.normal(size=(36, rank)), design)
        factors = repeat(np.linalg.qr(factors)[0] * np.sqrt(36 - design.shape[1]), 2)
        layers[name] = LayerDraws(
            1,
            coefficients=repeat(coefficients),
            loadings=loadings,
            snapshots=np.array([0, 2]),
            factors=factors,
            **extra,
        )
    return Fit(ARC, study, settings, (Chain(0, 0, layers),))


def brute_force(fit, samples, row, size=100_000):
    rng = np.random.default_rng(1)
    latent = {}
    for name, draws in fit.chains[0].layers.items():
        latent[name] = draws.coefficients[0] @ samples.designs[name][row]
        latent[name] = (
            latent[name] + rng.normal(size=(size, draws.rank)) @ draws.loadings[0].T
        )
        if samples.subjects[row] >= 0:
            latent[name] += draws.subject_effects[0, samples.subjects[row]]
        elif draws.subject_variance is not None:
            latent[name] += rng.normal(0, draws.subject_variance[0] ** 0.5, (size, 8))
    noise = rng.normal if fit.settings.link == "probit" else rng.logistic
    present = latent["occurrence"] + noise(size=(size, 8)) > 0
    if fit.settings.detection:
        odds = fit.layer("occurrence")[0].detection[0] @ [1, samples.log_depth[row, 0]]
        present &= rng.random((size, 8)) < expit(odds)
    x = rng.normal(latent["abundance"], fit.layer("abundance")[0].uniqueness[0] ** 0.5)
    squares = (present * np.maximum(x, 1e-3) ** 2)[present.any(axis=1)]
    return (squares / squares.sum(axis=1)[:, None]).mean(axis=0), present.mean(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"rank": 0},
        {"link": "logit"},
        {"subject_column": "host"},
        {"detection": True, "link": "logit", "subject_column": "host"},
    ],
    ids=str,
)
def test_predictions_match_a_simulation_of_the_model(parameters):
    fit = certain_fit(**parameters)
    depth = np.array([300, 1000, 9000])
    samples = encode_new_samples(fit.study, NEW, fit.settings.subject_column, depth)
    composition, occurrence = expectations(fit, samples)
    for row in range(3):
        shares, chances = brute_force(fit, samples, row)
        np.testing.assert_allclose(occurrence[row], chances, atol=0.006)
        np.testing.assert_allclose(composition[row], shares, atol=0.005, rtol=0.1)


def test_it_does_not_matter_whether_factors_or_coefficients_hold_an_effect():
    fit = certain_fit()
    before = predict(fit, NEW)
    shear = np.array([[1, -0.5], [0.8, 0.6], [0, 0]], "f4")
    for name, draws in fit.chains[0].layers.items():
        draws.factors[:] += fit.study.designs[name].matrix @ shear
        draws.coefficients[:] -= draws.loadings @ shear.T
        draws.factors[:] /= 3
        draws.loadings[:] *= 3
    for found, expected in zip(predict(fit, NEW), before, strict=True):
        np.testing.assert_allclose(found, expected, atol=0.02)


def test_what_all_subjects_share_holds_for_a_new_one():
    fit = certain_fit(subject_column="host")
    before = predict(fit, NEW)
    for draws in fit.chains[0].layers.values():
        draws.subject_effects[:] += np.arange(8)
        draws.coefficients[:, :, 0] -= np.arange(8)
    for found, expected in zip(predict(fit, NEW), before, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_logistic_mixture_is_as_close_as_stated():
    x = np.linspace(-20, 20, 4001)
    mixture = marginal_presence("logit", x, 0)
    assert np.abs(mixture - expit(x)).max() < 5e-5


def test_a_row_depends_on_its_own_metadata_alone(monkeypatch):
    fit = certain_fit(subject_column="host")
    together = predict(fit, NEW)
    monkeypatch.setattr(_prediction, "_CELLS_AT_ONCE", 8)
    for whole, part in zip(together, predict(fit, NEW.iloc[:0:-1]), strict=True):
        assert list(whole.index) == ["z", "007", "a"]
        assert tuple(whole.columns) == fit.study.feature_ids
        pd.testing.assert_frame_equal(part, whole.iloc[:0:-1], rtol=1e-12)


def test_every_chain_counts_equally():
    first, second = certain_fit(rank=1), certain_fit(rank=3)
    both = dataclasses.replace(first, chains=first.chains + second.chains)
    mean = (predict(first, NEW)[1] + predict(second, NEW)[1]) / 2
    pd.testing.assert_frame_equal(predict(both, NEW)[1], mean)


def test_a_falling_trend_does_not_rise_again_below_zero():
    fit = certain_fit()
    fit.layer("occurrence")[0].coefficients[:, :, 1] = 0
    fit.layer("abundance")[0].coefficients[:, :, 1] = [-4, *[0] * 7]
    composition, _ = predict(fit, pd.DataFrame({"age": [30, 45, 60, 80]}))
    assert composition["f0"].is_monotonic_decreasing


def test_far_extrapolation_warns_and_is_still_a_composition():
    with pytest.warns(UserWarning, match="far outside the fitted range of 'age'"):
        composition, occurrence = predict(
            certain_fit(), pd.DataFrame({"age": [1e9, -1e9]})
        )
    np.testing.assert_allclose(composition.sum(axis=1), 1)
    assert occurrence.stack().between(0, 1).all()


def test_metadata_without_rows_is_refused():
    with pytest.raises(ValueError, match="no samples"):
        predict(certain_fit(), NEW.iloc[:0])
