"""Radial basis functions over space, time or both."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from q2_arc._study.design.variables import standardise
from q2_arc._study.messages import cells
from q2_arc._study.metadata import labels, to_numbers

# Scaled distances that differ by less are ties, which go to the first sample.
# Without this, rounding error would move the knots of a regular grid.
_TIE = 1e-5
# A function is left out if the others leave less than this share of its spread.
_REDUNDANT = 0.01


@dataclass(frozen=True)
class Basis:
    """Gaussian functions h_l(s) = exp(−‖s − knot_l‖² / 2 width_l²).

    A location s is the columns less ``centre``, over ``spread``. Where
    ``geographic``, latitude and longitude first become a point on the unit
    sphere, so that distance is the chord and has no seam at the date line.
    """

    columns: tuple[str, ...]
    geographic: bool
    centre: np.ndarray
    spread: np.ndarray
    knots: np.ndarray
    widths: np.ndarray

    def evaluate(self, metadata: pd.DataFrame) -> np.ndarray:
        """The (samples, L) values of the functions."""
        points = _points(metadata, self.columns, self.geographic)
        distances = _distances((points - self.centre) / self.spread, self.knots)
        return np.exp(-0.5 * (distances / self.widths) ** 2)


def learn_basis(
    metadata: pd.DataFrame, columns: tuple[str, ...], size: int, geographic: bool
) -> Basis:
    """Up to ``size`` functions that cover the samples.

    Each column counts equally, whatever its unit. Each function is as wide as
    the gap to the nearest knot, so they are finer where knots are denser.
    """
    points = _points(metadata, columns, geographic)
    centre, spread = points.mean(axis=0), points.std(axis=0)
    plain = columns[2:] if geographic else columns
    for name, values in zip(plain, points.T[3 * geographic :], strict=True):
        standardise(values, name)
    if geographic:
        spread[:3] = np.linalg.norm(spread[:3]) / np.sqrt(2)
        if spread[0] < 1e-12:
            raise ValueError(
                f"{columns[0]!r} and {columns[1]!r} give the same place for every "
                "sample that is kept. Leave them out of basis_columns."
            )
    knots = _knots((points - centre) / spread, size)
    if len(knots) == 1:
        widths = np.array([np.sqrt(len(columns))])
    else:
        widths = np.sort(_distances(knots, knots))[:, 1]
    basis = Basis(columns, geographic, centre, spread, knots, widths)
    needed = _independent(basis.evaluate(metadata))
    return replace(basis, knots=knots[needed], widths=widths[needed])


def read_coordinates(metadata: pd.DataFrame, columns: tuple[str, ...]) -> np.ndarray:
    """The (samples, columns) values of the basis columns."""
    return np.column_stack([to_numbers(metadata[name]) for name in columns])


def _points(
    metadata: pd.DataFrame, columns: tuple[str, ...], geographic: bool
) -> np.ndarray:
    points = read_coordinates(metadata, columns)
    if not geographic:
        return points
    for i, (role, low, high) in enumerate(
        [("latitude", -90, 90), ("longitude", -180, 360)]
    ):
        bad = labels(metadata[columns[i]][(points[:, i] < low) | (points[:, i] > high)])
        if len(bad):
            raise ValueError(
                f"With geographic, {columns[i]!r} is read as {role}, from {low} to "
                f"{high} degrees, but it has {cells(bad.items())}. Give latitude "
                "first in basis_columns, then longitude."
            )
    latitude, longitude = np.radians(points[:, :2].T)
    ring = np.cos(latitude)
    sphere = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.column_stack([*sphere, points[:, 2:]])


def _distances(points: np.ndarray, knots: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - knots, axis=2)


def _closest(distances: np.ndarray) -> np.ndarray:
    """The first position, along the last axis, that ties with the smallest."""
    return np.argmax(distances <= distances.min(axis=-1, keepdims=True) + _TIE, -1)


def _knots(points: np.ndarray, size: int) -> np.ndarray:
    """Sampled locations near the centres of k-means, started far apart."""
    chosen = [_closest(-np.linalg.norm(points, axis=1))]
    gap = np.linalg.norm(points - points[chosen[0]], axis=1)
    while len(chosen) < size and gap.max() > 10 * _TIE:
        chosen.append(_closest(-gap))
        gap = np.minimum(gap, np.linalg.norm(points - points[chosen[-1]], axis=1))
    centres = points[chosen]
    for _ in range(20):
        owner = _closest(_distances(points, centres))
        groups = [points[owner == knot] for knot in np.unique(owner)]
        centres = np.array([group.mean(axis=0) for group in groups])
    return np.array(
        [
            group[_closest(np.linalg.norm(group - centre, axis=1))]
            for group, centre in zip(groups, centres, strict=True)
        ]
    )


def _independent(values: np.ndarray) -> np.ndarray:
    """The functions that the intercept and the earlier ones do not nearly give."""
    centred = values - values.mean(axis=0)
    span = np.empty((len(values), 0))
    kept = []
    for position, column in enumerate(centred.T):
        rest = column - span @ (span.T @ column)
        if np.linalg.norm(rest) > _REDUNDANT * np.linalg.norm(column):
            span = np.column_stack([span, rest / np.linalg.norm(rest)])
            kept.append(position)
    return np.array(kept, int)
