"""The models that can be fitted and stored."""

from typing import Any

from q2_arc._models.arc.model import ARC
from q2_arc._models.groups.model import COMPARISON
from q2_arc._models.network.model import DIRECT
from q2_arc._posterior.model import Model

MODELS = {model.name: model for model in (ARC, DIRECT, COMPARISON)}


def model_of(settings: Any) -> Model:
    """The model that these are the settings of."""
    return next(model for model in MODELS.values() if type(settings) is model.settings)


def is_declared(name: str) -> bool:
    """Whether any model keeps an array of this name."""
    parts = (part for model in MODELS.values() for part in model.parts)
    return any(kept.name == name for part in parts for kept in part.kept)
