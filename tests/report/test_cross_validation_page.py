import numpy as np
import pandas as pd
import pytest

from q2_arc._report.cross_validate import cross_validation_page
from q2_arc._sampling.cross_validation import CrossValidation
from tests.report import hostile
from tests.report.browser import download_rows

SCORES = ["auc", "brier", "hellinger"]


def result_with(model, error=0.01):
    by_feature = pd.DataFrame(
        {"samples": 40, "prevalence": 0.5, "auc": np.linspace(0.42, 0.87, 10)},
        index=hostile.IDS,
    ).assign(
        brier=0.2,
        hellinger=0.1,
        auc_baseline=0.5,
        brier_baseline=0.25,
        hellinger_baseline=0.09,
    )
    by_feature.loc["007", "auc"] = np.nan
    overall = pd.DataFrame(
        [model, [0.5, 0.25, 0.5]], ["model", "no covariates"], SCORES
    )
    gain = (1 - overall.iloc[0] / overall.iloc[1]).drop("auc")
    ends = {"lower": gain - 2 * error, "upper": gain + 2 * error}
    return CrossValidation(
        gains=pd.DataFrame({"gain": gain, "standard_error": error, **ends}),
        units=8,
        by_subject=True,
        overall=overall,
        by_feature=by_feature,
        folds=5,
        samples=40,
        random_seed=1,
        skipped={"<b>s1</b>": "an unseen level"},
        warnings=("Fold 2 did not converge.",),
    )


def test_the_page_compares_the_model_with_its_baseline(open_page):
    page = open_page(cross_validation_page, result_with([0.7, 0.2, 0.55]))
    verdict = page.inner_text("#verdict")
    assert "(Brier score) is 20% lower" in verdict
    assert "(Hellinger distance) is 10% higher" in verdict
    assert "help to predict presence\n" in verdict and "(standard error 1%)" in verdict
    assert "over 8 subjects" in page.inner_text("#overall-section")
    assert download_rows(page, "#gains a")[0]["Lower 95%"] == "18"
    assert "Fold 2 did not converge." in page.inner_text(".notice")
    assert "<b>s1</b>" in page.locator("#skipped").text_content()
    assert "Better for 7 of 9 features" in "".join(hostile.svg_texts(page, "scores"))
    assert download_rows(page, "#overall a")[1]["No covariates"] == "0.25"

    for _ in range(2):
        page.click("#by-feature th >> text='AUC'")
    rows = download_rows(page, "#by-feature [data-format=tsv]")
    ranked = [name for name in hostile.DEFUSED[::-1] if name != "007"]
    assert [row["Feature ID"] for row in rows] == [*ranked, "007"]
    hostile.assert_nothing_injected(page)


@pytest.mark.parametrize(
    "model, error, words",
    [
        ([0.5, 0.25, 0.52], 0.001, "do not help to predict"),
        ([0.7, 0.2, 0.45], 0.11, "not shown to help"),
        ([0.7, 0.2, 0.45], np.nan, "not shown to help"),
    ],
)
def test_the_verdict_respects_the_standard_error(tmp_path, model, error, words):
    cross_validation_page(tmp_path, result_with(model, error))
    page = (tmp_path / "index.html").read_text("utf-8")
    assert words in page and "verdict good" not in page
