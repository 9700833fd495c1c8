"""What a scan keeps. The draws of its chains lie end to end, as those of one."""

import numpy as np

from q2_arc._posterior.model import Kept, Part

LAYER = "scan"
NO_EDGE = -1


def _is_share(values: np.ndarray) -> np.ndarray:
    return (values >= 0) & (values <= 1)


def _node(name: str) -> Kept:
    return Kept(
        name,
        ("pair",),
        dtype=np.int32,
        allowed=lambda values: values >= 0,
        indexes="node",
        required=True,
    )


GRAPH = Part(
    (LAYER,),
    (
        _node("first"),
        _node("second"),
        Kept("chances", ("pair", "sign"), allowed=_is_share, required=True),
        Kept(
            "edges",
            ("draw", "edge"),
            dtype=np.int32,
            fill=NO_EDGE,
            indexes="pair",
            required=True,
        ),
        Kept(
            "partials", ("draw", "edge"), allowed=lambda v: abs(v) <= 1, required=True
        ),
        Kept("couplings", ("feature",), allowed=_is_share, required=True),
        Kept("factor_count", (), dtype=np.int64, required=True),
        # The lfsr of the surest pairs of the shuffled copy.
        Kept("shuffled", ("sham",), allowed=_is_share, required=True),
    ),
)
