"""How much of a table its filters took."""

import numpy as np

from q2_arc._study.study import Losses
from q2_arc._study.table.cells import Table
from q2_arc._study.table.filters import Selection


def measure_losses(whole: Table, selection: Selection) -> Losses:
    kept, tables = selection.table, whole.tables
    fitted = np.zeros(len(whole.sample_ids), bool)
    fitted[np.searchsorted(whole.sample_ids, kept.sample_ids)] = True
    totals = whole.totals.reshape(tables.count, -1)
    position = {name: k for k, name in enumerate(whole.feature_ids)}
    dropped = [position[name] for name in selection.dropped_features]
    shares = (whole.values.T @ fitted) / totals.sum(axis=1)[tables.of]
    return Losses(
        totals=totals[:, fitted],
        kept=kept.totals.reshape(tables.count, -1),
        features=shares[dropped],
        samples=totals[:, ~fitted].sum(axis=1),
    )
