"""The actions that simulate a study and score its fit."""

from q2_types.feature_table import FeatureTable, RelativeFrequency
from q2_types.sample_data import SampleData
from qiime2.plugin import (
    Choices,
    Int,
    Range,
    Str,
)

from q2_arc._plugin import arguments as shared
from q2_arc._plugin import result_actions as results
from q2_arc._plugin import types as _types
from q2_arc._plugin.arguments import Argument
from q2_arc._plugin.registration.registrar import Registrar
from q2_arc._simulation.generator import DEPENDENCES, SPARSITIES


def register(add: Registrar) -> None:
    truth = Argument(_types.ArcCorrelation, "The true correlations of a simulation.")
    add.method(
        results.simulate,
        "Simulate a study whose correlations are known",
        "Draw a table as in the simulations of the ARC paper, to see how well a study "
        "of a given size and sparsity can be recovered.",
        parameters={
            "samples": Argument(Int % Range(5, None), "How many samples to draw."),
            "features": Argument(Int % Range(3, None), "How many features to draw."),
            "sparsity": Argument(Str % Choices(*SPARSITIES), "How common zeros are."),
            "dependence": Argument(
                Str % Choices(*DEPENDENCES),
                "Whether correlations are scattered, or gather features into groups.",
            ),
            "random_seed": Argument(
                shared.FIT_PARAMETERS["random_seed"].type,
                "The same seed gives the same study. By default one is drawn.",
            ),
        },
        outputs={
            "table": Argument(FeatureTable[RelativeFrequency], "The proportions."),
            "covariates": Argument(
                SampleData[_types.ArcCovariates],
                "Usable as metadata: the covariates x1 and x2, the coordinates east "
                "and north, and the true spatial basis h1 to h5.",
            ),
            "truth": truth,
        },
    )
    add.visualizer(
        results.recovery,
        "Compare a fit to simulated data with the truth",
        "Plot the true and the estimated correlations, and score the difference.",
        inputs={"posterior": shared.POSTERIOR, "truth": truth},
    )
