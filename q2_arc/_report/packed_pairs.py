"""A correlation's pairs, packed for pairs.js.

What decides an edge or a module, the estimate and the lfsr, arrives bit for bit.
"""

import base64
from typing import Any

import numpy as np

# The ends of intervals reach the page as 16-bit multiples of 1 / _UNIT.
_UNIT = 10_000


def packed_pairs(pairs: dict[str, np.ndarray], held: np.ndarray) -> dict[str, Any]:
    """The ``held`` pairs, of arrays in the order of an upper triangle."""
    rates, ranks = np.unique(pairs["lfsr"][held], return_inverse=True)
    packed = {
        "unit": _UNIT,
        "held": _encoded(np.packbits(held, bitorder="little"), "u1"),
        "mean": _encoded(pairs["mean"][held], "f8"),
        "lower": _encoded(_in_units(pairs["lower"][held]), "i2"),
        "upper": _encoded(_in_units(pairs["upper"][held]), "i2"),
        "rates": _encoded(rates, "f8"),
        "rateRank": _encoded(ranks, "u2" if len(rates) <= 2**16 else "u4"),
    }
    if "chance" in pairs:
        packed["chance"] = _encoded(pairs["chance"][held], "f4")
    return packed


def _in_units(ends: np.ndarray) -> np.ndarray:
    """Rounded, but never to zero, so that an interval stays on its side of it."""
    return np.sign(ends) * np.maximum(np.rint(np.abs(ends) * _UNIT), 1)


def _encoded(values: np.ndarray, kind: str) -> dict[str, str]:
    content = values.astype(f"<{kind}").tobytes()
    return {"kind": kind, "base64": base64.b64encode(content).decode()}
