"""A run's kept arrays, which stay the same size however long it goes on."""

import numpy as np

from q2_arc._numerics.stats.rounding import rounded, rounded_rows, useful_bits
from q2_arc._posterior.draws import (
    LayerDraws,
    is_bulky,
    is_repeated,
    snapshot_positions,
)
from q2_arc._posterior.model import Kept, Layout
from q2_arc._posterior.state import Sampler

# From this rank on, loadings and factors are most of a posterior, and go by rows.
MANY_FACTORS = 32


class Keeper:
    """Keeps a draw every ``thin`` sweeps, counting from the first draw.

    Once ``thin`` has doubled, every other draw is out of step, and each new draw
    takes the place of the oldest of those. So a run can stop at any sweep with all
    its draws, and they are evenly spaced again when it has gone twice as far.

    Attributes
    ----------
    times : list of int
        The sweep of the draw in each slot.
    """

    def __init__(self, layout: Layout, draws: LayerDraws, times: np.ndarray) -> None:
        self._layout, self._count = layout, layout.settings.draws
        self._bits = useful_bits(len(layout.study.sample_ids))
        self._positions = snapshot_positions(self._count)
        self.thin, self.times = draws.thin, times.tolist()
        self._first = (
            self.times[0] if self.times else layout.settings.warmup + self.thin
        )
        self._arrays = dict(draws.arrays)
        self._snapped = times[self._arrays.pop("snapshots", [])].tolist()
        # Those that it was given belong to another fit, and are copied before a change.
        self._borrowed = set(self._arrays)
        # An older fit may lack an array, and cannot make up its earlier draws.
        self._repeated = [
            kept
            for kept in layout.kept
            if is_repeated(kept.axes) and (kept.name in self._arrays or not self.times)
        ]

    @property
    def last(self) -> int:
        """The sweep at which the draws are all kept, and evenly spaced."""
        return self._first + (self._count - 1) * self.thin

    def is_due(self, sweep: int) -> bool:
        return sweep >= self._first and (sweep - self._first) % self.thin == 0

    def keep(self, sampler: Sampler, sweep: int) -> None:
        """Keep the sampler's values as a draw, and as a snapshot if one is due."""
        if (sweep - self._first) // self.thin in self._positions:
            count, spacing = len(self._positions), self._positions.step * self.thin
            slot = self._take_slot(self._snapped, count, spacing, sweep, set())
            self._write("snapshot", count, slot, sampler)
        spared = set(self._snapped)
        slot = self._take_slot(self.times, self._count, self.thin, sweep, spared)
        self._write("draw", self._count, slot, sampler)

    def keep_totals(self, sampler: Sampler) -> None:
        """Read the arrays that sum up the whole run, if it has all its draws."""
        for kept in self._layout.kept:
            if not is_repeated(kept.axes) and len(self.times) == self._count:
                self._arrays[kept.name] = np.array(kept.value(sampler), kept.dtype)

    def draws(self) -> LayerDraws:
        """What has been kept, in order of time. It changes if the run goes on."""
        orders = {"draw": np.argsort(self.times), "snapshot": np.argsort(self._snapped)}
        arrays = dict(self._arrays)
        for kept in self._repeated if self.times else ():
            order = orders[kept.axes[0]]
            arrays[kept.name] = values = arrays[kept.name][: len(order)]
            if (np.diff(order) < 0).any():
                values[:] = values[order]
        self.times.sort()
        self._snapped.sort()
        snapshots = np.searchsorted(self.times, self._snapped) if self.times else None
        return LayerDraws(self.thin, arrays, snapshots=snapshots)

    def _take_slot(
        self, times: list[int], count: int, spacing: int, sweep: int, spared: set[int]
    ) -> int:
        """An empty one, or else that of the oldest time that is out of step."""
        if len(times) < count:
            times.append(sweep)
            return len(times) - 1
        stale = (t for t in times if (t - self._first) % spacing and t not in spared)
        slot = times.index(min(stale))
        times[slot] = sweep
        return slot

    def _write(self, axis: str, slots: int, slot: int, sampler: Sampler) -> None:
        for kept in (each for each in self._repeated if each.axes[0] == axis):
            values, array = np.asarray(kept.value(sampler)), self._arrays.get(kept.name)
            if kept.name in self._borrowed:
                array = np.array(array)
                self._borrowed.remove(kept.name)
            array = self._arrays[kept.name] = _widened(array, kept, slots, values)
            if values.shape != array.shape[1:]:
                array[slot] = kept.fill
            array[slot, ...][tuple(map(slice, values.shape))] = values
            if is_bulky(kept.axes):  # The first draw is never replaced.
                array[slot] = self._rounded(kept, array[slot], array[0])

    def _rounded(self, kept: Kept, values: np.ndarray, first: np.ndarray) -> np.ndarray:
        if kept.axes[-1] == "factor" and values.shape[-1] >= MANY_FACTORS:
            return rounded_rows(values, first, self._bits)
        # Over a few terms, errors do not average out as they do over factors.
        return rounded(values, first, self._bits + ("term" in kept.axes))


def _widened(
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
