"""The steps of whatever fits a model."""

from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._api.posterior import Interrupted
from q2_arc._api.progress import Progress
from q2_arc._api.running import run
from q2_arc._models.registry import model_of
from q2_arc._notices import warn
from q2_arc._posterior.fit import Fit
from q2_arc._sampling.fitting import begin, finish
from q2_arc._study.prepare import prepare
from q2_arc._study.study import Study


def announced_study(
    table: Any, metadata: Any, settings: Any, measured: Any = None
) -> Study:
    """Prepare the study, and give its warnings before the wait."""
    with threadpool_limits(1):
        study = prepare(table, metadata, settings, measured)
    warn(study.warnings)
    return study


def fitted(table: Any, metadata: Any, settings: Any, progress: Progress | None) -> Fit:
    """Fit the model that these are the settings of, and give every warning once."""
    study = announced_study(table, metadata, settings)
    return run(
        begin(model_of(settings), study, settings), finish, progress, Interrupted
    )
