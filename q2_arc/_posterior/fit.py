"""The record behind a ``Posterior``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from q2_arc._models.registry import model_of
from q2_arc._posterior.draws import LINK_VARIANCE, Chain, LayerDraws
from q2_arc._posterior.model import Layout, Model
from q2_arc._posterior.run_state import RunState
from q2_arc._study.study import Study

UNFINISHED = (
    "This fit was stopped before its chains had kept all their draws, so it has no "
    "results yet. Finish it with extend."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """A study, the settings that it was fitted with, and the chains."""

    study: Study
    settings: Any  # those of its model
    chains: tuple[Chain, ...]

    @property
    def model(self) -> Model:
        return model_of(self.settings)

    @property
    def states(self) -> list[RunState]:
        """Of every layer of every chain that has them."""
        return [state for chain in self.chains for state in chain.states.values()]

    @property
    def has_all_draws(self) -> bool:
        """A fit that was stopped early lacks some, and has no results yet."""
        return all(len(state.times) == self.settings.draws for state in self.states)

    def layout(self, name: str) -> Layout:
        """What one layer keeps."""
        return self.model.layout(self.study, self.settings, name)

    def layer(self, name: str) -> list[LayerDraws]:
        """One layer's draws, chain by chain."""
        if not self.has_all_draws:
            raise ValueError(UNFINISHED)
        return [chain.layers[name] for chain in self.chains]

    def coefficients(self, design: str) -> list[np.ndarray]:
        """Each chain's (T, d, p) effects on ``abundance`` or on ``occurrence``."""
        if design in self.model.layers:
            return [draws.coefficients for draws in self.layer(design)]
        name = "coefficients" if design == "abundance" else f"{design}_coefficients"
        return [draws.arrays[name] for draws in self.layer(self.model.layers[0])]

    def residual_variance(self, draws: LayerDraws) -> np.ndarray:
        """The (T, d) variance of each cell's own noise: σ², or the link's."""
        if draws.uniqueness is not None:
            return draws.uniqueness
        variance = LINK_VARIANCE[self.settings.link]
        return np.full(draws.loadings.shape[:2], variance, np.float32)

    def expected(self, name: str, draws: LayerDraws) -> np.ndarray:
        """The (n, d) posterior mean of η, without the samples' own factors."""
        design = self.study.designs[name].matrix.astype(np.float32)
        mean = design @ draws.coefficients.mean(axis=0).T
        if draws.subject_effects is not None:
            mean += sum(self.intercepts(draws.subject_effects.mean(axis=0)))
        return mean

    def linear_predictor(
        self, name: str, draws: LayerDraws, snapshot: int, samples: slice = slice(None)
    ) -> np.ndarray:
        """The (samples, d) latent mean in one snapshot, with factors and subjects."""
        draw = draws.snapshots[snapshot]
        design = self.study.designs[name].matrix[samples].astype(np.float32)
        mean = design @ draws.coefficients[draw].T
        mean += draws.factors[snapshot, samples] @ draws.loadings[draw].T
        if draws.subject_effects is not None:
            mean += sum(self.intercepts(draws.subject_effects[snapshot], samples))
        return mean

    def intercepts(
        self, effects: np.ndarray, samples: slice = slice(None)
    ) -> Iterator[np.ndarray]:
        """For each grouping, the samples' rows of the (levels, d) ``effects``."""
        for first, levels in zip(
            self.study.first_levels, self.study.levels, strict=True
        ):
            yield effects[first + levels[samples]]
