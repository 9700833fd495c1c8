"""Correlations with their uncertainty, as square frames or as a list of pairs.

Code that may meet a large table reads them through the functions here, which
build nothing of size features² from a list.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._records.level import LEVEL
from q2_arc._records.listed_pairs import ListedPairs

KINDS = ("abundance", "occurrence", "overall", "covariate", "direct", "marginal")
FRAMES = ("mean", "lower", "upper", "lfsr")
# The kinds whose pairs may be exactly unlinked, and so have a ``chance``.
SPARSE_KINDS = ("direct",)
# The kinds that may be a list of pairs, and the values of a pair that is not in it.
UNLISTED = {
    "direct": {"mean": 0.0, "lower": 0.0, "upper": 0.0, "lfsr": 1.0, "chance": 0.0},
    "marginal": {"mean": 0.0, "lower": -1.0, "upper": 1.0, "lfsr": 1.0},
}
CENTRALITIES = (
    *(
        measure + end
        for measure in ("degree", "betweenness", "eigenvector")
        for end in ("", "_lower", "_upper")
    ),
    "hub_chance",
)
# An lfsr of 1 is kept for pairs that the data cannot inform.
MOST_LFSR = 1 - 1e-7
NO_TABLE = 0  # The table of a measured node.

Pairs = tuple[np.ndarray, np.ndarray]


class _Square:
    """A field that holds a frame, or the `ListedPairs` to make one from when read."""

    def __init__(self, required: bool = True) -> None:
        self._required = required

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        if record is None:  # A dataclass asks the class for the field's default.
            if self._required:
                raise AttributeError(self._name)
            return None
        held = vars(record)[self._name]
        return held.square(self._name) if isinstance(held, ListedPairs) else held

    def __set__(self, record: Any, value: Any) -> None:
        vars(record)[self._name] = value


@dataclass(frozen=True, eq=False, kw_only=True)
class Correlation:
    """The record behind `q2_arc.Correlation`, which describes the fields.

    ``Correlation(**vars(found))`` keeps a list of pairs as it is, whereas
    `dataclasses.replace` reads the frames, and so gives the square form.
    """

    kind: str
    mean: pd.DataFrame = _Square()
    lower: pd.DataFrame = _Square()
    upper: pd.DataFrame = _Square()
    lfsr: pd.DataFrame = _Square()
    level: float = LEVEL
    warnings: tuple[str, ...] = ()
    chance: pd.DataFrame | None = _Square(required=False)
    centrality: pd.DataFrame | None = None
    tables: pd.Series | None = None
    measured: pd.Series | None = None

    @classmethod
    def from_pairs(
        cls,
        *,
        kind: str,
        ids: Sequence[str],
        pairs: pd.DataFrame,
        level: float = LEVEL,
        warnings: Sequence[str] = (),
        centrality: pd.DataFrame | None = None,
        tables: pd.Series | None = None,
        measured: Any = None,
    ) -> "Correlation":
        """The sparse form. Not part of the public interface.

        ``pairs`` has the positions ``first`` < ``second``, in any order of rows, and
        the values that `UNLISTED` names. ``measured`` is a boolean for each node, and
        ``tables`` may leave the measured ones out.
        """
        if kind not in UNLISTED:
            raise ValueError(f"A correlation of kind {kind!r} must be square.")
        index = pd.Index(list(ids), dtype=object)
        listed = ListedPairs.from_frame(index, pairs, UNLISTED[kind])
        if tables is not None:
            tables = tables.reindex(index, fill_value=NO_TABLE).rename_axis(
                tables.index.name
            )
        return cls(
            kind=kind,
            **dict.fromkeys(listed.values, listed),
            level=float(level),
            warnings=tuple(warnings),
            centrality=centrality,
            tables=tables,
            measured=measured_nodes(index, measured),
        )

    def __repr__(self) -> str:
        size = len(node_ids(self))
        return f"<Correlation of kind {self.kind!r} between {size} features>"


def measured_nodes(ids: pd.Index, measured: Any) -> pd.Series | None:
    """The field ``measured``, which is None unless some node is."""
    if measured is None or not np.any(measured):
        return None
    index = ids.rename("feature-id")
    return pd.Series(np.asarray(measured, bool), index, name="measured")


def listed_pairs(correlation: Correlation) -> ListedPairs | None:
    """The list, or None for the square form."""
    held = vars(correlation)["mean"]
    return held if isinstance(held, ListedPairs) else None


def node_ids(correlation: Correlation) -> pd.Index:
    listed = listed_pairs(correlation)
    return correlation.mean.index if listed is None else listed.ids


def value_names(correlation: Correlation) -> list[str]:
    """What each pair has: the `FRAMES`, and perhaps ``chance``."""
    held = vars(correlation)
    return [name for name in (*FRAMES, "chance") if held[name] is not None]


def values_at(correlation: Correlation, name: str, pairs: Pairs) -> np.ndarray:
    listed = listed_pairs(correlation)
    if listed is None:
        return getattr(correlation, name).to_numpy()[pairs]
    return listed.at(name, *pairs)


def held_pairs(correlation: Correlation) -> Pairs:
    """The listed pairs, or all those of the square form, as in an upper triangle."""
    listed = listed_pairs(correlation)
    if listed is None:
        first, second = np.triu_indices(len(correlation.mean), 1)
        return first, second
    return listed.first, listed.second


def long_frame(correlation: Correlation, pairs: Pairs) -> pd.DataFrame:
    """A row for each of ``pairs``: ``source``, ``target`` and its values."""
    ids = pd.Index(node_ids(correlation), dtype=object)
    frame = pd.DataFrame({"source": ids[pairs[0]], "target": ids[pairs[1]]})
    for name in value_names(correlation):
        frame[name] = values_at(correlation, name, pairs).astype(np.float64)
    return frame


def possible_pairs(correlation: Correlation) -> int:
    """How many there are. Two measured nodes are never paired."""
    measured = 0 if correlation.measured is None else int(correlation.measured.sum())
    return math.comb(len(node_ids(correlation)), 2) - math.comb(measured, 2)


def lists_only_the_surest(correlation: Correlation) -> bool:
    """Whether pairs were left out for lack of room. No direct link ever is."""
    listed = listed_pairs(correlation)
    if listed is None or correlation.kind != "marginal":
        return False
    return len(listed.first) < possible_pairs(correlation)
