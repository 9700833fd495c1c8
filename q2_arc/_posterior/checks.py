"""Fitted values beside observed ones, whatever the model."""

import numpy as np
import pandas as pd

# On a scatter plot.
MOST_POINTS = 2000
_BINS = 20


def calibration(probability: np.ndarray, present: np.ndarray) -> pd.DataFrame:
    """By bin of probability: its ``cells``, their ``fitted`` and ``observed`` mean."""
    totals = np.zeros((3, _BINS))
    for chance, seen in zip(probability, present, strict=True):
        bins = np.minimum((chance * _BINS).astype(int), _BINS - 1)
        totals += [np.bincount(bins, value, _BINS) for value in (None, chance, seen)]
    cells, fitted, observed = totals[:, totals[0] > 0]
    return pd.DataFrame(
        {
            "cells": cells.astype(int),
            "fitted": fitted / cells,
            "observed": observed / cells,
        }
    )


def pearson(first: np.ndarray, second: np.ndarray) -> float | None:
    """The correlation, or None where either side is constant."""
    if len(first) < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return None
    return float(np.corrcoef(first, second)[0, 1])
