"""The groups' networks side by side, on one layout."""

import math
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from q2_arc._numerics.graphs.layout import Layout
from q2_arc._report.figures import colouring, key
from q2_arc._report.figures.network import chosen_names, fit, hubs_first, node_key
from q2_arc._report.figures.node_colours import category_colours
from q2_arc._report.figures.painter import (
    Edges,
    Nodes,
    edge_key,
    in_points,
    node_radii,
    paint,
)
from q2_arc._report.figures.palette import BLUE, FAINT
from q2_arc._report.figures.style import (
    HEADING,
    PAGE_MM,
    POINTS_PER_MM,
    TALLEST_MM,
    journal_style,
    new_figure,
    shortened,
)
from q2_arc._study.messages import count

_TITLE = 2 * HEADING
_TALLEST = 1.7  # A panel's height over its width.
_MOST_ALL_TRIED = 120  # Nodes, of which most can be named in half a page.
_UNLINKED_OPACITY = 0.3


@journal_style()
def side_by_side(
    groups: dict[str, Edges],
    layout: Layout,
    shown: np.ndarray,
    features: dict[str, Any],
    changes: np.ndarray,
    panels: list[str],
) -> Figure:
    """A panel for each of the groups that ``panels`` names.

    Edges join places in ``shown``. Nodes with most ``changes`` are named first.
    """
    fields = zip(*(vars(edges).values() for edges in groups.values()), strict=True)
    every = Edges(*map(np.concatenate, fields))
    rank = colouring.telling_rank(features, shown)
    colours, keys = [BLUE] * len(shown), []
    if rank is not None:
        colours, own = category_colours(colouring.by_rank(features, rank, shown), shown)
        keys.append(own)
    shape_key, shape_of = colouring.shapes(features)
    note = key.Entry("Pale nodes have none in that group.")
    keys += [("Partial correlation", edge_key(every))]
    keys += [("", [*node_key(shape_key, shape_of[shown]), note])]

    order = hubs_first(every, len(shown))
    order = order[np.argsort(-changes[order], kind="stable")]
    texts = [shortened(features["labels"][node]) for node in shown]
    width = PAGE_MM * POINTS_PER_MM
    foot = key.key_height(keys, width)
    # Two networks whose names do not fit side by side stand one above the other.
    for columns in (2, 1) if len(groups) == 2 else (2,):
        rows, wide = math.ceil(len(panels) / columns), width / columns
        tall = min(_TALLEST * wide, (TALLEST_MM * POINTS_PER_MM - foot) / rows - _TITLE)
        try_all = columns == 1 and len(shown) <= _MOST_ALL_TRIED
        names = chosen_names(texts, order, "all" if try_all else "auto", wide * tall)
        if len(names) == len(shown):
            break
    points, unit, tall = fit(layout, wide - 8, tall, names)
    height = rows * (tall + _TITLE) + foot
    figure = new_figure(PAGE_MM, height / POINTS_PER_MM)
    axes = figure.add_axes((0, 0, 1, 1))
    in_points(axes)
    degrees = {
        name: np.bincount(np.r_[edges.first, edges.second], minlength=len(shown))
        for name, edges in groups.items()
    }
    most = int(max(map(np.max, degrees.values())))
    for panel, name in enumerate(panels):
        edges = groups[name]
        left, top = panel % columns * wide, height - panel // columns * (tall + _TITLE)
        bottom = top - _TITLE - tall
        title = f"{shortened(name, 30)}: {count(len(edges.weight), 'edge')}"
        axes.text(
            left + 4, top - 11, ascii_uppercase[panel], size=HEADING, weight="bold"
        )
        axes.text(left + 15, top - 11, title, size=HEADING)
        if left:
            axes.plot([left, left], [bottom + 4, top - 4], color=FAINT)
        shades = to_rgba_array(colours)
        shades[degrees[name] == 0, 3] = _UNLINKED_OPACITY
        radii = node_radii(degrees[name], unit, most)
        nodes = Nodes(
            points + [left + 4, bottom], radii, shades, (shape_key, shape_of[shown])
        )
        paint(
            axes, nodes, edges, names, (left + 3, bottom, left + wide - 3, top - _TITLE)
        )
    key.draw_key(axes, keys, width)
    return figure
