"""The pages of a posterior and of a correlation."""

from q2_arc._plugin import arguments as shared
from q2_arc._plugin import result_actions as results
from q2_arc._plugin.registration.registrar import FALSE_SIGNS, Registrar


def register(add: Registrar) -> None:
    add.visualizer(
        results.summarize,
        "Check a fit and see its effects",
        "Say whether the fit can be trusted and, if not, what to change. Then show "
        "what was dropped, every warning, convergence, how well the model fits, and "
        "the effects of covariates.",
        inputs={"posterior": shared.POSTERIOR, "taxonomy": shared.TAXONOMY},
        cite=("vehtari2021",),
    )
    add.visualizer(
        results.explore,
        "Explore correlations",
        "Show a clustered heat map, a network and a searchable table of pairs. For the "
        "kind 'direct' the network comes first, with its hubs.",
        inputs={"correlation": shared.CORRELATION, "taxonomy": shared.TAXONOMY},
        cite=FALSE_SIGNS,
    )
