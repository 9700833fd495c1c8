"""The whole state of one layer of one chain."""

from dataclasses import dataclass, field

import numpy as np

from q2_arc._model.state import Record


@dataclass
class RunState:
    """Arrays and JSON values, from which a run goes on as if it had never stopped.

    Attributes
    ----------
    purpose : str
        A digest of the study and the settings that it is a run of.
    seed, number, layer
        Which run it is.
    thin : int
        Sweeps between kept draws, so far.
    next_draw : int
        The number of sweeps at which the next draw will be kept.
    sweeps, draws : int
        How many have been made, and how many are kept.
    sampler : dict
        The state that its parts declare, generators included. It is empty before
        the start.
    kept : dict
        The kept arrays, with room for the draws to come.
    """

    purpose: str
    seed: int
    number: int
    layer: str
    thin: int
    next_draw: int
    sweeps: int = 0
    draws: int = 0
    finished: bool = False
    sampler: Record = field(default_factory=dict)
    kept: dict[str, np.ndarray] = field(default_factory=dict)
