import dataclasses

import numpy as np
import pandas as pd
import pytest

from q2_arc._numerics.random.choice import some_pairs
from q2_arc._posterior.effects import effects
from q2_arc._report import effects as _effects
from q2_arc._report.summarize import summarize
from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.prepare import prepare
from tests.fits import quick_fit, sample
from tests.report import hostile
from tests.report.browser import download_rows
from tests.synthetic import build_fit, with_study
from tests.tables import independent_counts

FIGURES = ["mixing", "traces", "occurrence-checks", "abundance-checks", "variance"]


@pytest.fixture(scope="module")
def fit():
    fit, _ = build_fit(features=len(hostile.IDS), draws=500)
    design = dataclasses.replace(
        fit.study.designs["abundance"], names=("Intercept", "=a[<b>]", "depth")
    )
    return with_study(
        fit,
        feature_ids=tuple(hostile.IDS),
        designs=dict.fromkeys(fit.study.designs, design),
        reference_levels={"site": "<b>gut</b>", "=a": "gut"},
        dropped_samples={"=1<img src=x>": "no reads"},
        warnings=("Some samples are <b>shallow</b>.",),
    )


@pytest.fixture(scope="module")
def page(open_page, fit):
    return open_page(summarize, fit, None)


def tiny_fit(table, metadata, **parameters):
    settings = Settings(
        chains=2, warmup=30, draws=20, thin=1, random_seed=1, **parameters
    )
    return sample(prepare(table, metadata, settings), settings)


@pytest.mark.parametrize("features", [2, 30, 500])
def test_sampled_pairs_are_distinct_and_in_range(features):
    first, second = some_pairs(features, 2000)
    assert ((first >= 0) & (first < second) & (second < features)).all()
    expected = min(2000, features * (features - 1) // 2)
    assert len(set(zip(first, second, strict=True))) == expected


def test_the_page_opens_with_the_verdict_then_warnings_and_the_model(page):
    assert page.inner_text("main > div >> nth=0").startswith("This fit has converged")
    assert "Some samples are <b>shallow</b>." in page.inner_text(".notice")
    assert "site: <b>gut</b>" in page.inner_text("#model")
    assert "1 sample: no reads" in page.inner_text("#dropped")
    (row,) = download_rows(page, "[data-table=dropped]")
    assert list(row.values())[:3] == ["sample", "'=1<img src=x>", "no reads"]
    assert "did not record how many reads" in page.inner_text("#dropped")
    hostile.assert_nothing_injected(page)


@pytest.mark.parametrize("figure", FIGURES)
def test_every_figure_downloads_with_its_panels(page, figure):
    texts = hostile.svg_texts(page, figure)
    assert {"A", "B"} <= {text.split()[0] for text in texts if text.strip()}


def test_the_forest_plot_shows_the_actions_effects(page, fit):
    page.select_option("#forest-scale", "model")
    plot = "document.querySelector('#forest .plot')"
    names = page.locator("#forest .ytick text").all_text_contents()
    traces = page.evaluate(f"{plot}.data.filter((trace) => trace.error_x)")
    for layer, axis in [("abundance", "x"), ("occurrence", "x2")]:
        drawn = {
            names[row]: x
            for trace in traces
            if trace["xaxis"] == axis
            for row, x in zip(trace["y"], trace["x"], strict=True)
        }
        expected = effects(fit, layer)["=a[<b>]"]
        if layer == "occurrence":
            expected = expected[~fit.study.always_present]
        assert drawn == pytest.approx(expected.to_dict(), rel=1e-4)
    assert "always present" in "".join(hostile.svg_texts(page, "forest"))


def test_choosing_a_term_changes_the_plot_and_the_table(page, fit):
    assert "=a: <b> against gut" in page.locator("#forest").text_content()
    page.select_option("#term", label="depth")
    assert "depth" in page.locator("#forest").text_content()
    rows = download_rows(page, "#term-effects [data-format=tsv]")
    found = {row["Feature ID"]: float(row["Abundance upper"]) for row in rows}
    expected = dict(zip(hostile.DEFUSED, effects(fit)["depth:upper"], strict=True))
    assert found == pytest.approx(expected, rel=1e-4)


def test_choosing_a_trace_changes_the_plot(page):
    page.select_option("#trace-choice", "Median R-hat among coefficients")
    assert "Coefficient" in page.locator("#traces .ytitle").text_content()


def test_the_file_holds_every_effect_when_the_page_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr(_effects, "MOST_EFFECTS", 110)
    summarize(tmp_path, build_fit(features=70)[0], None)
    assert "the 55 clearest features" in (tmp_path / "index.html").read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "effects.tsv", sep="\t")) == 70 * 2 * 2


@pytest.mark.slow
def test_a_term_without_effects_explains_itself(open_page):
    page = open_page(summarize, build_fit(jitter=8)[0], None)
    assert "No feature has an interval" in page.inner_text("#effects-summary")


@pytest.mark.slow
def test_a_short_run_without_covariates_explains_itself(open_page):
    table = simulate(samples=40, features=8, random_seed=1).table
    page = open_page(summarize, tiny_fit(table, None, occurrence_rank=0), None)
    assert page.inner_text("#verdict h2").startswith("Do not rely on this fit")
    assert page.locator("#verdict li").count() > 0
    assert "no covariates" in page.inner_text("#no-effects")
    assert page.locator("#options").count() == 0


@pytest.mark.slow
def test_each_option_adds_its_part(open_page):
    rng = np.random.default_rng(0)
    simulation = simulate(samples=60, features=10, random_seed=1)
    counts = simulation.table.mul(rng.integers(200, 5000, 60), axis=0).round()
    metadata = simulation.covariates.assign(
        host=[f"h{i % 12}" for i in range(60)],
        cells=np.where(np.arange(60) < 3, np.nan, rng.lognormal(20, 0.3, 60)),
    )
    fit = tiny_fit(
        counts,
        metadata,
        formula="x1",
        link="logit",
        subject_column="host",
        load_column="cells",
        basis_columns=["east", "north"],
        basis_size=4,
        detection=True,
    )
    page = open_page(summarize, fit, None)
    text = " ".join(page.inner_text("main").split())
    for phrase in [
        "12 subjects",
        "4 basis functions",
        "57 of 60",
        "present but missed",
    ]:
        assert phrase in text
    assert "Log odds ratio" in page.locator("#forest").text_content()
    assert page.locator("#options .js-plotly-plot").count() == 5


@pytest.mark.slow
def test_pairs_that_the_fit_misses_are_listed(open_page, page):
    assert "None lies far outside" in page.inner_text("#missed-section")
    table = independent_counts(60, 20, pairs=1, correlation=0.98)[0]
    table.columns = ["<b>bold</b>", "=1+1", *table.columns[2:]]
    page = open_page(summarize, quick_fit(table, warmup=100), None)
    assert "'<b>bold</b>' with '=1+1'" in page.inner_text(".notice")
    assert "<b>bold</b>" in page.inner_text("#missed-pairs")
    (row,) = download_rows(page, "#missed-pairs a")
    assert (row["Feature ID 2"], row["Samples"]) == ("'=1+1", "60")
    assert float(row["Upper"]) < 0.9 < float(row["In the data"])
