"""The record behind a ``Posterior``."""

from dataclasses import dataclass
from typing import Any

from q2_arc._posterior.draws import Chain, LayerDraws
from q2_arc._posterior.model import Layout, Model
from q2_arc._posterior.run_state import RunState
from q2_arc._study.study import Study

UNFINISHED = (
    "This fit was stopped before its chains had kept all their draws, so it has no "
    "results yet. Finish it with extend."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, the study and the settings that it was fitted with, and the chains."""

    model: Model
    study: Study
    settings: Any  # those of its model
    chains: tuple[Chain, ...]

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
