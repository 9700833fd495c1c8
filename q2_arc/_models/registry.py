"""The models that can be fitted and stored."""

import copyreg
from typing import Any

from q2_arc._models.arc.model import ARC
from q2_arc._models.groups.model import COMPARISON
from q2_arc._models.network.model import DIRECT
from q2_arc._models.scan.model import SCAN
from q2_arc._posterior.model import Model

MODELS = {model.name: model for model in (ARC, DIRECT, SCAN, COMPARISON)}


def model_of(settings: Any) -> Model:
    """The model that these are the settings of."""
    return next(model for model in MODELS.values() if type(settings) is model.settings)


def _named(name: str) -> Model:
    return MODELS[name]


# A fit holds its model, whose functions cannot be pickled. Its name stands for it.
copyreg.pickle(Model, lambda model: (_named, (model.name,)))
