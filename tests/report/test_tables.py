"""The pages, for results of several tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import q2_arc
from q2_arc._report.comparison import explore_comparison
from q2_arc._report.explore import explore
from q2_arc._report.summarize import summarize
from tests.direct_results import GRAPH, direct_correlation
from tests.fits import BRIEF
from tests.report import hostile
from tests.report.browser import download_rows
from tests.report.test_explore import set_value
from tests.several_tables import two_tables

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
IDS = direct_correlation(hostile.IDS).mean.index
TABLES = pd.Series(1 + np.arange(len(IDS)) % 3 // 2, IDS)
DIRECT = replace(direct_correlation(hostile.IDS), tables=TABLES)
BETWEEN = sum(TABLES.iloc[a] != TABLES.iloc[b] for a, b in GRAPH.edges)
FIRST, SECOND = two_tables(samples=60, features=8, link=0.9)
METADATA = pd.DataFrame(
    {"group": ["x", "y"] * 30, "load": np.geomspace(1e6, 1e7, 60)}, FIRST.index
)
STUDY = {"table": FIRST, "metadata": METADATA, "other_tables": [SECOND], **BRIEF}


@pytest.mark.parametrize("kind", ["direct", "overall"])
def test_explore_marks_the_tables_and_shows_what_lies_between(open_page, kind):
    sparse = {} if kind == "direct" else {"chance": None, "centrality": None}
    page = open_page(explore, replace(DIRECT, kind=kind, **sparse), None)
    set_value(page, "#min-correlation", "0")
    for colour in "table", "module":
        page.select_option("#node-colour", colour)
        assert {"Table 1", "Table 2"} <= set(hostile.svg_texts(page, "network"))
    assert "Table 2" in hostile.svg_texts(page, "heat-map")
    nodes = download_rows(page, "#download-nodes")
    assert [int(row["Table"]) for row in nodes] == TABLES.tolist()
    assert len(download_rows(page, "#download-edges")) == GRAPH.size() > BETWEEN > 0

    page.check("#between-edges")
    assert f"Between tables: {BETWEEN} edges" in page.inner_text("#network-summary")
    between = download_rows(page, "#download-nodes")
    assert [row["Module"] for row in between] == [row["Module"] for row in nodes]
    assert sum(int(row["Edges"]) for row in between) == 2 * BETWEEN
    page.uncheck("#only-edges")
    page.check("#between-pairs")
    for button, count in (
        ("#download-edges", BETWEEN),
        ("#pairs [data-format]", 24 * 12),
    ):
        ends = [{r["Table of 1"], r["Table of 2"]} for r in download_rows(page, button)]
        assert ends == [{"1", "2"}] * count

    page.check("#between-cells")
    cells = page.evaluate("document.querySelector('#heat-map .plot').data[0].z")
    order = TABLES.to_numpy()[page.evaluate("DATA.order")]
    coloured = np.triu(cells, 1) != 0
    assert coloured.any() and (order[:, None] != order)[coloured].all()


def test_the_rate_holds_among_the_edges_between_tables(open_page):
    between = np.not_equal.outer(TABLES.to_numpy(), TABLES.to_numpy())
    unsure = DIRECT.lfsr.mask(between & (DIRECT.lfsr < 0.5), 0.06)
    page = open_page(explore, replace(DIRECT, lfsr=unsure), None)
    assert len(download_rows(page, "#download-edges")) == GRAPH.size()
    page.check("#between-edges")
    assert download_rows(page, "#download-edges") == []


@pytest.mark.parametrize("function", [q2_arc.fit, q2_arc.infer_network])
def test_the_summary_names_the_tables_and_whose_load_it_is(open_page, function):
    more = {"detection": True} if function is q2_arc.fit else {}
    fit = function(**STUDY, formula="group", load_column="load", **more)._fit
    page = open_page(summarize, fit, None)
    assert "Table 1 has 8 features, and the measured load" in page.inner_text("#tables")
    assert "The load is that of table 1" in page.inner_text("body")
    assert "2 tables (of 8 and 8 features)" in page.text_content("body")
    rows = download_rows(page, "[data-table=fold-changes]")
    ends = {(row["Feature ID"][-1], row["Table"]) for row in rows}
    assert ends == {("a", "1"), ("b", "2")}


def test_a_comparison_has_a_key_to_the_tables(open_page):
    comparison = q2_arc.compare_networks(**STUDY, group_column="group")
    page = open_page(explore_comparison, comparison, None)
    assert "Table 2" in hostile.svg_texts(page, "networks")
    rows = download_rows(page, "#degrees [data-format]")
    assert {row["Feature ID"]: int(row["Table"]) for row in rows} == dict(
        comparison.tables
    )
