"""The variables of a formula: metadata columns as levels or as scaled numbers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from q2_arc._study.messages import cells, listing
from q2_arc._study.metadata import labels, positions, to_numbers

_FUNCTIONS = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
}
TRANSFORMS = ("C", "center", "scale", *_FUNCTIONS)


class Source(NamedTuple):
    """A metadata column, and the transform that a formula puts on it."""

    column: str
    transform: str = ""

    def numbers(self, metadata: pd.DataFrame) -> np.ndarray:
        """The column's numbers after a logarithm or a root."""
        values = to_numbers(metadata[self.column])
        with np.errstate(all="ignore"):
            values = _FUNCTIONS.get(self.transform, np.asarray)(values)
        bad = labels(metadata[self.column][~np.isfinite(values)])
        if len(bad):
            raise ValueError(
                f"{self.transform}({self.column}) is undefined for {cells(bad.items())}"
                ". Leave the transform out, or use log1p or sqrt, which accept 0."
            )
        return values


@dataclass(frozen=True)
class Variable:
    """What was learned about a source from the fitted samples.

    A categorical one has ``levels``, the reference first. A numeric one has a
    mean, ``centre``, and a standard deviation, ``spread``.
    """

    source: Source
    levels: tuple[str, ...] = ()
    centre: float = 0.0
    spread: float = 1.0

    @property
    def unit(self) -> float:
        """One standard deviation, in the units that effects are reported in."""
        return 1.0 if self.source.transform == "scale" else self.spread

    @property
    def offset(self) -> float:
        """How many standard deviations the mean lies above the user's zero."""
        centred = self.source.transform in ("center", "scale")
        return 0.0 if centred else self.centre / self.spread

    def name(self, level: int | None) -> str:
        """``age``, ``log(age)`` or ``diet[vegan]``."""
        column, transform = self.source
        if level is not None:
            return f"{column}[{self.levels[level]}]"
        return f"{transform}({column})" if transform else column

    def read(self, metadata: pd.DataFrame) -> np.ndarray:
        """Each sample's position among the levels, or its standardised value."""
        if not self.levels:
            return (self.source.numbers(metadata) - self.centre) / self.spread
        column = metadata[self.source.column]
        found = positions(column, self.levels)
        if (found < 0).any():
            raise ValueError(
                f"Column {column.name!r} has levels that the fit never saw: "
                f"{cells(labels(column[found < 0]).items())}. The fit knows "
                f"{listing(self.levels, 20)}. Correct or remove these samples."
            )
        return found


def standardise(values: np.ndarray, name: str) -> tuple[float, float]:
    """The mean and standard deviation of a column that must vary."""
    size = np.abs(values).max()
    if np.ptp(values) <= 1e-14 * size:
        raise ValueError(
            f"Column {name!r} is constant among the samples that are kept, so nothing "
            "can be learned from it. Leave it out."
        )
    if not 1e-30 < size < 1e30:
        raise ValueError(
            f"Column {name!r} has values of size {size:.0e}. Give it in other units."
        )
    return float(values.mean()), float(values.std())
