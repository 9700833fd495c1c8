"""The page of a comparison, in a browser."""

import pytest

from q2_arc import Comparison
from q2_arc._report.comparison import explore_comparison
from tests.comparisons import three_tested
from tests.manual import ROOT
from tests.report.browser import download_rows
from tests.report.hostile import assert_nothing_injected, svg_texts


@pytest.fixture(scope="module")
def page(open_page):
    return open_page(explore_comparison, three_tested())


def test_no_difference_comes_with_what_could_have_been_found(page):
    page.select_option("#contrast", "0")
    assert "weaker than about 0." in page.inner_text("#changes-summary")
    assert page.is_hidden("#differences") and page.is_visible("#networks")
    assert "The networks differ (p = 0.00" in page.inner_text("#verdict")


def test_changes_are_drawn_searched_and_downloaded_as_text(page):
    page.select_option("#contrast", "1")
    summary = page.inner_text("#changes-summary")
    assert "to <b>=3: 1 gained, 1 lost, 1 reversed" in summary
    texts = svg_texts(page, "differences")
    assert {"Gained", "Lost", "Reversed", "From 1 to <b>=3", "007"} <= set(texts)
    page.fill("#pairs [type=search]", "lost")
    (row,) = download_rows(page, "#pairs [data-format]")
    assert (row["Feature ID 1"], row["Feature ID 2"]) == ("'+1+1", "'-2+3")
    assert float(row["Upper"]) < 0
    assert len(download_rows(page, "[data-table=changes]")) == 6
    assert_nothing_injected(page)


def test_statistics_tests_and_methods_are_there(page):
    rows = download_rows(page, "[data-table=statistics]")
    edges = three_tested().topology().loc["edges"]
    assert [float(value) for value in list(rows[0].values())[1:]] == list(edges)
    assert "<b>=3" in page.inner_text("#statistics thead")
    assert "over 600 samples" in page.inner_text("#methods blockquote")
    assert page.locator("#methods li").count() == 3


def test_a_released_comparison_has_its_verdict_and_no_tests(open_page):
    released = Comparison.load(ROOT / "tests/released/0.2.0/groups/comparison")
    page = open_page(explore_comparison, released)
    assert "converge" in page.inner_text("#verdict") and page.is_visible("#convergence")
    assert page.locator("#statistics-section").count() == 0
    assert "fitted together" in page.inner_text("#methods blockquote")
