"""How much of a baseline's held-out error a model removes, and how surely."""

import numpy as np
import pandas as pd
from scipy import stats

from q2_arc._records.level import LEVEL, tail_of

# A smaller gain is within what another seed of the sampler may give.
LEAST_GAIN = 0.005


def gains(
    model: pd.DataFrame, baseline: pd.DataFrame, units: np.ndarray
) -> pd.DataFrame:
    """For each column of losses: 1 − Σ model / Σ baseline, with its uncertainty.

    Rows with the same number in ``units`` count as one observation. The standard
    error is that of a ratio of sums, and the interval is Student's.
    """
    ours, theirs = (frame.groupby(units).sum() for frame in (model, baseline))
    total = theirs.sum().where(theirs.sum() > 0)
    ratio = (ours.sum() / total).fillna(1)
    error = (ours - ratio * theirs).std() * np.sqrt(len(ours)) / total.fillna(np.inf)
    reach = stats.t.isf(tail_of(LEVEL), len(ours) - 1) * error
    gain = 1 - ratio
    return pd.DataFrame(
        {
            "gain": gain,
            "standard_error": error,
            "lower": gain - reach,
            "upper": gain + reach,
        }
    )


def helps(found: pd.DataFrame) -> pd.Series:
    """Which gains are shown to be real. Each passes by chance at most 2.5% of times."""
    return (found["lower"] > 0) & (found["gain"] >= LEAST_GAIN)
