"""The pages of a posterior, a correlation and a network."""

from qiime2.plugin import Choices, Float, Int, Metadata, Range, Str

from q2_arc._plugin import arguments as shared
from q2_arc._plugin import figure_actions, types
from q2_arc._plugin import result_actions as results
from q2_arc._plugin.arguments import Argument
from q2_arc._plugin.registration.registrar import FALSE_SIGNS, Registrar
from q2_arc._report.figures.choices import LABELS, WIDTHS_MM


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
    add.visualizer(
        figure_actions.plot_network,
        "Draw a network for print",
        "Draw the nodes that have an edge, with names and a key, at the size of a "
        "journal's column. The figure downloads as SVG, PDF and PNG.",
        inputs={
            "network": Argument(types.ArcNetwork, "The network to draw."),
            "taxonomy": Argument(
                shared.TAXONOMY.type,
                "Names and colours the nodes, if the network was made without it.",
            ),
        },
        parameters={
            "feature_metadata": Argument(
                Metadata,
                "Columns about the features to colour by, such as fold changes.",
            ),
            "color_by": Argument(
                Str,
                "A rank such as 'family', 'module', or a column of the feature "
                "metadata or of the network's nodes. By default, the highest rank that "
                "tells the nodes apart, or else 'module'.",
            ),
            "labels": Argument(
                Int % Range(0, None) | Str % Choices(*LABELS),
                "Which nodes to name, the best connected first: 'auto', as many as "
                "stay readable; 'all' that have a clear place; 12 'hubs'; 'none'; or a "
                "number.",
            ),
            "width_mm": Argument(
                Float % Range(*WIDTHS_MM, inclusive_end=True),
                "The figure's width. By default 89 for up to 40 linked nodes, and 183 "
                "for more: a journal's single and double column.",
            ),
            "random_seed": Argument(
                Int % Range(0, None),
                "Another seed gives another layout. By default it is 0.",
            ),
        },
    )
