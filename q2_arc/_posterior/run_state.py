"""Where one layer of one chain has got to."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class RunState:
    """What a run needs beside its draws, to go on as if it had never stopped.

    Attributes
    ----------
    sweeps : int
        How many it has made, warm-up included.
    times : integer array
        The number of sweeps at which each of its draws was kept.
    finished : bool
        Whether it has done all that was asked of it.
    restarted : bool
        Whether it was taken up from a draw, for want of a state.
    sampler : dict
        The state that its parts declare, generators included. It is empty until a
        sampler has been started.
    """

    sweeps: int = 0
    times: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    finished: bool = False
    restarted: bool = False
    sampler: dict[str, Any] = field(default_factory=dict)
