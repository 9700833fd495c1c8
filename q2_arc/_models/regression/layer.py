"""What the two layers share: a regression on a design and latent factors."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from q2_arc._models.regression.correlated_effects import CorrelatedEffects
from q2_arc._models.regression.groupings import Groupings
from q2_arc._models.regression.priors import Prior
from q2_arc._models.regression.regression import Regression
from q2_arc._models.regression.scale import scale_factors
from q2_arc._models.regression.shear import shear_columns
from q2_arc._models.regression.subjects import Subjects
from q2_arc._numerics.random.streams import new_streams
from q2_arc._numerics.simd.vectors import aligned_zeros, padded
from q2_arc._posterior.state import Record, Sampler


class Layer(Sampler):
    """The state of one layer of one chain, from a random start.

    Parameters
    ----------
    design : (n, p) array
    subjects : (n,) or (R, n) integer array, or None
        Each sample's level in one grouping, or in each of several.
    intercepts : (d,) array
        Roughly where the intercepts lie.
    """

    STATE: ClassVar[tuple[str, ...]] = (
        "rng",
        "stream",
        "regression.scores",
        "regression.theta",
        "regression.precision",
        "regression.factor_means",
        "regression.sample_streams",
        "regression.feature_streams",
        "correlated",
        "prior",
        "groupings",
        "noted",
    )

    def __init__(
        self,
        rng: np.random.Generator,
        design: np.ndarray,
        subjects: np.ndarray | None,
        prior: Prior,
        rank: int,
        intercepts: np.ndarray,
    ) -> None:
        self.rng, self.design, self.prior = rng, design, prior
        self.stream = new_streams(rng, 1)[0]
        self.noted = np.empty((0, 0))  # earlier loadings, while the rank is chosen
        samples, features = len(design), len(intercepts)
        levels = np.reshape([] if subjects is None else subjects, (-1, samples))
        self.groupings = Groupings(levels, prior.scale)
        self._unchanging: dict[str, Any] = {
            "prior_intercept": np.zeros(features),
            "sample_streams": new_streams(rng, samples),
            "feature_streams": new_streams(rng, features),
        }
        spread = 0.2 * prior.scale[:, None]
        coefficients = spread * rng.standard_normal((features, design.shape[1]))
        coefficients[:, 0] += intercepts
        loadings = spread * rng.standard_normal((features, rank))
        self.reset(rng.standard_normal((samples, rank)), loadings, coefficients)

    def reset(
        self, factors: np.ndarray, loadings: np.ndarray, coefficients: np.ndarray
    ) -> None:
        """Lay out the regression anew, at the rank of ``factors``."""
        rank = factors.shape[1]
        size = rank + self.design.shape[1]
        width = padded(size + 1)
        self.regression = regression = Regression(
            rank=rank,
            size=size,
            scores=aligned_zeros(len(factors), width),
            theta=aligned_zeros(len(loadings), width),
            precision=aligned_zeros(len(loadings), width),
            factor_means=np.zeros(factors.shape),
            **self._unchanging,
            **self.groupings.arrays(),
        )
        regression.scores[:, :size] = np.hstack([factors, self.design])
        regression.theta[:, :size] = np.hstack([loadings, coefficients])
        self.prior.attach(regression)
        self.correlated: CorrelatedEffects | None = None
        if self.prior.adaptive:
            anchored = bool(regression.prior_intercept.any())
            self.correlated = CorrelatedEffects(regression, anchored)
        for part in self.groupings.parts:
            part.attach(regression)

    def restore(self, record: Record, prefix: str = "") -> None:
        """The rank may have changed since the start, so the layout comes first."""
        factors = np.ones_like(record[f"{prefix}regression.factor_means"])
        loadings = np.ones((len(self.loadings), factors.shape[1]))
        self.reset(factors, loadings, self.coefficients)
        super().restore(record, prefix)
        self.regression = self.regression._replace(**self.groupings.arrays())

    @property
    def subjects(self) -> Subjects | None:
        """The grouping whose turn it is."""
        return self.groupings.active

    @property
    def factors(self) -> np.ndarray:
        """f, with its groups' means."""
        factors = self.regression.scores[:, : self.regression.rank]
        if self.correlated:
            return (
                factors
                - self.design @ self.correlated.slopes[:, : self.regression.rank]
            )
        return factors

    @property
    def own_factors(self) -> np.ndarray:
        """f, without its groups' means."""
        parts = self.groupings.parts
        return self.factors - sum(part.means[part.levels] for part in parts)

    @property
    def loadings(self) -> np.ndarray:
        return self.regression.theta[:, : self.regression.rank]

    @property
    def coefficients(self) -> np.ndarray:
        """The whole effect of each design column."""
        if self.correlated:
            return self.regression.theta @ self.correlated.slopes.T
        return self.regression.theta[:, self.regression.rank : self.regression.size]

    def move_factors(self) -> None:
        """The moves with the subjects' g integrated out.

        They leave ``factor_means`` without it.
        """
        stream, regression, prior = self.stream, self.regression, self.prior
        between = self.subjects.between if self.subjects else np.empty(0)
        rank, levels = regression.rank, regression.others.levels
        means, _ = waiting = self.groupings.waiting_means(
            rank, regression.theta.shape[1]
        )
        for row in levels:
            regression.scores[:, :rank] -= means[row, :rank]
        rows = (
            self.correlated.stack(regression) if self.correlated else regression.scores
        )
        squares = shear_columns(
            stream, regression, rows, between, prior.adaptive, waiting
        )
        exponents = len(rows) + len(means) + prior.scale_exponents(regression)
        means[:, :rank] *= scale_factors(
            stream, regression, rows, squares, exponents, prior.increments
        )
        if self.correlated:
            self.correlated.unstack(regression)
            self.correlated.update(stream, regression, between)
        else:
            regression.factor_means[:] = 0.0
        for row in levels:
            regression.scores[:, :rank] += means[row, :rank]
            regression.factor_means[:] += means[row, :rank]

    def update_groupings(self) -> None:
        """After `move_factors`. With several, it replaces ``regression``."""
        groupings = self.groupings
        if self.subjects:
            self.subjects.update(self.rng, self.regression)
        if len(groupings.parts) > 1:
            groupings.exchange(self.rng)
            groupings.turn = (groupings.turn + 1) % len(groupings.parts)
            self.regression = self.regression._replace(**groupings.arrays())

    @abstractmethod
    def information(self) -> np.ndarray:
        """Roughly, the precision that each feature's cells give a coefficient."""

    def fitted_information(self) -> np.ndarray:
        """The same, given all that the layer has learned."""
        return self.information()

    def unit(self) -> np.ndarray:
        """What each feature's kept values on the latent scale are multiplied by."""
        return np.ones(len(self.regression.theta))
