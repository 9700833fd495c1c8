import dataclasses

import numpy as np
import pytest

from q2_arc._posterior.effects import effects
from tests.synthetic import build_fit, with_study


@pytest.fixture(scope="module")
def fit():
    return build_fit(jitter=0.3)[0]


def with_design(fit, **changes):
    design = dataclasses.replace(fit.study.designs["abundance"], **changes)
    return with_study(fit, designs=dict.fromkeys(fit.study.designs, design))


def test_effects_are_slopes_of_the_prediction_in_the_users_units(fit):
    design = fit.study.designs["abundance"]
    raw = design.matrix @ np.linalg.inv(design.to_user)
    assert raw[:, 1].mean() > 300
    stacked = np.concatenate([chain.coefficients for chain in fit.layer("abundance")])
    slopes = np.array(
        [
            np.linalg.lstsq(raw, design.matrix @ draw.T, rcond=None)[0]
            for draw in stacked
        ]
    )
    found = effects(fit, "abundance", 0.8)
    assert list(found.index) == list(fit.study.feature_ids)
    assert list(found.columns) == [
        term + suffix
        for term in ("age", "log(depth)")
        for suffix in ("", ":lower", ":upper", ":lfsr")
    ]
    for term, draws in [("age", slopes[:, 1]), ("log(depth)", slopes[:, 2])]:
        np.testing.assert_allclose(found[term], draws.mean(axis=0))
        np.testing.assert_allclose(found[f"{term}:lower"], np.percentile(draws, 10, 0))
        np.testing.assert_allclose(found[f"{term}:upper"], np.percentile(draws, 90, 0))
        positive = (draws > 0).mean(axis=0)
        wrong = np.where(found[term] > 0, 1 - positive, positive)
        assert wrong.max() > 0.1
        np.testing.assert_allclose(found[f"{term}:lfsr"], wrong, atol=1e-12)


def test_occurrence_of_an_always_present_feature_is_never_called():
    fit, _ = build_fit(jitter=0.001)
    found = effects(fit, "occurrence")
    always, others = found.iloc[0], found.iloc[1:]
    assert always["age:lfsr"] == 1
    assert always["age:lower"] < always["age"] == 0 < always["age:upper"]
    assert (others["age:lfsr"] < 0.5).all()
    assert effects(fit, "abundance")["age:lfsr"].iloc[0] == 0


def test_a_model_without_covariates_is_refused(fit):
    bare = with_design(fit, roles=("intercept", "basis", "basis"))
    with pytest.raises(ValueError, match="has no covariates.*formula"):
        effects(bare, "abundance")


def test_an_interaction_cannot_overwrite_an_interval(fit):
    clash = with_design(fit, names=("Intercept", "jaw", "jaw:lower"))
    with pytest.raises(ValueError, match="named 'jaw:lower'"):
        effects(clash)


@pytest.mark.parametrize(
    "layer, level, message",
    [("presence", 0.95, "layer must be"), ("abundance", 95, "level must lie")],
)
def test_bad_arguments_are_refused(fit, layer, level, message):
    with pytest.raises(ValueError, match=message):
        effects(fit, layer, level)
