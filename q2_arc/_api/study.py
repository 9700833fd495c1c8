"""The first step of whatever fits a model."""

from typing import Any

from threadpoolctl import threadpool_limits

from q2_arc._notices import warn
from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare
from q2_arc._study.study import Study


def announced_study(table: Any, metadata: Any, settings: Settings) -> Study:
    """Prepare the study, and give its warnings before the wait."""
    with threadpool_limits(1):
        study = prepare(table, metadata, settings)
    warn(study.warnings)
    return study
