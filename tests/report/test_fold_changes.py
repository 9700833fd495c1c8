import numpy as np
import pandas as pd
import pytest

import q2_arc
from q2_arc._report.changes import section as _section
from q2_arc._report.summarize import summarize
from tests.fits import quick_fit
from tests.report import hostile
from tests.report.browser import download_rows
from tests.tables import independent_counts

TERM = "group[<b>b</b>]"


@pytest.fixture(scope="module")
def fit():
    table, metadata = independent_counts(60, len(hostile.IDS), effect=1, absent=0.05)
    table.columns = hostile.IDS
    table["007"] *= metadata["group"] == "a"
    metadata["group"] = metadata["group"].map({"a": "<a>", "b": "<b>b</b>"})
    metadata["load"] = np.exp(metadata["age"])
    return quick_fit(table, metadata, formula="group + sham", load_column="load")


@pytest.fixture(scope="module")
def page(open_page, fit):
    return open_page(summarize, fit, None)


def drawn(page, figure):
    return page.evaluate(f"document.querySelector('#{figure} .plot').data")[:3]


def test_fold_changes_lead_the_effects(page):
    figures = page.locator("#effects-section figure")
    ids = figures.evaluate_all("(figures) => figures.map(({ id }) => id)")
    assert ids == ["change-forest", "volcano", "forest"]
    for figure in ids[:2]:
        assert "group: <b>b</b> against <a>" in hostile.svg_texts(page, figure)
    hostile.assert_nothing_injected(page)


@pytest.mark.parametrize("reference", ["load", "typical", "total"])
def test_the_plots_show_what_the_action_gives(page, fit, reference):
    page.select_option("#change-reference", reference)
    expected = q2_arc.Posterior(fit).fold_changes(relative_to=reference)
    names = page.locator("#change-forest .ytick text").all_text_contents()
    ends, diamonds = {}, []
    for trace in drawn(page, "change-forest"):
        for i, row in enumerate(trace["y"]):
            ends[names[row]] = trace["x"][i] - trace["error_x"]["arrayminus"][i]
            diamonds += [names[row]] * (trace["marker"]["symbol"][i] == "diamond")
    assert ends == pytest.approx(expected[f"{TERM}:lower"].to_dict(), abs=1e-3)
    assert diamonds == ["007"]

    called = expected[expected[f"{TERM}:fsr"] <= 0.05]
    up, down = called[called[TERM] > 0], called[called[TERM] < 0]
    assert len(up) > 1 and len(down) > 1
    for trace, own in zip(drawn(page, "volcano")[1:], [down, up], strict=True):
        assert sorted(trace["x"]) == pytest.approx(sorted(own[TERM]), abs=1e-3)
        heights = -np.log10(own[f"{TERM}:p"])
        assert sorted(trace["y"]) == pytest.approx(sorted(heights), abs=1e-3)
    summary = page.inner_text("#changes-summary")
    assert f"{len(up)} features went up and {len(down)} down" in summary
    short = {name for name in called.index if len(name) <= 30}
    key = {"Up, q ≤ 0.05", "Down, q ≤ 0.05", "Absent from a group"}
    assert short | key <= set(hostile.svg_texts(page, "volcano"))


def test_a_term_without_calls_explains_itself_and_downloads(page, fit):
    page.select_option("#change-reference", "total")
    page.select_option("#change-term", label="sham")
    assert "no feature is called" in page.inner_text("#changes-summary")
    rows = download_rows(page, "#term-changes [data-format=tsv]")
    assert {(row["Term"], row["Relative to"]) for row in rows} == {("sham", "total")}
    found = {row["Feature ID"]: float(row["upper"]) for row in rows}
    upper = q2_arc.Posterior(fit).fold_changes()["sham:upper"][hostile.IDS]
    expected = dict(zip(hostile.DEFUSED, upper, strict=True))
    assert found == pytest.approx(expected, rel=1e-4)


def test_an_unconverged_fit_casts_no_doubt_on_fold_changes(page):
    verdict = page.inner_text("#verdict")
    assert "Do not rely" in verdict and "fold changes do not use the chains" in verdict
    assert "rank-based normal scores" in page.inner_text("#methods")


def test_the_file_holds_every_change_when_the_page_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr(_section, "MOST_CHANGES", 55)
    summarize(tmp_path, quick_fit(*independent_counts(30, 70), formula="group"), None)
    assert "the 55 surest features" in (tmp_path / "index.html").read_text("utf-8")
    table = pd.read_csv(tmp_path / "fold-changes.tsv", sep="\t")
    assert table["Relative to"].value_counts().to_dict() == {"total": 70, "typical": 70}
