"""Which table each feature is in, where a study has several.

A *library* is one sample in one table. It is a composition of its own, with its own
depth and radius. Arrays over the libraries run table after table, so that sample i of
table t is at t n + i. With one table, the libraries are the samples.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse


class Tables:
    """``of`` is each feature's table, from 0, and ``held`` (T, d) marks each table's.

    Users count the tables from 1.
    """

    def __init__(self, of: np.ndarray | None, features: int) -> None:
        self.of = np.zeros(features, np.int64) if of is None else of
        self.count = int(self.of.max(initial=0)) + 1
        self.held = self.of == np.arange(self.count)[:, None]

    @property
    def several(self) -> bool:
        return self.count > 1

    def numbered(self, feature_ids: Sequence[str]) -> pd.Series | None:
        """What results say of the tables, which is nothing if there is one."""
        index = pd.Index(feature_ids, dtype=object, name="feature-id")
        return pd.Series(self.of + 1, index, name="table") if self.several else None

    def labels(self, sample_ids: Sequence[str]) -> Sequence[str]:
        """Of the libraries."""
        if not self.several:
            return sample_ids
        return [f"{s}, table {t + 1}" for t in range(self.count) for s in sample_ids]

    def of_cells(self, cells: sparse.csr_matrix) -> np.ndarray:
        """The library of each stored cell of samples × features."""
        samples = np.repeat(np.arange(cells.shape[0]), np.diff(cells.indptr))
        return samples + cells.shape[0] * self.of[cells.indices]

    def split(self, cells: sparse.csr_matrix) -> sparse.csr_matrix:
        """Samples × features as libraries × features."""
        if not self.several:
            return cells
        shape = self.count * cells.shape[0], cells.shape[1]
        places = self.of_cells(cells), cells.indices
        return sparse.csr_matrix((cells.data, places), shape=shape)

    def by_feature(self, values: np.ndarray) -> np.ndarray:
        """The libraries' values, in a shape that broadcasts to samples × features."""
        return self.spread(values.reshape(self.count, -1).T)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """With a last axis over the tables made to broadcast over the features."""
        return values[..., self.of] if self.several else values

    def sums(self, values: np.ndarray) -> np.ndarray:
        """For each entry of rows × features, its row's sum over its table."""
        if not self.several:
            return values.sum(axis=1, keepdims=True)
        return self.spread(values @ self.held.T.astype(values.dtype))

    def blocks(self) -> Iterator[tuple[np.ndarray, bool]]:
        """The pairs j < k within each table, and between each two.

        Each block is a (d, d) mask, with whether it lies between tables.
        """
        for t, first in enumerate(self.held):
            for u, second in enumerate(self.held[t:], t):
                pairs = np.outer(first, second) | np.outer(second, first)
                yield np.triu(pairs, 1), u > t
