"""Strata of samples in which each feature's scores have about the same moments.

A pair's null cumulants are sums over samples of products of such moments. Summing over
strata instead makes them cheap beside the correlations themselves.
"""

import heapq

import numpy as np

from q2_arc._scores.frame import Frame, Groups
from q2_arc._scores.margins import Margins

_CUTS = 64
# The samples are compared by this many features, of all prevalences.
_FEATURES, _AXES = 256, 8
# Within groups the moments are those of the scores themselves, which takes samples.
_FEWEST_IN_PART = 8


def find_strata(margins: Margins, frame: Frame) -> Groups:
    """Halve the groups, or the whole study, again and again where it varies most."""
    points, least = _points(margins, frame), _FEWEST_IN_PART if frame.is_grouped else 1
    levels = np.zeros(frame.samples, int)
    if frame.groupings:
        levels = frame.groupings[0].levels.copy()
    count = int(levels.max()) + 1
    waiting: list[tuple[float, int, np.ndarray, int]] = []

    def offer(level: int) -> None:
        members = np.flatnonzero(levels == level)
        if len(members) >= 2 * least:
            spread = points[members].var(axis=0) * len(members)
            entry = -float(spread.max()), level, members, int(spread.argmax())
            heapq.heappush(waiting, entry)

    most = count + _CUTS
    for level in range(count):
        offer(level)
    while waiting and count < most:
        _, level, members, axis = heapq.heappop(waiting)
        values = points[members, axis]
        cut = np.clip(np.sum(values < values.mean()), least, len(members) - least)
        levels[members[np.argsort(values, kind="stable")[cut:]]] = count
        offer(level)
        offer(count)
        count += 1
    return Groups(levels)


def _points(margins: Margins, frame: Frame) -> np.ndarray:
    """A place for each sample: its time, or else the main axes of its chances."""
    if frame.times is not None:
        return frame.times[:, None]
    by_count = np.argsort(np.diff(margins.ranks.indptr), kind="stable")
    probits = margins.probits[by_count[:: -(-len(by_count) // _FEATURES)]].T
    probits = frame.within(probits.astype(np.float32))
    return probits @ np.linalg.eigh(probits.T @ probits)[1][:, -_AXES:]
