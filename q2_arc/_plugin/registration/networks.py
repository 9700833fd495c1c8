"""The actions that infer direct associations."""

from typing import Any

from q2_arc._plugin import arguments as shared
from q2_arc._plugin import network_actions
from q2_arc._plugin import types as _types
from q2_arc._plugin.arguments import Argument
from q2_arc._plugin.registration.registrar import FALSE_SIGNS, IN_SEGMENTS, Registrar


def register(add: Registrar) -> None:
    parameters = {
        **shared.DIRECT_PARAMETERS,
        "max_false_sign_rate": shared.MAX_FALSE_SIGN_RATE,
    }
    common: dict[str, Any] = {
        "inputs": {**shared.TABLES, "taxonomy": shared.TAXONOMY},
        "outputs": {
            "posterior": shared.FIT_OUTPUTS["posterior"],
            "correlation": Argument(
                _types.ArcCorrelation,
                "Each pair's partial correlation, with its uncertainty: the kind "
                "'direct'. Look at it with explore.",
            ),
            "network": Argument(
                _types.ArcNetwork,
                "The surest edges as GraphML and as a list, and a table of the nodes.",
            ),
        },
        "cite": ("wang2015", "vehtari2021", *FALSE_SIGNS),
    }
    add.method(
        network_actions.infer_network,
        "Infer a network of direct associations",
        "Find which pairs of features are linked once all the other features and your "
        "covariates are accounted for, with no pseudocounts and no rarefying. Each "
        "pair gets a partial correlation, an interval and the chance of an edge, and "
        "the network holds the surest edges. An edge is not proof of an interaction.",
        parameters=parameters,
        **common,
    )
    add.pipeline(
        network_actions.infer_network_parallel,
        "Infer a network on a cluster, in tasks of limited length",
        "The same as infer-network, with the same result for the same seed. "
        f"{IN_SEGMENTS}",
        parameters=parameters | shared.SEGMENT,
        **common,
    )
