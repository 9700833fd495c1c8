"""A network's figure for print."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex

from q2_arc._numerics.graphs.packing import pack
from q2_arc._report.figures.arrangement import arrange
from q2_arc._report.figures.network import draw_network
from q2_arc._report.figures.palette import GREY, PALETTE
from q2_arc._report.plot_network import plot_network
from tests.direct_results import GRAPH, direct_correlation
from tests.listed import listed_correlation
from tests.report import hostile
from tests.report.browser import download, download_rows
from tests.report.printed import assert_legible, text_boxes

NETWORK = direct_correlation(hostile.IDS).network(min_correlation=0)
# Ten phyla, of which the last in the alphabet is the commonest.
PHYLA = [f"P{k}" for k in range(10)] + ["P9"] * 20 + ["P8"] * 3 + ["P0"] * 3
TAXONOMY = pd.Series([f"d__Bacteria; p__{p}" for p in PHYLA], NETWORK.nodes.index)
SPOILT = pd.DataFrame({"lfc": ["0.5", "-1", "NA"]}, NETWORK.nodes.index[:3])


def texts(axes):
    return [text.get_text() for text in axes.texts]


def colours(axes):
    (nodes,) = (c for c in axes.collections if isinstance(c, PathCollection))
    return [to_hex(colour) for colour in nodes.get_facecolors()]


def places(graph):
    first, second = np.array(graph.edges).T
    return pack(arrange(len(graph), first, second, np.ones(len(first))), 1)[0]


def test_the_layout_keeps_nodes_off_each_other_and_off_edges():
    graph = nx.disjoint_union(
        nx.random_regular_graph(3, 20, 1), GRAPH.subgraph(range(33))
    )
    points = places(graph)
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    for a, b in itertools.combinations(graph, 2):
        assert apart[a, b] > (0.5 if nx.has_path(graph, a, b) else 0.79)
    for a, b in graph.edges:
        along = np.linspace(points[a], points[b], 50)[:, None]
        others = np.delete(points, [a, b], axis=0)
        assert np.linalg.norm(along - others, axis=2).min() > 0.15


def test_a_large_piece_is_unfolded_from_pivots():
    grid = nx.grid_2d_graph(30, 30)
    points, truth = places(nx.convert_node_labels_to_integers(grid)), np.array(grid)
    found, wanted = (np.linalg.norm(p[::7, None] - p, axis=2) for p in (points, truth))
    assert np.corrcoef(found.ravel(), wanted.ravel())[0, 1] > 0.95


def test_a_small_network_fills_a_column_and_names_every_node():
    drawn = draw_network(NETWORK)
    assert drawn.axes.figure.get_figwidth() * 25.4 == pytest.approx(89)
    assert sorted(drawn.named) == list(range(33))
    assert {*hostile.IDS, "Partial correlation", "Negative"} <= set(texts(drawn.axes))
    assert_legible(drawn.axes.figure)


def test_a_large_network_names_its_hubs_first_and_off_every_node():
    network = listed_correlation(1200, 3600, measured=5).network(min_correlation=0)
    drawn = draw_network(network)
    assert len(drawn.shown) > 1000
    width, height = 25.4 * drawn.axes.figure.get_size_inches()
    assert width == pytest.approx(183) and height <= 247
    edges = network.nodes["edges"].to_numpy()
    assert sorted(edges[drawn.named[:8]]) == sorted(edges)[-8:]
    assert "Measured" in texts(drawn.axes)
    assert_legible(drawn.axes.figure)
    for _, box in text_boxes(drawn.axes.figure):
        assert not ((box[:2] < drawn.points) & (drawn.points < box[2:])).all(1).any()


def test_the_commonest_taxa_get_the_colours():
    axes = draw_network(NETWORK, taxonomy=TAXONOMY, labels="none").axes
    assert texts(axes)[:3] == ["Phylum", "P9", "P8"]
    found = dict(zip(PHYLA, colours(axes), strict=False))
    assert found["P9"] == PALETTE[0].lower() and found["P7"] == GREY


def test_a_signed_number_is_coloured_about_zero_and_a_blank_is_named():
    change = pd.DataFrame({"lfc": [-2, 0, 1.0] * 11}, NETWORK.nodes.index[:33])[:-1]
    with pytest.warns(UserWarning, match="no value for 1 linked node"):
        axes = draw_network(NETWORK, feature_metadata=change, color_by="lfc").axes
    assert {"lfc", "−2", "2", "No value"} <= set(texts(axes))
    low, zero, high = (bytes.fromhex(colour[1:]) for colour in colours(axes)[:3])
    assert low[2] > low[0] and min(zero) > 240 and high[0] > high[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"color_by": "modul"}, "Did you mean 'module'"),
        ({"color_by": "genus"}, "give a taxonomy"),
        ({"labels": -1}, "labels must be"),
        ({"width_mm": 5}, "width_mm must be from"),
        ({"feature_metadata": pd.DataFrame({"a": 1}, ["x"])}, "none of the network's"),
        ({"feature_metadata": pd.DataFrame({"a": 1}, ["007"])}, "Set color_by"),
        ({"feature_metadata": SPOILT, "color_by": "lfc"}, "numbers, but has 'NA'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        NETWORK.plot(**options)


def test_it_draws_in_given_axes_and_says_which_names_have_no_room():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(5, 3))
    with pytest.warns(UserWarning, match="no clear place for"):
        assert NETWORK.plot(right, labels="all") is right
    left.remove()
    assert_legible(figure)
    pyplot.close(figure)


def test_a_network_without_edges_says_so():
    empty = replace(NETWORK, edges=NETWORK.edges[:0])
    assert texts(draw_network(empty).axes) == ["The network has no edges."]


def test_the_seed_alone_sets_the_layout():
    first, again, other = (
        draw_network(NETWORK, random_seed=s).points for s in (1, 1, 2)
    )
    assert (first == again).all() and not np.allclose(first, other)


@pytest.mark.slow
def test_the_page_offers_the_three_files_and_the_nodes(open_page):
    page = open_page(plot_network, NETWORK)
    assert set(hostile.IDS) <= set(hostile.svg_texts(page, "network"))
    for form, start in ("pdf", b"%PDF"), ("png", b"\x89PNG"):
        assert download(page, f"[data-format={form}]").read_bytes().startswith(start)
    assert "25 edges (17 positive, 8 negative)" in page.inner_text("#caption")
    rows = download_rows(page, "[data-table=nodes]")
    assert [row["label"] for row in rows[:10]] == hostile.DEFUSED
    hostile.assert_nothing_injected(page)
