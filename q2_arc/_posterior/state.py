"""A sampler's state as a plain record."""

from abc import ABC, abstractmethod
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from q2_arc._numerics.runtime.threads import Crew

# Arrays and JSON values, by dotted name.
Record = dict[str, Any]


class Stateful:
    """A part that names, in ``STATE``, all that one sweep hands to the next.

    A name, which may be dotted, leads to an array, a number, a NumPy generator,
    another such part or a tuple of them, or None for a part that is not in use.
    Files store each under its name, or under the key that ``KEYS`` gives for it.
    """

    STATE: ClassVar[tuple[str, ...]] = ()
    KEYS: ClassVar[dict[str, str]] = {}

    def record(self) -> Record:
        """A copy of the state."""
        record: Record = {}
        for name in self.STATE:
            value, key = attrgetter(name)(self), self.KEYS.get(name, name)
            if isinstance(value, Stateful | tuple):
                for path, part in _parts(key, value):
                    record |= {path + k: v for k, v in part.record().items()}
            elif isinstance(value, np.random.Generator):
                record[key] = value.bit_generator.state
            elif isinstance(value, np.ndarray):
                record[key] = value.copy()
            elif value is not None:
                record[key] = value.item() if isinstance(value, np.generic) else value
        return record

    def restore(self, record: Record, prefix: str = "") -> None:
        """Take up what `record` gave, in a part that was built as that one was.

        An array is filled in place, since others may share it. Kernels check no
        bounds, so one of another shape is refused.
        """
        for name in self.STATE:
            value, key = attrgetter(name)(self), prefix + self.KEYS.get(name, name)
            if isinstance(value, Stateful | tuple):
                for path, part in _parts(key, value):
                    part.restore(record, path)
            elif isinstance(value, np.random.Generator):
                value.bit_generator.state = record[key]
            elif isinstance(value, np.ndarray):
                if value.shape != record[key].shape:
                    raise ValueError(f"{key} should have the shape {value.shape}")
                value[...] = record[key]
            elif value is not None:
                self._set(name, record[key])

    def _set(self, name: str, value: Any) -> None:
        path, _, last = name.rpartition(".")
        setattr(attrgetter(path)(self) if path else self, last, value)


def _parts(name: str, value: Stateful | tuple) -> list[tuple[str, Stateful]]:
    """Each part under a name, with the prefix of its entries in a record."""
    if isinstance(value, Stateful):
        return [(f"{name}.", value)]
    return [(f"{name}.{place}.", part) for place, part in enumerate(value)]


class Sampler(Stateful, ABC):
    """One layer of one chain."""

    @abstractmethod
    def sweep(self, crew: Crew) -> None:
        """Update everything once."""

    def rest(self) -> Record:
        """The state, less whatever `wake` can work out or may draw afresh.

        A run passes through these two wherever it could finish, whether or not it
        does. So a finished run is small, and still goes on as an unbroken one would.
        """
        return self.record()

    def wake(self, record: Record) -> None:
        """Take up what `rest` gave, in a new sampler."""
        self.restore(record)
