"""Correlations in the sparse form, made without a scan."""

import numpy as np
import pandas as pd

import q2_arc
from q2_arc._records.correlation import CENTRALITIES, UNLISTED


def listed_correlation(nodes=40, pairs=90, kind="direct", measured=0, **fields):
    """Pairs mostly of near positions, so that there are modules; a third are sure."""
    rng = np.random.default_rng(nodes)
    ids = fields.pop("ids", None) or [f"asv{k}" for k in range(nodes - measured)]
    ids = [*ids, *(f"acid {k}" for k in range(measured))]
    first = rng.integers(nodes, size=3 * pairs)
    second = (first + rng.geometric(0.15, len(first))) % nodes
    ends = np.unique(np.sort([first, second], axis=0)[:, first != second], axis=1)
    first, second = rng.permutation(ends.T)[:pairs].T
    mean = rng.uniform(0.05, 0.6, pairs) * rng.choice([1, 1, 1, -1], pairs)
    lfsr = np.where(np.arange(pairs) % 3, rng.uniform(0.2, 1, pairs), 0.01)
    frame = pd.DataFrame({"first": first, "second": second, "mean": mean, "lfsr": lfsr})
    frame = frame.assign(lower=mean - 0.1, upper=mean + 0.1, chance=1 - lfsr)
    if kind == "direct":
        values = rng.uniform(size=(nodes, len(CENTRALITIES)))
        fields["centrality"] = pd.DataFrame(values, ids, list(CENTRALITIES))
    return q2_arc.Correlation.from_pairs(
        kind=kind,
        ids=ids,
        pairs=frame[["first", "second", *UNLISTED[kind]]],
        measured=np.arange(nodes) >= nodes - measured,
        **fields,
    )
