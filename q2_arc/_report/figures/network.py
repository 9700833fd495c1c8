"""The finished figure of one network."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from q2_arc._notices import warn
from q2_arc._numerics.graphs.layout import Layout
from q2_arc._numerics.graphs.packing import pack
from q2_arc._records.network import Network
from q2_arc._records.node_labels import node_features
from q2_arc._report.figures import key
from q2_arc._report.figures.arrangement import arrange
from q2_arc._report.figures.choices import LABELS, WIDTHS_MM
from q2_arc._report.figures.colouring import shapes
from q2_arc._report.figures.node_colours import node_colours
from q2_arc._report.figures.painter import (
    Edges,
    Nodes,
    edge_key,
    in_points,
    node_radii,
    paint,
)
from q2_arc._report.figures.palette import WHITE
from q2_arc._report.figures.style import (
    COLUMN_MM,
    PAGE_MM,
    POINTS_PER_MM,
    SMALL,
    TALLEST_MM,
    journal_style,
    new_figure,
    shortened,
    text_width,
)
from q2_arc._study.messages import count

MOST_EDGES = 50_000  # More would only darken the page, and swell its files.
_MOST_IN_COLUMN = 40  # Nodes whose names fit in a single column.
_HUBS = 12
_TALLEST = 1.4  # A figure's height over its width, without the key.
_LONGEST_EDGE, _STRETCH = 30.0, 1.3
_TANGLED = 40  # A piece of more nodes has use for all the room that there is.
# The share of a sheet that names can take if all are to fit, and that they may take
# where they cannot, before the network is lost among them.
_ALL_FIT, _SOME_FIT = 0.3, 0.07


@dataclass(frozen=True)
class Drawn:
    """The axes; which nodes are drawn and named; the drawn ones' names and places."""

    axes: Axes
    shown: np.ndarray
    named: np.ndarray
    labels: list[str]
    points: np.ndarray


@journal_style()
def draw_network(
    network: Network,
    axes: Axes | None = None,
    *,
    taxonomy: Any = None,
    feature_metadata: pd.DataFrame | None = None,
    color_by: str | None = None,
    labels: int | str = "auto",
    width_mm: float | None = None,
    random_seed: int = 0,
    make_figure: Callable[[float, float], Figure] = new_figure,
) -> Drawn:
    """Draw the linked nodes in ``axes``, or in a figure as tall as they need."""
    _check(labels, width_mm, axes)
    features = node_features(network, taxonomy)
    if unlisted := features["unlisted"]:
        warn([f"The taxonomy lacks {count(unlisted, 'feature')}, named here by ID."])
    shown, edges, degrees = _linked(network)
    colours, colour_key = node_colours(
        network, features, shown, color_by, feature_metadata
    )
    shape_key, shape_of = shapes(features)
    whole_names = [features["labels"][node] for node in shown]
    groups = _key(network, edges, colour_key, shape_key, shape_of[shown])
    if axes is None:
        default = COLUMN_MM if len(shown) <= _MOST_IN_COLUMN else PAGE_MM
        width = POINTS_PER_MM * (width_mm or default)
        foot = key.key_height(groups, width)
        height = min(_TALLEST * width, max(POINTS_PER_MM * TALLEST_MM - foot, width))
    else:
        width, height = in_points(axes)
        foot = key.key_height(groups, width)
        height -= foot
        if height < 4 * SMALL:
            raise ValueError("These axes are too small for the network and its key.")
    points, unit, names, used = np.empty((0, 2)), 0.0, {}, 0.0
    if len(shown):
        modules = network.nodes["module"].to_numpy()[shown]
        ends = edges.first, edges.second
        layout = arrange(len(shown), *ends, edges.weight, modules, random_seed)
        texts = [shortened(name) for name in whole_names]
        names = chosen_names(
            texts, hubs_first(edges, len(shown)), labels, width * height
        )
        points, unit, used = fit(layout, width, height, names)
    if axes is None:
        figure = make_figure(width / POINTS_PER_MM, (used + foot) / POINTS_PER_MM)
        axes, height = figure.add_axes((0, 0, 1, 1)), used
        in_points(axes)
    points = points + [0, foot + (height - used) / 2]
    named = []
    if len(shown):
        radii = node_radii(degrees, unit, degrees.max())
        nodes = Nodes(points, radii, colours, (shape_key, shape_of[shown]))
        named = paint(
            axes, nodes, edges, names, (1, foot, width - 1, foot + height - 1)
        )
        if labels != "auto" and len(named) < len(names):
            warn([_unnamed(len(names) - len(named), len(names))])
    key.draw_key(axes, groups, width)
    return Drawn(axes, shown, shown[named], whole_names, points)


