"""A measured load as an observation of the radius."""

import numpy as np

from q2_arc._models.arc.abundance.radius import LOAD_ERROR
from q2_arc._posterior.state import Stateful

OFFSET_SPREAD = 10.0


class Load(Stateful):
    """½ log load_i = log r_i − c + error, with c ~ N(0, OFFSET_SPREAD²).

    ``half_log`` is ½ log load, NaN where blank, in units that put c near 0. It and
    the radii are those of the first table.
    """

    STATE = ("offset",)

    def __init__(self, half_log: np.ndarray) -> None:
        self.half_log, self.offset = half_log, 0.0
        self._known = ~np.isnan(half_log)

    def log_radius(self) -> np.ndarray:
        return self.half_log + self.offset

    def update(self, rng: np.random.Generator, radius: np.ndarray) -> None:
        gaps = (np.log(radius) - self.half_log)[self._known]
        precision = len(gaps) / LOAD_ERROR**2 + OFFSET_SPREAD**-2
        mean = gaps.sum() / LOAD_ERROR**2 / precision
        self.offset = rng.normal(mean, precision**-0.5)

    def anchor(self) -> tuple[float, float]:
        """The precision and mean that c's prior gives log t, as c → c + log t."""
        return OFFSET_SPREAD**-2, -self.offset
