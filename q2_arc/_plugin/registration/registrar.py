"""What every action is registered through."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qiime2.plugin import (
    Citations,
    Plugin,
)

from q2_arc._plugin import examples as _examples
from q2_arc._plugin.arguments import Argument

CITATIONS = Citations.load("citations.bib", package="q2_arc")
FALSE_SIGNS = ("stephens2017",)
IN_SEGMENTS = (
    "Run in parallel, each chain is a series of tasks that can go to any node of a "
    "cluster, and a rerun after a failure reuses the tasks that finished. Threads are "
    "per chain."
)


class Registrar:
    """Adds a plugin's actions. Each of its functions takes what `_register` does."""

    def __init__(self, plugin: Plugin) -> None:
        self.method = partial(_register, plugin.methods)
        self.visualizer = partial(_register, plugin.visualizers)
        self.pipeline = partial(_register, plugin.pipelines)


def _register(
    registry: Any,
    function: Callable[..., Any],
    name: str,
    description: str,
    cite: Sequence[str] = (),
    **groups: dict[str, Argument],
) -> None:
    """``groups`` are the action's ``inputs``, ``parameters`` and ``outputs``."""
    signature: dict[str, Any] = {"inputs": {}, "parameters": {}}
    for group, arguments in groups.items():
        signature[group] = {key: value.type for key, value in arguments.items()}
        signature[f"{group[:-1]}_descriptions"] = {
            key: value.description for key, value in arguments.items()
        }
    registry.register_function(
        function=function,
        name=name,
        description=description,
        citations=[CITATIONS[key] for key in cite],
        examples=_examples.EXAMPLES[function.__name__],
        **signature,
    )