def _check(labels: int | str, width_mm: float | None, axes: Axes | None) -> None:
    is_count = isinstance(labels, Integral) and not isinstance(labels, bool)
    if not (int(labels) >= 0 if is_count else labels in LABELS):
        raise ValueError(
            f"labels must be {', '.join(LABELS)} or a number of nodes, not {labels!r}."
        )
    if width_mm is not None and axes is not None:
        raise ValueError("Give ax or width_mm, not both: axes have their own size.")
    if width_mm is not None and not WIDTHS_MM[0] <= width_mm <= WIDTHS_MM[1]:
        raise ValueError(
            f"width_mm must be from {WIDTHS_MM[0]} to {WIDTHS_MM[1]}, not {width_mm!r}."
        )


def _linked(network: Network) -> tuple[np.ndarray, Edges, np.ndarray]:
    """The nodes to draw, the edges between their places in that list, and degrees."""
    table = network.edges
    ends = np.array(
        [network.nodes.index.get_indexer(table[e]) for e in ("source", "target")]
    )
    if (ends < 0).any():
        raise ValueError("The network's edges link features that its nodes lack.")
    degrees = np.bincount(ends.ravel(), minlength=len(network.nodes))
    weights = table["weight"].to_numpy(float)
    kept = np.argsort(-np.abs(weights), kind="stable")[:MOST_EDGES]
    shown = np.unique(ends[:, kept])
    first, second = np.searchsorted(shown, ends[:, kept])
    lfsr = table["lfsr"].to_numpy(float)[kept]
    return shown, Edges(first, second, weights[kept], lfsr), degrees[shown]


def hubs_first(edges: Edges, size: int) -> np.ndarray:
    """Nodes by their number of edges, and then by the edges' strength."""
    ends = np.r_[edges.first, edges.second]
    strength = np.bincount(ends, np.tile(np.abs(edges.weight), 2), size)
    return np.lexsort((-strength, -np.bincount(ends, minlength=size)))


def chosen_names(
    texts: list[str], order: np.ndarray, labels: int | str, area: float
) -> dict[int, str]:
    """The names to try on a sheet of this area, in ``order``."""
    if labels == "auto":
        # The mean width of a letter is near 0.6 em.
        shares = np.cumsum([0.6 * SMALL**2 * 1.2 * len(texts[k]) / area for k in order])
        some = int(np.sum(shares <= _SOME_FIT))
        labels = "all" if shares[-1] <= _ALL_FIT else max(some, _HUBS)
    most: Any = {"all": None, "hubs": _HUBS, "none": 0}.get(str(labels), labels)
    return {node: texts[node] for node in order[:most].tolist()}


def fit(
    layout: Layout, width: float, height: float, names: dict[int, str]
) -> tuple[np.ndarray, float, float]:
    """Places on a sheet of at most this size, an edge's length, and the height used."""
    room = np.zeros(len(layout.pieces))
    if names:  # Room for a usual name, beside each piece that has any.
        usual = np.quantile([text_width(t) for t in list(names.values())[:200]], 0.75)
        has_names = [not names.keys().isdisjoint(piece) for piece in layout.pieces]
        room[has_names] = min(usual, 0.4 * width)
    longest = _LONGEST_EDGE * (2 if len(layout.pieces[0]) > _TANGLED else 1)
    unit, margin = longest, 1.5 * SMALL * bool(names) + 2
    # The room is in points and the layout in edges, so each depends on the other.
    for _ in range(5):
        points, size = pack(layout, (height - 2 * margin) / width, room / unit)
        unit = min(width / size[0], (height - 2 * margin) / size[1], longest)
    scale = np.array([unit, unit])
    if len(names) == len(points) and unit < longest:
        # Names run across, so spare height makes room for more of them.
        scale[1] = min(_STRETCH * unit, (height - 2 * margin) / size[1])
    corner = [(width - unit * size[0]) / 2, margin]
    return scale * points + corner, unit, scale[1] * size[1] + 2 * margin


def _key(
    network: Network,
    edges: Edges,
    colours: tuple[str, list[key.Entry]],
    shape_key: list[tuple[str, Any]],
    shape_of: np.ndarray,
) -> key.Key:
    if not len(edges.weight):
        return [("", [key.Entry("The network has no edges.")])]
    kind = "Partial" if network.kind == "direct" else network.kind.capitalize()
    nodes = node_key(shape_key, shape_of)
    if len(edges.weight) < len(network.edges):
        nodes.append(key.Entry(f"The {MOST_EDGES:,} strongest edges."))
    return [colours, (f"{kind} correlation", edge_key(edges)), ("", nodes)]


def node_key(shape_key: list[tuple[str, Any]], shape_of: np.ndarray) -> list[key.Entry]:
    drawn = [shape_key[k] for k in np.unique(shape_of)]
    entries = [key.dot(name, WHITE, outline) for name, outline in drawn if name]
    return [*entries, key.Entry("Larger nodes have more edges.")]


def _unnamed(left_out: int, wanted: int) -> str:
    return (
        f"There is no clear place for {left_out:,} of {count(wanted, 'name')}, so they "
        "are left out. A wider figure has room for more."
    )
