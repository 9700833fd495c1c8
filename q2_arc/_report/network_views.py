"""Layouts, modules and colours for network-painter.js, which computes none itself."""

from dataclasses import asdict
from typing import Any

import numpy as np

from q2_arc._numerics.graphs.layout import Layout
from q2_arc._numerics.graphs.packing import pack
from q2_arc._records.correlation import Correlation, Pairs, node_ids, values_at
from q2_arc._records.network import (
    MAX_FALSE_SIGN_RATE,
    count_within,
    kept_pairs,
    modules,
)
from q2_arc._report.figures import colouring, palette
from q2_arc._report.figures.arrangement import arrange

PAINTER_SCRIPTS = ["network-names.js", "network-svg.js", "network-painter.js"]
MOST_NODES = 10_000  # A browser redraws more too slowly to drag.
MOST_LAID_OUT = 300_000  # Edges; sorting more for each layout takes seconds.
_FEW_MORE = 1.25  # Times as many edges, which would hardly change a layout.
_ASPECT, _MOST_STRETCH = 0.85, 1.5
# Up to so many nodes, all names fit on the screen, given room of so many edges each.
_MOST_ALL_NAMED, _NAME_ROOM = 150, 3.0


def network_views(correlation: Correlation, least: float, floor: float) -> list[dict]:
    """A view for each of a few pairs of thresholds, from the tightest.

    The page shows a network on the first view whose thresholds are as loose, so
    tightening a little removes edges and moves no node. It opens at ``least``, and
    holds no edge below ``floor``.
    """
    rate, surest = MAX_FALSE_SIGN_RATE, kept_pairs(correlation, 1, floor)
    strength = np.abs(values_at(correlation, "mean", surest))
    lfsr = values_at(correlation, "lfsr", surest)
    # Direct links are sparse at any size. Other kinds are thinned by their size.
    tighter = [] if correlation.kind == "direct" else [0.5, 0.3]
    steps = [(rate, size) for size in tighter if size > least]
    steps += [(rate, least), (0.1, floor), (0.2, floor), (1, floor)]
    views: list[dict[str, Any]] = []
    before = np.empty(0, int)
    for rate, size in steps:
        kept = np.flatnonzero(strength >= size)
        kept = kept[: count_within(lfsr[kept], rate)]
        pairs = surest[0][kept], surest[1][kept]
        is_opening = (rate, size) == (MAX_FALSE_SIGN_RATE, least)
        if is_opening or not views or not _serves(views[-1], len(before), pairs):
            views.append(
                _view(correlation, pairs) | {"madeAt": {"rate": rate, "least": size}}
            )
            before = kept
        views[-1] |= {"rate": rate, "least": size}
    return views


def _serves(view: dict[str, Any], edges: int, pairs: Pairs) -> bool:
    """Whether a view of so many edges will do for these, which are a few more."""
    if len(pairs[0]) > _FEW_MORE * edges:
        return False
    return not view["whole"] or bool(np.isin(np.r_[pairs], view["nodes"]).all())


def _view(correlation: Correlation, pairs: Pairs) -> dict[str, Any]:
    found, weights = modules(correlation, pairs), values_at(correlation, "mean", pairs)
    kept = _among_best_linked(pairs, len(node_ids(correlation)))
    return {
        **_placed((pairs[0][kept], pairs[1][kept]), weights[kept], found),
        "whole": bool(kept.all()),
        "modules": found,
        "colouring": asdict(colouring.by_module(found)),
    }


def _among_best_linked(pairs: Pairs, size: int) -> np.ndarray:
    degrees = np.bincount(np.r_[pairs], minlength=size)
    rank = np.argsort(np.argsort(-degrees, kind="stable"))
    later = np.maximum(rank[pairs[0]], rank[pairs[1]])
    room = np.count_nonzero(np.cumsum(np.bincount(later)) <= MOST_LAID_OUT)
    return later < min(room, MOST_NODES)


def _placed(
    pairs: Pairs, weights: np.ndarray, groups: np.ndarray
) -> dict[str, np.ndarray]:
    nodes, ends = np.unique(np.r_[pairs], return_inverse=True)
    if not len(nodes):
        return {"nodes": nodes, "x": nodes, "y": nodes}
    first, second = ends.reshape(2, -1)
    return on_screen(arrange(len(nodes), first, second, weights, groups[nodes]), nodes)


def on_screen(layout: Layout, nodes: np.ndarray) -> dict[str, np.ndarray]:
    """The ``nodes``, with ``x`` and ``y`` in edges from the top left."""
    points, size = pack(layout, _ASPECT, _NAME_ROOM * (len(nodes) <= _MOST_ALL_NAMED))
    # Names run across, so a low layout is drawn out to make more lines for them.
    stretch = np.clip(_ASPECT * np.ptp(points[:, 0]) / size[1], 1, _MOST_STRETCH)
    return {"nodes": nodes, "x": points[:, 0], "y": stretch * (size[1] - points[:, 1])}


def looks(features: dict[str, Any], shown: np.ndarray) -> dict[str, Any]:
    """The colourings and shapes of all features, and the styles of edges.

    The taxa that are commonest among the nodes ``shown`` get the colours.
    """
    ranks = range(len(features["ranks"]))
    colourings = {str(rank): colouring.by_rank(features, rank, shown) for rank in ranks}
    every = np.arange(len(features["ids"]))
    rank = colouring.telling_rank(features, shown if len(shown) else every)
    usual = "" if rank is None else str(rank)
    if "tables" in features:
        colourings, usual = (
            {"table": colouring.by_table(features), **colourings},
            "table",
        )
    shape_key, shape_of = colouring.shapes(features)
    return {
        "colourings": [{"id": name, **asdict(c)} for name, c in colourings.items()],
        "usual": usual,
        "shapes": {"key": shape_key, "members": shape_of},
        "edgeColours": palette.EDGE_COLOURS,
        "edgeWidths": palette.EDGE_WIDTHS,
        "unsure": palette.UNSURE_LFSR,
    }
