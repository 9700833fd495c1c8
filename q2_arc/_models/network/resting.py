"""A chain's state without its dense matrices, which would outweigh all its draws."""

import numpy as np

from q2_arc._posterior.state import Record

_SPARSE = ("graph.precision", "graph.signs")
# The sampler works these out from the rest.
_DERIVED = ("graph.covariance", "hidden.residual")


def abridged(record: Record) -> Record:
    """Of the tally it keeps what the chances need: each pair's sum over both ends."""
    short = {key: v for key, v in record.items() if key not in _DERIVED + _SPARSE}
    for key in _SPARSE:
        short[f"{key}.places"] = places = np.flatnonzero(record[key])
        short[f"{key}.values"] = record[key].flat[places]
    tally = record["tally"]
    first, second = np.triu_indices(tally.shape[1], 1)
    both = tally[:, first, second] + tally[:, second, first]
    return short | {"tally": both.astype(np.float32)}


def filled_out(short: Record, blank: Record) -> Record:
    """With the shapes of a new sampler's record, whose derived values stand in."""
    record = short | {key: blank[key] for key in _DERIVED}
    for key in (*_SPARSE, "tally"):
        record[key] = np.zeros_like(blank[key])
    for key in _SPARSE:
        record[key].flat[short[f"{key}.places"]] = short[f"{key}.values"]
    first, second = np.triu_indices(record["tally"].shape[1], 1)
    record["tally"][:, first, second] = short["tally"]
    return record
