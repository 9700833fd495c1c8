"""One contrast's forest plot and volcano plot.

They are drawn here for print. The page's script draws the volcano's names where
`screen_volcano` puts them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from q2_arc._records.changes import RATE
from q2_arc._report.figures import palette, style
from q2_arc._report.figures.labels import label_points, place_labels

#: The name and the colour of each kind of point, in the order of drawing.
KINDS = {
    "uncalled": ("Not called", palette.MUTED),
    "down": (f"Down, q ≤ {RATE}", palette.BLUE),
    "up": (f"Up, q ≤ {RATE}", palette.VERMILION),
}
ABSENT = "Absent from a group"
_FOREST_ROWS, _NAMES = 25, 12
_FOREST_MM = 120.0  # A column and a half, which leaves room for names of species.
# The page's volcano plot: its size and that of its names, in pixels.
_SCREEN, _SCREEN_TEXT = np.array([760, 400]), 11


@dataclass(frozen=True)
class Shown:
    """What the plots of one contrast show.

    Attributes
    ----------
    title, scale : str
        What is compared, and the title of the axis of changes.
    table : DataFrame
        The statistics, surest first, with each feature's ``label``.
    """

    title: str
    scale: str
    table: pd.DataFrame

    @property
    def kinds(self) -> np.ndarray:
        sign = np.where(self.table["estimate"] > 0, "up", "down")
        return np.where(self.table["q"] <= RATE, sign, "uncalled")

    @property
    def points(self) -> np.ndarray:
        return np.c_[self.table["estimate"], -np.log10(self.table["p"])]

    @property
    def limit(self) -> float:
        """The height that calls reach, or that a first one would need."""
        called = self.points[self.kinds != "uncalled", 1]
        return called.min() if len(called) else -np.log10(RATE / len(self.table))

    @property
    def ranges(self) -> np.ndarray:
        """Of the volcano's two axes, with room for names."""
        reach = 1.35 * np.abs(self.points[:, 0]).max() or 1
        top = 1.12 * max(self.points[:, 1].max(), self.limit)
        return np.array([[-reach, reach], [-0.02 * top, top]])

    @property
    def names(self) -> dict[int, str]:
        called = np.flatnonzero(self.kinds != "uncalled")[:_NAMES]
        return {k: style.shortened(self.table["label"].iloc[k]) for k in called}


def screen_volcano(shown: Shown) -> dict[str, Any]:
    """Its size and ranges, and for each name its row and its offset in pixels."""
    pixels, (low, high) = _SCREEN_TEXT / style.SMALL, shown.ranges.T
    marks = (shown.points - low) / (high - low) * _SCREEN / pixels
    labels = place_labels(
        marks,
        np.full(len(marks), 2.2),
        shown.names,
        [0, 0, *_SCREEN / pixels],
        np.empty((0, 2, 2)),
    )
    names = [
        {
            "row": label.mark,
            "text": label.text,
            "offset": pixels
            * ((label.box[:2] + label.box[2:]) / 2 - marks[label.mark]),
            "leader": label.leader is not None,
        }
        for label in labels
    ]
    return {
        "size": _SCREEN,
        "ranges": shown.ranges,
        "limit": shown.limit,
        "names": names,
    }


@style.journal_style()
def volcano(shown: Shown) -> Figure:
    figure, axes = _frame(shown, style.COLUMN_MM, 92)
    (x, y), (across, up) = shown.points.T, shown.ranges
    _draw_points(axes, shown, y, 7 if len(x) < 500 else 4)
    axes.axhline(shown.limit, color=palette.INK, lw=0.5, ls=(0, (3, 2)), zorder=1)
    axes.set(xlim=across, ylim=up, ylabel="$-\\log_{10} p$")
    axes.yaxis.label.set_parse_math(True)
    label_points(axes, x, y, shown.names, radii=1.6)
    return figure


@style.journal_style()
def forest(shown: Shown, level: float) -> Figure:
    """The surest features, in the order of their changes."""
    rows = shown.table[:_FOREST_ROWS].sort_values("estimate")
    shown = Shown(shown.title, f"{shown.scale}, with {100 * level:g}% interval", rows)
    figure, axes = _frame(shown, _FOREST_MM, 30 + 3.1 * len(rows))
    places = np.arange(len(rows))
    colours = [KINDS[kind][1] for kind in shown.kinds]
    axes.hlines(places, rows["lower"], rows["upper"], colours, lw=0.8)
    _draw_points(axes, shown, places, 10)
    axes.set_yticks(places, [style.shortened(name, 44) for name in rows["label"]])
    axes.set_ylim(-0.7, len(rows) - 0.3)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y", color=palette.FAINT, lw=0.4)
    axes.set_axisbelow(True)
    return figure


def _frame(shown: Shown, width_mm: float, height_mm: float) -> tuple[Figure, Axes]:
    """With a title, the axis of changes and a key."""
    figure = style.new_figure(width_mm, height_mm, "constrained")
    figure.suptitle(style.shortened(shown.title, 56), size=style.HEADING)
    # The second axes only keep room for the key.
    axes, key = figure.subplots(2, height_ratios=[height_mm, 6])
    # Not every font has subscript digits. The scale holds no text of the user's.
    axes.set_xlabel(shown.scale.replace("₂", "$_2$"), parse_math=True)
    axes.axvline(0, color=palette.GREY, lw=0.5, zorder=1)

    def entry(name: str, colour: str, marker: str, fill: str) -> Line2D:
        look: dict[str, Any] = {"ms": 3, "mew": 0.5, "mec": colour, "mfc": fill}
        return Line2D([], [], ls="", marker=marker, label=name, **look)

    entries = [
        entry(name, colour, "o", _fill(kind))
        for kind, (name, colour) in reversed(KINDS.items())
        if kind in shown.kinds
    ]
    if shown.table["absent"].any():
        entries.append(entry(ABSENT, palette.INK, "D", palette.WHITE))
    key.set_axis_off()
    spacing: dict[str, Any] = {
        "columnspacing": 0.6,
        "handletextpad": 0,
        "borderaxespad": 0.2,
    }
    figure.legend(handles=entries, loc="lower center", ncol=4, **spacing)
    return figure, axes


def _draw_points(axes: Axes, shown: Shown, y: np.ndarray, size: float) -> None:
    x, absent = shown.table["estimate"].to_numpy(), shown.table["absent"].to_numpy() > 0
    for kind, (_, colour) in KINDS.items():
        for marker, held in ("o", ~absent), ("D", absent):
            own = held & (shown.kinds == kind)
            look: dict[str, Any] = {
                "edgecolors": colour,
                "linewidths": 0.4,
                "zorder": 3,
            }
            axes.scatter(x[own], y[own], size, _fill(kind), marker=marker, **look)


def _fill(kind: str) -> str:
    return palette.WHITE if kind == "uncalled" else KINDS[kind][1]
