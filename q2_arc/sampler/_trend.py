"""The factors' own regression on the design, under the adaptive prior.

A covariate moves many features along the very directions in which they vary
anyway. With independent priors on d coefficients, it is then cheaper to explain
its effect by making a factor follow it, and the effect would show up as
correlation. So the sampler's factors are F = W B + f, with B_lj ~ N(0, v_l), and
a feature's coefficients are β_k + B λ_k. Only those sums and f are kept.
"""

import numpy as np

from q2_arc.sampler._priors import EFFECT_SHAPE
from q2_arc.sampler._regression import Model
from q2_arc.sampler._shear import subject_sums
from q2_arc.sampler._simd import aligned_zeros

# The least v_l, as a share of the sampling variance of B_lj, 1 / n.
LEAST_SHARE = 0.25


class Trend:
    """``slopes`` is B, (p, q), and ``precision`` is 1 / v, (p,)."""

    def __init__(self, design: np.ndarray, subjects: np.ndarray | None) -> None:
        samples, columns = design.shape
        self._design, self._gram = design, design.T @ design
        self.most_precision = samples / LEAST_SHARE
        self.precision = np.ones(columns)
        if subjects is not None:
            self._totals = np.zeros((subjects.max() + 1, columns))
            np.add.at(self._totals, subjects, design)

    def attach(self, model: Model) -> None:
        samples, columns = self._design.shape
        self.slopes = np.zeros((columns, model.rank))
        self._rows = aligned_zeros(samples + columns, model.scores.shape[1])

    def fitted(self) -> np.ndarray:
        return self._design @ self.slopes

    def as_rows(self, model: Model) -> np.ndarray:
        """f over B / √v, laid out like ``Model.scores`` for the shear and scale.

        Shearing a factor along a design column then changes B and leaves f.
        """
        samples, rank = len(self._design), model.rank
        root = np.sqrt(self.precision)
        self._rows[:samples, :rank] = model.scores[:, :rank] - self.fitted()
        self._rows[samples:, :rank] = self.slopes * root[:, None]
        self._rows[samples:, rank : model.size] = np.diag(root)
        return self._rows

    def from_rows(self, model: Model) -> None:
        """Take back the rows of `as_rows`, once they have been moved."""
        own, scaled = np.split(self._rows[:, : model.rank], [len(self._design)])
        self.slopes = scaled / np.sqrt(self.precision)[:, None]
        model.scores[:, : model.rank] = own + self.fitted()

    def update(
        self, rng: np.random.Generator, model: Model, between: np.ndarray
    ) -> None:
        """Draw B, with the subjects' factor means integrated out, and then v."""
        factors = model.scores[:, : model.rank]
        precision = self._gram + np.diag(self.precision)
        pull = self._design.T @ factors
        noise = rng.standard_normal(pull.shape)
        if len(model.subject):
            totals = self._totals
            shares = 1 / (totals[:, :1] + 1 / between)
            precision = precision - (totals.T * shares.T[:, None]) @ totals
            pull -= totals.T @ (
                shares * subject_sums(model, model.scores)[:, : model.rank]
            )
            pull, noise = pull.T[:, :, None], noise.T[:, :, None]
        slopes = np.linalg.solve(
            precision, pull + np.linalg.cholesky(precision) @ noise
        )
        self.slopes = slopes[:, :, 0].T if len(model.subject) else slopes

        squares = np.sum(self.slopes**2, axis=1)
        drawn = (
            2
            * rng.standard_gamma(EFFECT_SHAPE + model.rank / 2, len(squares))
            / squares
        )
        self.precision = np.where(drawn < self.most_precision, drawn, self.precision)
