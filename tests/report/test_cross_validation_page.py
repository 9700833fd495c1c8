import numpy as np
import pandas as pd

from q2_arc._report.cross_validate import cross_validation_page
from q2_arc._sampling.cross_validation import CrossValidation
from tests.report import hostile
from tests.report.browser import download_rows

SCORES = ["auc", "brier", "hellinger"]


def result_with(model):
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
    return CrossValidation(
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


def test_covariates_that_do_not_help_are_called_so(tmp_path):
    cross_validation_page(tmp_path, result_with([0.5, 0.25, 0.52]))
    assert "do not help to predict" in (tmp_path / "index.html").read_text("utf-8")
