"""What the two layers share: a regression on a design and latent factors."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from q2_arc._model.factors.correlated_effects import from_rows, new_trend, to_rows
from q2_arc._model.factors.priors import Prior
from q2_arc._model.factors.regression import Model
from q2_arc._model.factors.shear import scale_factors, shear_factors
from q2_arc._model.factors.subjects import Subjects
from q2_arc._model.state import Record, Sampler
from q2_arc._numerics.random.streams import new_streams
from q2_arc._numerics.simd import aligned_zeros, padded


class Layer(Sampler):
    """The state of one layer of one chain, from a random start.

    Parameters
    ----------
    design : (n, p) array
    subjects : (n,) integer array or None
    intercepts : (d,) array
        Roughly where the intercepts lie.
    """

    STATE: ClassVar[tuple[str, ...]] = (
        "rng",
        "stream",
        "model.scores",
        "model.theta",
        "model.precision",
        "model.factor_means",
        "model.subject_effects",
        "model.subject_variance",
        "model.subject_prior",
        "model.sample_streams",
        "model.feature_streams",
        "prior",
        "subjects",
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
        samples, features = len(design), len(intercepts)
        count = 0 if subjects is None else int(subjects.max()) + 1
        self.subjects = Subjects(prior.scale) if count else None
        self._unchanging = {
            "prior_intercept": np.zeros(features),
            "subject": np.array([] if subjects is None else subjects, np.uint32),
            "subject_effects": np.zeros((features, count)),
            "subject_variance": 0.1 * prior.scale**2,
            "subject_prior": np.zeros(features),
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
        """Lay out the model anew, at the rank of ``factors``."""
        rank = factors.shape[1]
        size = rank + self.design.shape[1]
        width = padded(size + 1)
        self.model = model = Model(
            rank=rank,
            size=size,
            scores=aligned_zeros(len(factors), width),
            theta=aligned_zeros(len(loadings), width),
            precision=aligned_zeros(len(loadings), width),
            factor_means=np.zeros(factors.shape),
            **self._unchanging,
        )
        model.scores[:, :size] = np.hstack([factors, self.design])
        model.theta[:, :size] = np.hstack([loadings, coefficients])
        self.trend = new_trend(model) if self.prior.adaptive else None
        self.prior.attach(model)
        if self.subjects:
            self.subjects.attach(model)

    def record(self) -> Record:
        record = super().record()
        if self.trend:
            record["trend.slopes"] = self.trend.slopes.copy()
            record["trend.precision"] = self.trend.precision.copy()
        return record

    def restore(self, record: Record, prefix: str = "") -> None:
        """The rank may have changed since the start, so the layout comes first."""
        factors = np.ones_like(record[f"{prefix}model.factor_means"])
        loadings = np.ones((len(self.loadings), factors.shape[1]))
        self.reset(factors, loadings, self.coefficients)
        super().restore(record, prefix)
        if self.trend:
            self.trend.slopes[:] = record["trend.slopes"]
            self.trend.precision[:] = record["trend.precision"]

    @property
    def factors(self) -> np.ndarray:
        """f, with its subject's mean."""
        factors = self.model.scores[:, : self.model.rank]
        if self.trend:
            return factors - self.design @ self.trend.slopes[:, : self.model.rank]
        return factors

    @property
    def own_factors(self) -> np.ndarray:
        """f, without its subject's mean."""
        if self.subjects:
            return self.factors - self.subjects.means[self.model.subject]
        return self.factors

    @property
    def loadings(self) -> np.ndarray:
        return self.model.theta[:, : self.model.rank]

    @property
    def coefficients(self) -> np.ndarray:
        """The whole effect of each design column."""
        if self.trend:
            return self.model.theta @ self.trend.slopes.T
        return self.model.theta[:, self.model.rank : self.model.size]

    def move_factors(self) -> None:
        """The updates that integrate out the subjects' factor means."""
        model, prior, trend = self.model, self.prior, self.trend
        between = self.subjects.between if self.subjects else np.empty(0)
        rows = trend.rows if trend else model.scores
        if trend:
            to_rows(model, trend)
        squares = shear_factors(self.stream, model, rows, between, prior.adaptive)
        exponents = len(rows) + prior.scale_exponents(model)
        scale_factors(self.stream, model, rows, squares, exponents, prior.increments)
        if trend:
            from_rows(self.stream, model, trend, between)
        else:
            model.factor_means[:] = 0.0

    @abstractmethod
    def information(self) -> np.ndarray:
        """Roughly, the precision that each feature's cells give a coefficient."""

    def unit(self) -> float:
        """What kept values on the latent scale are multiplied by."""
        return 1.0
