"""The steps of whatever fits a model."""

from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._api.progress import Progress, reporting
from q2_arc._notices import warn
from q2_arc._results.cautions import all_warnings
from q2_arc._results.fit import Fit
from q2_arc._sampling.fitting import sample
from q2_arc._study.prepare import prepare
from q2_arc._study.study import Study


def announced_study(table: Any, metadata: Any, settings: Any) -> Study:
    """Prepare the study, and give its warnings before the wait."""
    with threadpool_limits(1):
        study = prepare(table, metadata, settings)
    warn(study.warnings)
    return study


def fitted(table: Any, metadata: Any, settings: Any, progress: Progress | None) -> Fit:
    """Fit the model that these are the settings of, and give every warning once."""
    study = announced_study(table, metadata, settings)
    with reporting(progress) as report:
        result = sample(study, settings, progress=report)
    warn(text for text in all_warnings(result) if text not in study.warnings)
    return result
