"""What is left of samples' values within their groups."""

import numpy as np

from q2_arc._study.study import Study


def within_groups(
    study: Study, values: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, int]:
    """The values less their subject's mean, or that of all; and how many means."""
    if study.subjects is None:
        return values - values.mean(axis=0), 1
    _, group, sizes = np.unique(study.subjects[rows], False, True, True)
    totals = np.zeros((len(sizes), values.shape[1]))
    np.add.at(totals, group, values)
    return values - (totals / sizes[:, None])[group], len(sizes)
