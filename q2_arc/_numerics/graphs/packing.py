"""The pieces of a graph on one sheet: in rows, from the largest down."""

from typing import Any

import numpy as np

from q2_arc._numerics.graphs.layout import Layout

_BETWEEN = 0.8  # Pieces stand a little farther apart than their nodes may.
_LEAST_OF_ROW = 0.4  # A piece much lower than its row starts another.
_NARROW = 0.8  # Such a piece has all its names to its right.


def pack(
    layout: Layout, aspect: float, names: Any = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' places and the sheet's size, as large as can be within this shape.

    ``aspect`` is its height over its width. ``names`` is each piece's room for them: to
    the right of a narrow piece, and half to each side of another. y runs upwards.
    """
    sizes = np.array([layout.points[piece].max(axis=0) for piece in layout.pieces])
    names = np.broadcast_to(names, len(sizes))
    cells = sizes + _BETWEEN + np.outer(names, [1, 0])
    widest, square = cells[:, 0].max(), np.sqrt(cells.prod(axis=1).sum() / aspect)
    options = []
    for width in max(widest, square) * np.geomspace(1, 2, 15):
        rows = _rows(cells, width)
        height = sum(cells[row, 1].max() for row in rows)
        options.append((max(width, height / aspect), width, height, rows))
    _, width, height, rows = min(options, key=lambda option: option[0])
    points, top = np.empty_like(layout.points), height
    for row in rows:
        tall, spare = cells[row, 1].max(), width - cells[row, 0].sum()
        gap = min(spare / len(row), _BETWEEN)
        left = (spare - gap * (len(row) - 1)) / 2
        for k in row:
            piece = layout.pieces[k]
            before = _BETWEEN / 2 + names[k] / 2 * (sizes[k, 0] > _NARROW)
            corner = [left + before, top - (tall + sizes[k, 1]) / 2]
            points[piece] = layout.points[piece] + corner
            left += cells[k, 0] + gap
        top -= tall
    return points, np.array([width, height])


def _rows(cells: np.ndarray, width: float) -> list[list[int]]:
    rows: list[list[int]] = []
    used, tall = np.inf, 0.0
    for k, (wide, high) in enumerate(cells.tolist()):
        if used + wide > width or high < _LEAST_OF_ROW * tall:
            rows.append([])
            used, tall = 0.0, high
        rows[-1].append(k)
        used, tall = used + wide, max(tall, high)
    return rows
