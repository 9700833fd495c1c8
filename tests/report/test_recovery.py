import dataclasses

import numpy as np
import pytest

from q2_arc._report.recovery import recovery
from tests.report import hostile
from tests.report.browser import download_rows
from tests.synthetic import build_correlation, build_fit, with_study


@pytest.fixture(scope="module")
def fit_and_truth():
    """A fit of hostile IDs, and a truth in reverse order with one more feature."""
    fit, truths = build_fit(features=len(hostile.IDS))
    loadings = truths["abundance"].loadings / truths["abundance"].noise[:, None]
    loadings = np.vstack([loadings, [1, 1]])[::-1]
    covariance = loadings @ loadings.T + np.eye(len(loadings))
    deviation = np.sqrt(np.diag(covariance))
    truth = build_correlation(
        covariance / np.outer(deviation, deviation), ids=["rare", *hostile.IDS[::-1]]
    )
    return with_study(fit, feature_ids=tuple(hostile.IDS)), truth


def test_the_panels_and_scores_match_features_by_id(open_page, fit_and_truth):
    page = open_page(recovery, *fit_and_truth)
    panels = page.evaluate("document.querySelector('.plot').data.map(({ z }) => z)")
    np.testing.assert_allclose(panels[1], panels[0], atol=0.03)
    assert np.abs(np.subtract(panels[2], panels[0])).max() > 0.2
    scores = {r["Score"]: float(r["Value"]) for r in download_rows(page, "#scores a")}
    assert len(scores) == 6
    assert scores["latent_correlation"] > 0.99
    assert "left out the other 1" in page.inner_text(".lead")
    assert "True correlation" in hostile.svg_texts(page, "recovery")
    hostile.assert_nothing_injected(page)


def test_a_truth_of_another_kind_is_refused(tmp_path, fit_and_truth):
    fit, truth = fit_and_truth
    with pytest.raises(ValueError, match="kind 'abundance', not 'overall'"):
        recovery(tmp_path, fit, dataclasses.replace(truth, kind="overall"))
