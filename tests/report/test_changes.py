import numpy as np
import pandas as pd
import pytest

from q2_arc._changes.fold_changes import reported_terms
from q2_arc._report.changes import explore, plots
from q2_arc._report.changes.section import shown_of
from tests.changes.studies import analysed
from tests.report import hostile
from tests.report.browser import download, download_rows
from tests.report.printed import assert_legible
from tests.tables import independent_counts

pytestmark = pytest.mark.slow
TERM = "group[<b>b</b>]"
TABLE, METADATA = independent_counts(96, len(hostile.IDS), effect=1, subjects=24)
TABLE.columns = hostile.IDS
TABLE["007"] *= METADATA["group"] == "a"
METADATA["group"] = METADATA["group"].map({"a": "<a>", "b": "<b>b</b>"})
METADATA["day"] = 100 + np.arange(96) // 24


@pytest.fixture(scope="module")
def changes():
    model = {"subject_column": "subject", "time_column": "day"}
    return analysed(TABLE, METADATA, "group + age", **model)


@pytest.fixture(scope="module")
def page(open_page, changes):
    return open_page(explore.explore_changes, changes._record)


def test_the_table_can_be_cut_to_the_calls_and_searched(page, changes):
    page.check("#only-called")
    rows = download_rows(page, "#term-changes [data-format=tsv]")
    q = changes.fold_changes[f"{TERM}:q"]
    assert 0 < len(rows) < len(q) and {row["Term"] for row in rows} == {TERM}
    found = [float(row["q"]) for row in rows]
    assert found == pytest.approx(sorted(q[q <= 0.05]), rel=1e-3)
    page.fill("#term-changes [type=search]", "007")
    assert page.locator("#term-changes tbody tr").count() == 1
    hostile.assert_nothing_injected(page)


def drawn_points(page):
    traces = page.evaluate("document.querySelector('#feature-data .plot').data")
    return [trace for trace in traces if trace.get("mode") == "markers"]


def test_choosing_a_feature_shows_its_data_by_group_and_through_time(page):
    page.fill("#term-changes [type=search]", "007")
    page.click("#term-changes tbody tr")
    shares = (TABLE["007"] / TABLE.sum(axis=1))[lambda share: share > 0]
    first, second = drawn_points(page)
    assert sorted(first["y"])[-len(shares) :] == pytest.approx(
        sorted(np.log10(shares)), abs=1e-3
    )
    assert set(second["y"]) == {min(first["y"] + second["y"])}
    assert "in 0 of 48" in " ".join(hostile.svg_texts(page, "feature-data"))
    page.select_option("#data-against", label="day, from its first value")
    assert [set(trace["x"]) for trace in drawn_points(page)] == [{0, 1, 2, 3}] * 2


def test_whole_terms_and_methods_describe_this_analysis(page, changes):
    rows = download_rows(page, "#term-tests [data-format=tsv]")
    found = sorted(float(row["age:q"]) for row in rows)
    assert found == pytest.approx(sorted(changes.tests["age:q"]), rel=1e-3)
    methods = page.inner_text("#methods")
    for words in "“group + age”", "24 subjects", "normal scores", "Simes, R. J. (1986)":
        assert words in methods


def test_the_figures_for_print_follow_the_term(page):
    page.select_option("#change-term", label="age")
    page.wait_for_selector("#printed img[src='volcano-2.svg']")
    assert "For one unit of age" in hostile.svg_texts(page, "forest-1")
    assert (
        download(page, "#volcano-1 [data-format=pdf]").read_bytes().startswith(b"%PDF")
    )


def test_the_figures_for_print_are_legible_and_name_the_calls(changes):
    record = changes._record
    names = pd.DataFrame({"Feature": list(record.study.feature_ids)})
    for term in reported_terms(record.study, record.settings):
        shown = shown_of(term.shown[0], "total", record.fold_changes, names)
        volcano = plots.volcano(shown)
        assert {text.get_text() for text in volcano.axes[0].texts} == set(
            shown.names.values()
        )
        assert_legible(volcano)
        assert_legible(plots.forest(shown, 0.95))


def test_a_page_that_cannot_hold_everything_says_so(open_page, changes, monkeypatch):
    monkeypatch.setattr(explore, "MOST_PRINTED", 1)
    monkeypatch.setattr(explore, "MOST_CELLS", 1)
    page = open_page(explore.explore_changes, changes._record)
    assert "too large" in page.inner_text("#data-summary")
    hidden = []
    for index in 1, 0:
        page.select_option("#change-term", index=index)
        page.wait_for_timeout(500)
        hidden.append(page.is_hidden("#printed"))
        assert page.is_visible("#not-printed") == hidden[-1]
    assert sum(hidden) == 1
