"""Filling a run's kept arrays, as their declarations say."""

import numpy as np

from q2_arc._model.description import Kept, Layout
from q2_arc._model.draws import snapshot_positions
from q2_arc._model.state import Sampler

Arrays = dict[str, np.ndarray]
_REPEATED = (("draw",), ("snapshot",))


def keep_draw(arrays: Arrays, layout: Layout, sampler: Sampler, draw: int) -> None:
    """Keep the sampler's values as that draw, and as a snapshot if one is due."""
    count = layout.settings.draws
    due = {"draw": range(count), "snapshot": snapshot_positions(count)}
    for kept in layout.kept:
        if kept.axes[:1] in _REPEATED and draw in (positions := due[kept.axes[0]]):
            values = np.asarray(kept.value(sampler))
            array = _with_room(arrays.get(kept.name), kept, len(positions), values)
            slot = positions.index(draw)
            if values.shape != array.shape[1:]:
                array[slot] = kept.fill
            array[slot, ...][tuple(map(slice, values.shape))] = values
            arrays[kept.name] = array


def keep_totals(arrays: Arrays, layout: Layout, sampler: Sampler) -> None:
    """Keep the arrays that are read only once."""
    for kept in layout.kept:
        if kept.axes[:1] not in _REPEATED:
            arrays[kept.name] = np.array(kept.value(sampler), kept.dtype)


def halve(arrays: Arrays, layout: Layout) -> int:
    """Move every other draw and snapshot to the front; return the draws left."""
    for values in (arrays[k.name] for k in layout.kept if k.axes[:1] in _REPEATED):
        for slot in range(1, (len(values) + 1) // 2):
            values[slot] = values[2 * slot]
    return (layout.settings.draws + 1) // 2


def _with_room(
    array: np.ndarray | None, kept: Kept, slots: int, values: np.ndarray
) -> np.ndarray:
    """The array so far, widened if ``values`` is the longest yet along an axis."""
    if array is None:
        return np.full((slots, *values.shape), kept.fill, kept.dtype)
    lacking = [
        (0, max(needed - length, 0))
        for needed, length in zip((slots, *values.shape), array.shape, strict=True)
    ]
    if any(more for _, more in lacking):
        return np.pad(array, lacking, constant_values=kept.fill)
    return array
