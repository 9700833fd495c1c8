"""The steps of the parallel pipelines."""

from qiime2.plugin import (
    List,
    Str,
)

from q2_arc._plugin import arguments as shared
from q2_arc._plugin import fit_actions as fits
from q2_arc._plugin import network_actions, segments
from q2_arc._plugin.arguments import Argument
from q2_arc._plugin.registration.registrar import Registrar


def register(add: Registrar) -> None:
    for function, whole, parameters in (
        (fits._fit_chain, "fit", shared.FIT_PARAMETERS),
        (network_actions._infer_chain, "infer-network", shared.DIRECT_PARAMETERS),
    ):
        add.method(
            function,
            f"A step of {whole}-parallel: begin one chain",
            f"Use {whole} or {whole}-parallel, which run every chain to its end.",
            inputs=shared.TABLES,
            parameters=shared.CHAIN | parameters | shared.SEGMENT,
            outputs={"posterior": shared.POSTERIOR},
        )
    add.method(
        segments._continue_chain,
        "A step of the parallel pipelines: continue one chain",
        "Use extend, which judges the chains together.",
        inputs={"posterior": shared.POSTERIOR},
        parameters={
            "layers": Argument(List[Str], "The layers that go on, finished or not."),
            **shared.SEGMENT,
        },
        outputs={"extended_posterior": shared.POSTERIOR},
    )
    add.visualizer(
        fits._draw_seed,
        "A step of the parallel pipelines: draw a seed",
        "Lets a resumed run that was given no seed continue with the one it drew.",
        inputs={"table": shared.TABLE},
    )
