"""A correlation's pairs, packed for pairs.js.

What decides an edge, the estimate and the lfsr, arrives bit for bit.
"""

import base64
from typing import Any

import numpy as np

from q2_arc._records.correlation import (
    Correlation,
    Pairs,
    node_ids,
    value_names,
    values_at,
)

# The ends of intervals reach the page as 16-bit multiples of 1 / _UNIT.
_UNIT = 10_000


def packed_pairs(correlation: Correlation, held: Pairs) -> dict[str, Any]:
    """The ``held`` pairs, which are in the order of an upper triangle."""
    size = len(node_ids(correlation))
    values = {n: values_at(correlation, n, held) for n in value_names(correlation)}
    rates, ranks = np.unique(values["lfsr"], return_inverse=True)
    packed = {
        "unit": _UNIT,
        "starts": _encoded(np.searchsorted(held[0], np.arange(size + 1)), "u4"),
        "second": _encoded(held[1], "u2" if size <= 2**16 else "u4"),
        "mean": _encoded(values["mean"], "f8"),
        "lower": _encoded(_in_units(values["lower"]), "i2"),
        "upper": _encoded(_in_units(values["upper"]), "i2"),
        "rates": _encoded(rates, "f8"),
        "rateRank": _encoded(ranks, "u2" if len(rates) <= 2**16 else "u4"),
    }
    if "chance" in values:
        packed["chance"] = _encoded(values["chance"], "f4")
    return packed


def _in_units(ends: np.ndarray) -> np.ndarray:
    """Rounded, but never to zero, so that an interval stays on its side of it."""
    return np.sign(ends) * np.maximum(np.rint(np.abs(ends) * _UNIT), 1)


def _encoded(values: np.ndarray, kind: str) -> dict[str, str]:
    content = values.astype(f"<{kind}").tobytes()
    return {"kind": kind, "base64": base64.b64encode(content).decode()}
