"""A network on paper, at given places, in axes whose unit is a point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from q2_arc._report.figures.key import Entry, marker, stroke
from q2_arc._report.figures.labels import draw_labels, place_labels
from q2_arc._report.figures.palette import (
    EDGE_COLOURS,
    EDGE_WIDTHS,
    INK,
    MUTED,
    UNSURE_LFSR,
)

_DASHED = (0, (2.5, 1.5))
# Edges that would cover more of the sheet are fainter, so that they are no blot.
_MOST_INK = 0.05
_MOST_AVOIDED = 5000  # Among more edges, no place for a name is clearer than another.


@dataclass(frozen=True)
class Nodes:
    """``shapes`` is as `colouring.shapes` gives it, for these nodes."""

    points: np.ndarray
    radii: np.ndarray
    colours: Any
    shapes: tuple[list[tuple[str, Any]], np.ndarray]


@dataclass(frozen=True)
class Edges:
    first: np.ndarray
    second: np.ndarray
    weight: np.ndarray
    lfsr: np.ndarray


def in_points(axes: Axes) -> np.ndarray:
    """Make axes bare, with a point as their unit. Returns their width and height."""
    figure: Any = axes.figure
    size = axes.bbox.size * 72 / figure.dpi
    axes.set(xlim=(0, size[0]), ylim=(0, size[1]), autoscale_on=False)
    axes.set_axis_off()
    return size


def node_radii(degrees: np.ndarray, unit: float, most: int) -> np.ndarray:
    """Area grows with the edges, up to ``most``. ``unit`` is the length of an edge."""
    largest = np.clip(0.27 * unit, 1.0, 4.5)
    return largest * (0.3 + 0.7 * np.sqrt(degrees / max(most, 4)))


def paint(
    axes: Axes, nodes: Nodes, edges: Edges, names: Mapping[int, str], bounds: Any
) -> list[int]:
    """Draw it, with names in their order within ``bounds``, and return the named."""
    lines = np.stack([nodes.points[edges.first], nodes.points[edges.second]], axis=1)
    _draw_edges(axes, lines, edges)
    avoided = lines if len(lines) <= _MOST_AVOIDED else lines[:0]
    labels = place_labels(nodes.points, nodes.radii, names, bounds, avoided)
    named = [label.mark for label in labels]
    is_named = np.isin(np.arange(len(nodes.points)), named)
    colours = np.broadcast_to(to_rgba_array(nodes.colours), (len(is_named), 4))
    for shape, (_, outline) in enumerate(nodes.shapes[0]):
        own, path = nodes.shapes[1] == shape, marker(outline)
        axes.scatter(
            nodes.points[own, 0],
            nodes.points[own, 1],
            s=(2 * nodes.radii[own] * np.abs(path.vertices).max()) ** 2,
            c=colours[own],
            marker=path,
            edgecolors=np.where(is_named[own], INK, MUTED).tolist(),
            linewidths=np.where(is_named[own], 0.5, 0.25).tolist(),
            zorder=3,
        )
    draw_labels(axes, labels, nodes.points)
    return named


def _draw_edges(axes: Axes, lines: np.ndarray, edges: Edges) -> None:
    if not len(lines):
        return
    widths = np.array([width for *_, width in EDGE_WIDTHS])[_width_steps(edges)]
    ink = widths @ np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)
    sheet = np.prod(np.ptp(lines, axis=(0, 1)) + 50)
    alpha = np.clip((_MOST_INK * sheet / ink) ** 0.6, 0.08, 0.9)
    for step, (*_, width) in enumerate(EDGE_WIDTHS):
        for negative, colour in enumerate(EDGE_COLOURS.values()):
            for unsure, style in enumerate(["-", _DASHED]):
                own = (_width_steps(edges) == step) & ((edges.weight < 0) == negative)
                own &= (edges.lfsr > UNSURE_LFSR) == unsure
                look: Any = {
                    "colors": colour,
                    "linewidths": width,
                    "linestyles": [style],
                }
                if own.any():
                    axes.add_collection(LineCollection(lines[own], alpha=alpha, **look))


def _width_steps(edges: Edges) -> np.ndarray:
    return np.digitize(np.abs(edges.weight), [below for _, below, _ in EDGE_WIDTHS])


def edge_key(edges: Edges) -> list[Entry]:
    """Only what is drawn."""
    signs, steps = set(edges.weight < 0), set(_width_steps(edges))
    entries = [
        stroke(name, colour)
        for negative, (name, colour) in enumerate(EDGE_COLOURS.items())
        if negative in signs
    ]
    entries += [
        stroke(name, INK, width)
        for step, (name, _, width) in enumerate(EDGE_WIDTHS)
        if step in steps
    ]
    if (edges.lfsr > UNSURE_LFSR).any():
        entries.append(stroke(f"lfsr over {UNSURE_LFSR}", INK, 0.6, _DASHED))
    return entries
