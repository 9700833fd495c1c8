"""Correlations of any kind that a fit's model offers."""

import numpy as np

from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offered_kind
from q2_arc._records.correlation import Correlation


def correlate(fit: Fit, kind: str, level: float, threads: int = 1) -> Correlation:
    return offered_kind(fit, kind).correlate(fit, level, threads)


def correlation_draws(
    fit: Fit, first: np.ndarray, second: np.ndarray, kind: str
) -> np.ndarray:
    """(chain, draw, pair), for pairs given as two arrays of positions."""
    if (draws := offered_kind(fit, kind).draws) is None:
        raise fit.model.lacks(
            f"draws of the kind {kind!r}", "Use correlation for its intervals."
        )
    return draws(fit, first, second)
