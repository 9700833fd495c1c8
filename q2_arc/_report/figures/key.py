"""A key that flows across the foot of a figure, in axes whose unit is a point."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.path import Path

from q2_arc._report.figures.palette import MUTED
from q2_arc._report.figures.style import SMALL, shortened, text_width

_LINE, _AFTER_MARK, _AFTER_ENTRY = 9.5, 2.5, 7.0
_BOLD = 1.18  # How much wider bold text can be.


@dataclass(frozen=True)
class Entry:
    """A text, after a mark of some ``width`` that ``draw(axes, x, y)`` makes."""

    text: str
    width: float = 0.0
    draw: Callable[[Axes, float, float], Any] = lambda axes, x, y: None


Key = Sequence[
    tuple[str, Sequence[Entry]]
]  # Each group has a title, and starts a line.


def marker(outline: Any) -> Path:
    """A shape of `palette`, as matplotlib takes it."""
    return (
        Path.unit_circle()
        if outline is None
        else Path([*outline, outline[0]], closed=True)
    )


def dot(text: str, colour: str, outline: Any = None, radius: float = 2.4) -> Entry:
    def draw(axes: Axes, x: float, y: float) -> None:
        size = 2 * radius * np.abs(marker(outline).vertices).max()
        style = {"mfc": colour, "mec": MUTED, "mew": 0.3, "ms": size}
        axes.plot(x + radius, y, marker=marker(outline), clip_on=False, **style)

    return Entry(shortened(text, 30), 2 * radius, draw)


def stroke(text: str, colour: str, width: float = 0.9, style: Any = "-") -> Entry:
    def draw(axes: Axes, x: float, y: float) -> None:
        look = {"color": colour, "lw": width, "ls": style, "solid_capstyle": "butt"}
        axes.plot([x, x + 10], [y, y], **look)

    return Entry(text, 10, draw)


def ramp(scale: ScalarMappable) -> list[Entry]:
    """A bar of colours between its two ends."""

    def draw(axes: Axes, x: float, y: float) -> None:
        edges = np.linspace(x, x + 56, 33), [y - 2.5, y + 2.5]
        steps = np.linspace(0, 1, 32)[None]
        axes.pcolormesh(*edges, steps, cmap=scale.cmap, edgecolors="face", lw=0.1)

    low, high = (f"{end:.3g}".replace("-", "−") for end in scale.get_clim())
    return [Entry(low), Entry(high, 56, draw)]


def key_height(key: Key, width: float) -> float:
    return _LINE * max((line + 1.3 for line, *_ in _flow(key, width)), default=0)


def draw_key(axes: Axes, key: Key, width: float) -> None:
    """From the axes' lower left corner."""
    top = key_height(key, width)
    for line, x, entry, is_title in _flow(key, width):
        y = top - _LINE * (line + 0.7)
        entry.draw(axes, x, y)
        x += entry.width + _AFTER_MARK * bool(entry.width)
        weight = "bold" if is_title else "normal"
        axes.text(x, y - 0.35 * SMALL, entry.text, size=SMALL, weight=weight)


def _flow(key: Key, width: float) -> Iterator[tuple[int, float, Entry, bool]]:
    line = -1
    for title, entries in key:
        line, x = line + 1, 2.0
        titles = [Entry(shortened(title, 30))] if title else []
        for k, entry in enumerate([*titles, *entries]):
            is_title = k < len(titles)
            wide = text_width(entry.text) * (_BOLD if is_title else 1)
            wide += entry.width + _AFTER_MARK * bool(entry.width)
            if k and x + wide > width - 2:
                line, x = line + 1, 2.0
            yield line, x, entry, is_title
            x += wide + _AFTER_ENTRY
