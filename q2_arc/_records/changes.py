"""What changed with each term of a formula, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from q2_arc._settings import ChangesSettings
from q2_arc._study.study import Study

STATISTICS = ("estimate", "lower", "upper", "lfsr", "fsr", "absent", "p", "q")
# Pages and warnings count a feature as called if its q is at most this.
RATE = 0.05


@dataclass(frozen=True)
class Changes:
    """The two frames of results, with all that they were computed from."""

    study: Study
    settings: ChangesSettings
    level: float
    fold_changes: pd.DataFrame
    tests: pd.DataFrame
    warnings: tuple[str, ...]


def column_names(
    terms: Sequence[str], statistics: Sequence[str] = STATISTICS
) -> list[str]:
    """``TERM`` for the estimate, and ``TERM:lower`` and so on for the rest."""
    return [
        term if statistic == "estimate" else f"{term}:{statistic}"
        for term in terms
        for statistic in statistics
    ]
