"""The description of the model of `q2_arc.scan_network`."""

import math
from typing import Any

from q2_arc._models.scan.kept import GRAPH, LAYER
from q2_arc._posterior.model import Axis, Model
from q2_arc._settings import ScanSettings
from q2_arc._study.study import Study


def _axes(study: Study, settings: ScanSettings, layer: str) -> dict[str, Axis]:
    nodes = len(study.node_ids)
    some_pairs = Axis(math.comb(nodes, 2), expected=nodes)
    return {
        "node": Axis(nodes, labels=study.node_ids),
        "sign": Axis(2),
        **dict.fromkeys(("pair", "edge", "sham"), some_pairs),
    }


def _offers() -> Any:
    from q2_arc._models.scan.offers import OFFERS

    return OFFERS


SCAN = Model(
    name="scan",
    action="scan-network",
    settings=ScanSettings,
    layers=(LAYER,),
    parts=(GRAPH,),
    axes=_axes,
    offers=_offers,
)
