"""The sparse form of a correlation: values for some pairs, and a default for others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

DIAGONAL = {"mean": 1.0, "lower": 1.0, "upper": 1.0, "lfsr": 0.0, "chance": 1.0}
# A frame is seldom used without a copy or two, and the rest of the job needs room.
_SHARE_OF_MEMORY = 0.25


@dataclass(frozen=True, eq=False)
class ListedPairs:
    """Pairs by position, in the order of an upper triangle, with their values."""

    ids: pd.Index
    first: np.ndarray
    second: np.ndarray
    values: dict[str, np.ndarray]
    unlisted: dict[str, float]

    @classmethod
    def from_frame(
        cls, ids: pd.Index, pairs: pd.DataFrame, unlisted: dict[str, float]
    ) -> "ListedPairs":
        """``pairs`` has ``first``, ``second`` and a column for each of ``unlisted``."""
        first, second = (pairs[end].to_numpy(np.int64) for end in ("first", "second"))
        if not ((first >= 0) & (first < second) & (second < len(ids))).all():
            raise ValueError("Each pair must be of two features, the earlier first.")
        places = first * len(ids) + second
        order = np.argsort(places, kind="stable")
        if (np.diff(places[order]) == 0).any():
            raise ValueError("A pair of features is listed more than once.")
        values = {name: pairs[name].to_numpy(np.float64)[order] for name in unlisted}
        return cls(ids, first[order], second[order], values, unlisted)

    def at(self, name: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The values of pairs of distinct features, listed or not, in either order."""
        size = len(self.ids)
        wanted = np.minimum(first, second) * np.int64(size) + np.maximum(first, second)
        places = np.append(self.first * size + self.second, size**2)
        found = np.searchsorted(places, wanted)
        found[places[found] != wanted] = -1
        return np.append(self.values[name], self.unlisted[name])[found]

    def square(self, name: str) -> pd.DataFrame:
        check_room(len(self.ids), f"A square frame of {name!r}")
        matrix = np.full((len(self.ids),) * 2, self.unlisted[name])
        matrix[self.first, self.second] = self.values[name]
        matrix[self.second, self.first] = self.values[name]
        np.fill_diagonal(matrix, DIAGONAL[name])
        return pd.DataFrame(matrix, self.ids, self.ids, copy=False)


def check_room(features: int, what: str, squares: int = 1) -> None:
    """Refuse to make so many square arrays of doubles, if they would not fit."""
    from q2_arc._numerics.runtime.resources import memory_limit

    needed, limit = 8 * squares * features**2, memory_limit()
    if needed > _SHARE_OF_MEMORY * limit:
        raise ValueError(
            f"{what} for {features:,} features needs {needed / 2**30:.1f} GiB, which "
            f"is too much of the {limit / 2**30:.1f} GiB of memory here. Use the "
            "network, or the listed pairs (Correlation.pairs, or pairs.tsv in the "
            "exported artifact), or raise min_prevalence to keep fewer features."
        )
