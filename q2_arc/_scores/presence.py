"""Each feature's chance of being present: a probit regression, given its sample.

Beside the design it has the sample's richness and its offset of abundance, so that
features do not look linked because some samples show more of everything.
"""

import numpy as np
from scipy import sparse, special

from q2_arc._scores.amounts import places, spread_out
from q2_arc._scores.frame import Frame
from q2_arc._scores.regression import Columns, Regression

# A standardised covariate, or a subject, moves the probit by about 2 at most.
_RIDGE, _STEPS = 0.25, 6
# Functions of the probit are looked up on this grid.
_LIMIT, _POINTS_PER_UNIT = 5, 128
GRID = np.linspace(-_LIMIT, _LIMIT, 2 * _LIMIT * _POINTS_PER_UNIT + 1)
# The slope and the curvature of −log Φ(−x).
HAZARD = np.exp(-(GRID**2) / 2 - special.log_ndtr(-GRID)) / np.sqrt(2 * np.pi)
CURVATURE = (HAZARD * (HAZARD - GRID)).astype(np.float32)
_SPLITS = 8
# Of a sample's total. It may be a shuffled sample's only feature.
_MOST_SHARE = 0.999


def on_grid(probits: np.ndarray) -> np.ndarray:
    """The position of the nearest point of ``GRID``."""
    places = probits * np.float32(_POINTS_PER_UNIT) + np.float32(len(GRID) / 2)
    return np.clip(places, 0, len(GRID) - 1, out=places).astype(np.intp)


def regress_presence(
    logs: sparse.csc_matrix, totals: np.ndarray, columns: Columns
) -> Regression:
    """The last of the ``columns`` is the offset, and ``totals`` sum the amounts.

    A dominant feature lowers the offset by being there. So each feature is given the
    offset that its sample would have had without it.
    """
    shares = np.minimum(np.exp(logs.data) / totals[logs.indices], _MOST_SHARE)
    own = spread_out(logs, -np.log1p(-shares))
    present, falling = places(logs), -HAZARD.astype(np.float32)
    share = (np.diff(logs.indptr) + 0.5) / (logs.shape[0] + 1)
    fit = Regression(columns, special.ndtri(share), _RIDGE, own)
    for _ in range(_STEPS):
        probits = fit.fitted()
        probits[present] *= -1
        at = on_grid(probits)
        slopes = falling.take(at, mode="wrap")
        slopes[present] *= -1
        fit.step(slopes, CURVATURE.take(at, mode="wrap"))
    return fit


def draw_richness(
    cells: sparse.csc_matrix, frame: Frame, rng: np.random.Generator
) -> np.ndarray:
    """A standardised draw of how rich each sample is, beyond what its design says.

    The root of the count of features is a noisy reading of it, whose noise shows in
    the differences of random halves. As with the offsets of abundance, it takes a
    draw from the posterior to leave unrelated features uncorrelated.
    """
    present = cells.copy()
    present.data[:] = 1
    roots = np.sqrt(present @ np.ones((cells.shape[1], 1)) + 0.5)
    halves = present @ rng.choice([-1.0, 1.0], (cells.shape[1], _SPLITS)) / (2 * roots)
    seen, halves = frame.residuals(roots)[:, 0], frame.residuals(halves)
    total, noise = np.mean(seen**2), np.mean(halves**2)
    if total <= noise or total < 1e-12:
        return np.zeros(len(seen))
    reliability = 1 - noise / total
    unknown = frame.residuals(frame.noise(halves[:, 0], rng)[:, None])[:, 0]
    drawn = np.sqrt(reliability / total) * seen
    return drawn + np.sqrt(1 - reliability) * unknown / max(unknown.std(), 1e-9)
