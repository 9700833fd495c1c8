"""Names beside their marks: none overlaps a mark or a name, and none is cut.

A box is (left, bottom, right, top), and a line is its two ends. A name stands right
beside its mark or has a leader to it, and keeps clear of all other marks and leaders.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from q2_arc._report.figures.palette import INK
from q2_arc._report.figures.style import SMALL, text_width

# Level and upright first, which wins a tie.
_ANGLES = np.radians(sorted(range(0, 360, 10), key=lambda a: (a % 90 > 0, a % 180 > 0)))
_DIRECTIONS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
_GAP = 1.2  # Between a mark and its name.
_CLEAR = 2.2  # How much farther from the name any other mark must be.
_AROUND = _CLEAR * np.array([-1, -1, 1, 1])  # And so must any other leader.
_LEADERS = (6, 11, 17, 25, 35, 48, 64, 84, 110, 140, 175, 215, 260)
_LINE_HEIGHT = 1.2  # In ems, which holds accents and descenders.
# The first few names matter most, so their leaders may be long, and as a last resort
# pass over other marks. More of those would be a tangle.
_FAR_NAMES, _NEAR = 12, 25
_TRIES, _FEW_LEFT_OUT = 6, 15
# What a place costs, in points of leader: for a line that the name or its leader
# crosses, and for a mark on its leader.
_PER_LINE, _PER_MARK = 5.0, 250.0


@dataclass(frozen=True)
class Label:
    mark: int
    text: str
    box: np.ndarray
    leader: np.ndarray | None
    cost: float


def label_points(
    axes: Axes,
    x: Any,
    y: Any,
    names: Mapping[int, str],
    radii: Any = 1.5,
    lines: Any = (),
) -> list[int]:
    """Name points of a plot, in the order of ``names``, and return those that fitted.

    Call it last, once the limits and the legend are set: it fixes the figure's layout.
    ``x`` and ``y`` are all the points, which names keep off. ``lines`` are pairs of
    ends in data coordinates, which they avoid if they can.
    """
    figure: Any = axes.figure
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    axes.set_autoscale_on(False)
    unit = 72 / figure.dpi

    def in_points(places: Any) -> np.ndarray:
        return unit * axes.transData.transform(np.reshape(places, (-1, 2)))

    others = [*axes.texts, *filter(None, [axes.get_legend()])]
    labels = place_labels(
        in_points(np.c_[x, y]),
        np.broadcast_to(radii, len(x)),
        names,
        unit * axes.bbox.extents,
        in_points(lines).reshape(-1, 2, 2),
        [unit * other.get_window_extent().extents for other in others],
    )
    back = axes.transData.inverted()
    draw_labels(
        axes, labels, in_points(np.c_[x, y]), lambda p: back.transform(p / unit)
    )
    return [label.mark for label in labels]


def draw_labels(
    axes: Axes, labels: list[Label], marks: np.ndarray, to_data: Any = np.asarray
) -> None:
    """Each is anchored at its end nearest its mark, in case another font is used."""
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0}
    for label in labels:
        left, bottom, right, top = label.box
        at = marks[label.mark, 0]
        third = (right - left) / 3
        side = (
            "left" if at < left + third else "right" if at > right - third else "center"
        )
        x = {"left": left, "right": right, "center": (left + right) / 2}[side]
        x, y = to_data(np.array([x, (bottom + top) / 2 - 0.27 * SMALL]))
        axes.text(x, y, label.text, size=SMALL, ha=side, bbox=backing, zorder=5)
    leaders = [to_data(label.leader) for label in labels if label.leader is not None]
    # A white margin tells a leader from an edge.
    for colour, width, layer in ("white", 1.2, 2.5), (INK, 0.35, 4):
        collection = LineCollection(leaders, colors=colour, linewidths=width)
        collection.set_zorder(layer)
        axes.add_collection(collection, autolim=False)


def place_labels(
    marks: np.ndarray,
    radii: np.ndarray,
    names: Mapping[int, str],
    bounds: Any,
    lines: np.ndarray,
    taken: Any = (),
) -> list[Label]:
    """Give each name in turn its cheapest free place, or leave it out.

    If only a few are left out, it is tried again with those first. That is kept if it
    names more, and none of the first few is the worse for it.
    """
    far, blocked = list(names)[:_FAR_NAMES], np.reshape(taken, (-1, 4))
    order = list(names)
    best: dict[int, Label] = {}
    for _ in range(_TRIES):
        sheet = _Sheet(marks, radii, np.asarray(bounds), lines, blocked)
        tried = ((mark, sheet.add(mark, names[mark], mark in far)) for mark in order)
        found = {mark: label for mark, label in tried if label is not None}
        if len(found) > len(best) and all(_as_clear(found, best, m) for m in far):
            best = found
        if not 0 < len(names) - len(found) <= _FEW_LEFT_OUT:
            break
        order.sort(key=found.__contains__)
    return [best[mark] for mark in names if mark in best]


def _as_clear(found: dict[int, Label], before: dict[int, Label], mark: int) -> bool:
    if mark not in before:
        return True
    return mark in found and found[mark].cost < before[mark].cost + _PER_MARK / 2


class _Sheet:
    """What is drawn so far."""

    def __init__(
        self,
        marks: np.ndarray,
        radii: np.ndarray,
        bounds: np.ndarray,
        lines: np.ndarray,
        boxes: np.ndarray,
    ) -> None:
        self.marks, self.radii, self.bounds = marks, radii, bounds
        self.lines, self.boxes, self.leaders = lines, boxes, np.empty((0, 2, 2))
        self._spans = np.c_[lines.min(axis=1), lines.max(axis=1)]

    def add(self, mark: int, text: str, far: bool) -> Label | None:
        size = np.array([text_width(text), _LINE_HEIGHT * SMALL])
        best, least = None, np.inf if far else 2 * _NEAR
        for length in (0, *_LEADERS):
            if length >= least or (length > _NEAR and not far):
                break
            boxes, leaders, costs = self._places(mark, size, length)
            if len(costs) and costs.min() < least:
                k, least = costs.argmin(), costs.min()
                best = Label(
                    mark, text, boxes[k], leaders[k] if length else None, least
                )
        if best is not None:
            self.boxes = np.vstack([self.boxes, best.box])
            if best.leader is not None:
                self.leaders = np.concatenate([self.leaders, best.leader[None]])
        return best

    def _places(self, mark: int, size: np.ndarray, length: float) -> tuple[Any, ...]:
        """The free boxes at this length of leader, their leaders, and their costs."""
        centre, radius = self.marks[mark], self.radii[mark]
        ends = centre + (radius + _GAP + length) * _DIRECTIONS
        middles = ends + np.sign(_DIRECTIONS.round(6)) * size / 2 * [1, 0]
        middles[:, 1] += np.clip(2 * _DIRECTIONS[:, 1], -1, 1) * size[1] / 2
        boxes = np.c_[middles - size / 2, middles + size / 2]
        starts = centre + radius * _DIRECTIONS
        leaders = np.stack([starts, ends - 0.6 * _DIRECTIONS], axis=1)
        region = np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]
        near = _distances(region[None], self.marks)[0] < self.radii + _GAP + _CLEAR
        near[mark] = False
        marks, radii = self.marks[near], self.radii[near]

        free = (boxes[:, :2] >= self.bounds[:2]).all(axis=1)
        free &= (boxes[:, 2:] <= self.bounds[2:]).all(axis=1)
        free &= (_distances(boxes, marks) >= radii + _GAP + _CLEAR).all(axis=1)
        # Names on one line need a word's space between them, or they read as one.
        free &= ~_overlap(boxes + [-3, 0, 3, 0], self.boxes).any(axis=1)
        free &= ~_crossed(boxes + _AROUND, self.leaders).any(axis=1)
        if length:
            free &= ~_crossed(self.boxes + _AROUND, leaders).any(axis=0)
            free &= ~_intersect(leaders, self.leaders).any(axis=1)
        boxes, leaders = boxes[free], leaders[free]
        if not len(boxes):
            return boxes, leaders, np.empty(0)
        lines = self.lines[_overlap(region[None], self._spans)[0]]
        # Beyond a few lines, a name's white backing hides them whatever their number.
        costs = length + _PER_LINE * np.sqrt(_crossed(boxes, lines).sum(axis=1))
        if length:
            apart = np.linalg.norm(marks - centre, axis=1) > radii + radius
            met = _off_lines(leaders, marks[apart]) < radii[apart] + 0.6
            costs += _PER_MARK * met.sum(axis=1)
            costs += _PER_LINE * _intersect(leaders, lines).sum(axis=1)
        return boxes, leaders, costs


def _distances(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(box, point), which is 0 inside."""
    beyond = np.maximum(boxes[:, None, :2] - points, points - boxes[:, None, 2:])
    return np.linalg.norm(np.maximum(beyond, 0), axis=2)


