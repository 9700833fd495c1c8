"""Every group of actions."""

from qiime2.plugin import Plugin

from q2_arc._plugin.registration import (
    changes,
    comparisons,
    correlations,
    fitting,
    networks,
    pages,
    simulation,
    steps,
    summaries,
    topology,
)
from q2_arc._plugin.registration.registrar import Registrar

_GROUPS = (
    fitting,
    networks,
    steps,
    comparisons,
    correlations,
    topology,
    changes,
    summaries,
    simulation,
    pages,
)


def register(plugin: Plugin) -> None:
    for group in _GROUPS:
        group.register(Registrar(plugin))
