import numpy as np
import pytest
from scipy import special

from q2_arc import Posterior
from q2_arc._models.arc.results.presence import occupancy
from q2_arc._numerics.stats.auc import auc
from tests.fits import SETTLED, quick_fit
from tests.zeros import simulated_zeros


@pytest.mark.slow
def test_probabilities_match_the_dense_definition(example):
    options = {"subject_column": "subject", "detection": True, "link": "logit"}
    fit = quick_fit(*example, formula="age", **options)
    study, observed, hidden = fit.study, [], []
    relative = np.log(study.depth / np.median(study.depth))[:, None]
    for draws in fit.layer("occurrence"):
        for t in draws.snapshots:
            mean = study.designs["occurrence"].matrix @ draws.coefficients[t].T
            mean += draws.factors[t] @ draws.loadings[t].T
            present = special.expit(mean + draws.subject_effects[t, study.subjects])
            seen = special.expit(
                draws.detection[t, :, 0] + relative * draws.detection[t, :, 1]
            )
            observed.append(present * seen)
            hidden.append(present * (1 - seen) / (1 - present * seen))
    found = Posterior(fit).occurrence_probability()
    np.testing.assert_allclose(found, np.mean(observed, axis=0), atol=1e-5)
    expected = np.where(study.proportions.toarray() > 0, 1, np.mean(hidden, axis=0))
    np.testing.assert_allclose(occupancy(fit), expected, atol=1e-3)


@pytest.mark.slow
def test_occupancy_is_calibrated_on_simulated_reads():
    # Short chains move the AUC by more than it clears the floor.
    long = SETTLED | {"chains": 4, "thin": 12}
    chance, prevalence, truth = simulated_zeros(200, 30, 1, **long)
    for part in (chance < 0.3, chance >= 0.3):
        assert chance[part].mean() == pytest.approx(truth[part].mean(), abs=0.08)
    assert auc(truth, chance) > max(0.8, auc(truth, prevalence))


def test_occupancy_needs_detection(example):
    with pytest.raises(ValueError, match="detection=True"):
        occupancy(quick_fit(example[0]))
