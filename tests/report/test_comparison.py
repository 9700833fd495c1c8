"""The page of a comparison, in a browser."""

import pytest

from q2_arc._report.comparison import explore_comparison
from tests.comparisons import three_groups
from tests.report.browser import download_rows
from tests.report.hostile import assert_nothing_injected, svg_texts


@pytest.fixture(scope="module")
def page(open_page):
    return open_page(explore_comparison, three_groups()[1])


def test_no_difference_comes_with_what_could_have_been_found(page):
    page.select_option("#contrast", "0")
    assert "weaker than about 0." in page.inner_text("#changes-summary")
    assert page.is_hidden("#differences") and page.is_visible("#networks")
    assert "not been shown to converge" in page.inner_text("#verdict")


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