def _overlap(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    before, after = (
        boxes[:, None, :2] < others[:, 2:],
        others[:, :2] < boxes[:, None, 2:],
    )
    return np.asarray((before & after).all(axis=2))


def _crossed(boxes: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """(box, line): their bounds overlap, and the line parts the box's corners."""
    along, half = lines[:, 1] - lines[:, 0], (boxes[:, 2:] - boxes[:, :2]) / 2
    offset = _cross((boxes[:, :2] + half)[:, None] - lines[:, 0], along)
    parted = np.abs(offset) <= half @ np.abs(along[:, ::-1]).T
    return parted & _overlap(boxes, np.c_[lines.min(axis=1), lines.max(axis=1)])


def _off_lines(lines: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(line, point): the distance between them."""
    along, offset = lines[:, 1:] - lines[:, :1], points - lines[:, :1]
    share = np.clip((offset * along).sum(axis=2) / (along**2).sum(axis=2), 0, 1)
    return np.linalg.norm(offset - share[..., None] * along, axis=2)


def _intersect(lines: np.ndarray, others: np.ndarray) -> np.ndarray:
    def parts(these: np.ndarray, those: np.ndarray) -> np.ndarray:
        along = these[:, 1:] - these[:, :1]
        first, second = (_cross(those[:, end] - these[:, :1], along) for end in (0, 1))
        return first * second < 0

    return parts(lines, others) & parts(others, lines).T


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
