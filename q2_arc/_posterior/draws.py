"""What a chain has kept."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from q2_arc._posterior.run_state import RunState

# A study's two designs, which name the layers of effects too.
LAYERS = ("abundance", "occurrence")
_MOST_SNAPSHOTS = 50


def snapshot_positions(draws: int) -> range:
    """The evenly spaced draws at which the largest arrays are kept too."""
    return range(0, draws, -(-draws // _MOST_SNAPSHOTS))


def is_repeated(axes: tuple[str, ...]) -> bool:
    """Whether an array of these axes is kept again and again, or sums up a run."""
    return axes[:1] in (("draw",), ("snapshot",))


def is_bulky(axes: tuple[str, ...]) -> bool:
    """Whether it has a dense matrix for each draw. Such are rounded and compressed."""
    return is_repeated(axes) and len(axes) > 2 and "edge" not in axes


@dataclass(frozen=True, init=False)
class LayerDraws:
    """The kept arrays of one layer of one chain, which read as attributes.

    Each is declared in a ``kept.py``. One that this chain lacks reads as None.
    Beside them, ``snapshots`` says which draws the snapshots belong to.

    Attributes
    ----------
    thin : int
        Sweeps between kept draws.
    arrays : dict
        Those that it holds, by name.
    """

    thin: int
    arrays: dict[str, np.ndarray]
    # The name of every `Kept`, so that a misspelt one is an error, and not None.
    declared: ClassVar[set[str]] = set()

    def __init__(
        self,
        thin: int,
        arrays: dict[str, np.ndarray] | None = None,
        **more: np.ndarray | None,
    ) -> None:
        given = {**(arrays or {}), **more}
        held = {name: values for name, values in given.items() if values is not None}
        vars(self).update(thin=thin, arrays=held)

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("arrays", ()):
            return self.arrays[name]
        if name in self.declared:
            return None
        raise AttributeError(f"No model keeps an array named {name!r}.")

    @property
    def rank(self) -> int:
        return self.arrays["loadings"].shape[2] if "loadings" in self.arrays else 0


@dataclass(frozen=True)
class Chain:
    """Every layer of one chain. The seed and the number key its random streams.

    A chain from a file of version 1 has no ``states``.
    """

    seed: int
    number: int
    layers: dict[str, LayerDraws]
    states: dict[str, RunState] = field(default_factory=dict)
