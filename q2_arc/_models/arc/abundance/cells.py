"""The nonzero cells, and what the adaptive prior reads off them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from q2_arc._study.table.libraries import Tables

# A feature's variation is pooled with this many cells of the usual variation.
_POOLED_CELLS = 5
_LEAST_DOF, _LEAST_SKEWNESS = 5.0, 0.01


class Compressed(NamedTuple):
    """Row or column i holds ``direction`` at ``positions``, from pointers[i] on."""

    pointers: np.ndarray
    positions: np.ndarray
    direction: np.ndarray


class Cells:
    """The directions y by rows and by columns, which the chains share.

    The rows are the libraries, and ``per_sample`` counts the cells of each.

    Signed directions are allowed: with them the model is a proper projected
    normal, which is what lets a test simulate from it.
    """

    def __init__(
        self, directions: sparse.csr_matrix, table_of: np.ndarray | None = None
    ) -> None:
        self.tables = Tables(table_of, directions.shape[1])
        directions = self.tables.split(directions)
        self.by_row, self.by_column = (
            Compressed(y.indptr.astype(np.int64), y.indices.astype(np.uint32), y.data)
            for y in (directions, directions.tocsc())
        )
        self.per_sample = np.diff(self.by_row.pointers).astype(float)
        self.per_feature = np.diff(self.by_column.pointers).astype(float)


class Moments:
    """Of r_i y_ik over each feature's cells, at a first guess of the radii."""

    def __init__(self, cells: Cells, radius: np.ndarray) -> None:
        pointers, samples, direction = cells.by_column
        self.radius, self._cells = radius, cells
        rows = []
        for start, stop in zip(pointers[:-1], pointers[1:], strict=True):
            latent = radius[samples[start:stop]] * direction[start:stop]
            offset = latent - latent.mean()
            rows.append([latent.mean(), offset @ offset, offset**2 @ offset])
        self.mean, squares, cubes = np.transpose(rows)
        self._variance, self._third = squares / cells.per_feature, cubes
        self.size = np.sqrt(self.mean**2 + self._variance)

    def scale(self) -> np.ndarray:
        """s_k: the root mean square, widened where a feature varies more than most."""
        variation, count = self._variance / self.size**2 + 1e-6, self._cells.per_feature
        relative = count * variation / np.median(variation) + _POOLED_CELLS
        return self.size * np.sqrt(relative / (count + _POOLED_CELLS))

    def skewness(self) -> np.ndarray:
        """Each feature's."""
        spread = np.sqrt(self._variance + 1e-12 * self.size**2)
        return self._third / spread**3 / self._cells.per_feature

    def dof(self) -> np.ndarray:
        """Each table's ν in ε_ik ~ N(0, σ_k² / ξ_i), ξ_i ~ Gamma(ν/2, ν/2).

        Real abundances are skewed, so some samples look noisier than Gaussian
        noise allows. With every ξ_i at 1, the model accounts for that with a
        factor that scales all features together, and unrelated pairs look
        positively correlated. Cells of skewness g, m to a sample, add about
        2 g² / m to the variance of a sample's mean square, and ξ is given that
        variance. Without skew in any table, ν is infinite, which is the paper's
        model.
        """
        cells, standard = self._cells, self.skewness() * self._cells.per_feature
        skewness = np.array(
            [
                standard[held].sum() / cells.per_feature[held].sum()
                for held in cells.tables.held
            ]
        )
        if skewness.max() < _LEAST_SKEWNESS:
            return np.full(len(skewness), math.inf)
        sizes = cells.per_sample.reshape(len(skewness), -1).mean(axis=1)
        dof = sizes / np.maximum(skewness, _LEAST_SKEWNESS) ** 2
        return np.maximum(dof, _LEAST_DOF)
