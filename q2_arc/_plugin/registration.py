"""Registration of the actions, with their help."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from q2_types.distance_matrix import DistanceMatrix
from q2_types.feature_data import Differential, FeatureData
from q2_types.feature_table import FeatureTable, RelativeFrequency
from q2_types.ordination import PCoAResults
from q2_types.sample_data import SampleData
from qiime2.plugin import (
    Choices,
    Citations,
    Int,
    List,
    Metadata,
    Plugin,
    Properties,
    Range,
    Str,
)

from q2_arc._plugin import arguments as shared
from q2_arc._plugin import comparison_actions as comparisons
from q2_arc._plugin import examples as _examples
from q2_arc._plugin import fit_actions as fits
from q2_arc._plugin import network_actions, segments
from q2_arc._plugin import result_actions as results
from q2_arc._plugin import types as _types
from q2_arc._plugin.arguments import Argument
from q2_arc._results.correlation import KINDS
from q2_arc._results.fold_choices import CHOICES
from q2_arc._simulation.generator import DEPENDENCES, SPARSITIES

CITATIONS = Citations.load("citations.bib", package="q2_arc")
_SAMPLER = ("bhattacharya2011", "vehtari2021")
_FALSE_SIGNS = ("stephens2017",)
_IN_SEGMENTS = (
    "Run in parallel, each chain is a series of tasks that can go to any node of a "
    "cluster, and a rerun after a failure reuses the tasks that finished. Threads are "
    "per chain."
)


def register(plugin: Plugin) -> None:
    method = partial(_register, plugin.methods)
    visualizer = partial(_register, plugin.visualizers)
    pipeline = partial(_register, plugin.pipelines)
    _register_fitting(method, visualizer, pipeline)
    _register_networks(method, pipeline)
    _register_steps(method, visualizer)
    _register_comparisons(method, visualizer)
    _register_correlations(method)
    _register_fold_changes(method)
    _register_summaries(method)
    _register_simulation(method, visualizer)
    _register_pages(visualizer)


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


def _register_fitting(method: Any, visualizer: Any, pipeline: Any) -> None:
    as_fit: dict[str, Any] = {
        "inputs": shared.TABLES,
        "parameters": shared.FIT_PARAMETERS,
        "outputs": shared.FIT_OUTPUTS,
        "cite": _SAMPLER,
    }
    method(
        fits.fit,
        "Fit the ARC model to a feature table",
        "Model whether each feature is present, and how abundant it is where it is "
        "present, with no pseudocounts and no rarefying. The fit estimates the "
        "effects of covariates and the correlations that remain after them, each "
        "with its uncertainty.",
        **as_fit,
    )
    pipeline(
        fits.fit_parallel,
        "Fit the ARC model on a cluster, in tasks of limited length",
        f"The same as fit, with the same result for the same seed. {_IN_SEGMENTS}",
        **as_fit | {"parameters": shared.FIT_PARAMETERS | shared.SEGMENT},
    )
    method(
        fits.extend,
        "Continue the chains of a fit",
        "Run a posterior's chains on from where they stopped, until they converge or "
        "for a number of sweeps. New draws take the place of old ones, so that the "
        "draws cover the whole run and the posterior does not grow. A posterior from "
        "q2-arc 0.1 has no saved state, and is restarted from its last draws.",
        inputs={
            "posterior": Argument(
                _types.ArcPosterior, "From fit, infer-network, merge or extend."
            )
        },
        parameters=shared.EXTEND_PARAMETERS,
        outputs={
            "extended_posterior": shared.FIT_OUTPUTS["posterior"],
            "correlation": Argument(
                _types.ArcCorrelation,
                "The kind 'abundance' for a posterior from fit, and 'direct' for one "
                "from infer-network.",
            ),
        },
        cite=("vehtari2021",),
    )
    method(
        results.merge,
        "Pool the chains of several fits",
        "Combine fits of one model to the same data, made with different seeds, into "
        "one with all of their chains. Fits of other data or settings are refused, "
        "as is the same chain twice.",
        inputs={"posteriors": Argument(List[_types.ArcPosterior], "The fits to pool.")},
        outputs={"posterior": shared.POSTERIOR},
    )
    visualizer(
        fits.cross_validate,
        "Test how well the model predicts held-out samples",
        "Fit the model several times, each time predicting samples that were left "
        "out, and compare it with a model without covariates. A subject's samples "
        "are left out together.",
        inputs=shared.TABLES,
        parameters={
            "folds": Argument(
                Int % Range(2, None), "How many groups to split the samples into."
            ),
            **shared.FIT_PARAMETERS,
        },
    )


def _register_networks(method: Any, pipeline: Any) -> None:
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
        "cite": ("wang2015", "vehtari2021", *_FALSE_SIGNS),
    }
    method(
        network_actions.infer_network,
        "Infer a network of direct associations",
        "Find which pairs of features are linked once all the other features and your "
        "covariates are accounted for, with no pseudocounts and no rarefying. Each "
        "pair gets a partial correlation, an interval and the chance of an edge, and "
        "the network holds the surest edges. An edge is not proof of an interaction.",
        parameters=parameters,
        **common,
    )
    pipeline(
        network_actions.infer_network_parallel,
        "Infer a network on a cluster, in tasks of limited length",
        "The same as infer-network, with the same result for the same seed. "
        f"{_IN_SEGMENTS}",
        parameters=parameters | shared.SEGMENT,
        **common,
    )


def _register_steps(method: Any, visualizer: Any) -> None:
    for function, whole, parameters in (
        (fits._fit_chain, "fit", shared.FIT_PARAMETERS),
        (network_actions._infer_chain, "infer-network", shared.DIRECT_PARAMETERS),
    ):
        method(
            function,
            f"A step of {whole}-parallel: begin one chain",
            f"Use {whole} or {whole}-parallel, which run every chain to its end.",
            inputs=shared.TABLES,
            parameters=shared.CHAIN | parameters | shared.SEGMENT,
            outputs={"posterior": shared.POSTERIOR},
        )
    method(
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
    visualizer(
        fits._draw_seed,
        "A step of the parallel pipelines: draw a seed",
        "Lets a resumed run that was given no seed continue with the one it drew.",
        inputs={"table": shared.TABLE},
    )


def _register_comparisons(method: Any, visualizer: Any) -> None:
    comparison = Argument(
        _types.ArcComparison, "Each group's network, and what differs between them."
    )
    method(
        comparisons.compare_networks,
        "Compare networks of direct associations between groups",
        "Fit the networks of two to six groups together, and find the edges that are "
        "gained, lost or changed, with intervals and a false sign rate. A change in a "
        "feature's abundance, spread or prevalence alone is no change of edge. Look at "
        "the result with explore-comparison.",
        inputs=shared.TABLES,
        parameters={
            **shared.GROUP_PARAMETERS,
            "max_false_sign_rate": shared.MAX_FALSE_SIGN_RATE._replace(
                description="The largest share of the changes between two groups, and "
                "of a group's edges, that may be expected to be false."
            ),
        },
        outputs={"comparison": comparison},
        cite=("wang2015", "vehtari2021", *_FALSE_SIGNS),
    )
    method(
        comparisons.extract_group,
        "Take one group's network out of a comparison",
        "Give one group's direct associations, for network, explore and distance. They "
        "borrow from the other groups, so do not test groups against each other again.",
        inputs={"comparison": comparison},
        parameters={"group": Argument(Str, "The group's label in the group column.")},
        outputs={"correlation": shared.CORRELATION},
    )
    visualizer(
        comparisons.explore_comparison,
        "Explore the differences between networks",
        "Draw the groups on one layout, with the edges that are gained, lost or "
        "reversed, and tabulate the differences in edges, degrees, hubs and density.",
        inputs={"comparison": comparison, "taxonomy": shared.TAXONOMY},
        cite=_FALSE_SIGNS,
    )


def _register_correlations(method: Any) -> None:
    method(
        results.correlate,
        "Compute one kind of correlation from a fit",
        "Estimate the correlation of every pair of features, with a credible "
        "interval and the probability that its sign is wrong (lfsr).",
        inputs={"posterior": shared.POSTERIOR},
        parameters={
            "kind": Argument(
                Str % Choices(*KINDS),
                "'abundance': do they rise and fall together where both are present? "
                "'occurrence': are they present together? 'overall': do they go "
                "together, zeros included? All three are after covariates. "
                "'covariate': do they respond alike to the covariates? 'direct', for a "
                "posterior from infer-network: are they linked, given all the others?",
            ),
            "level": shared.LEVEL,
            "threads": shared.THREADS,
        },
        outputs={"correlation": shared.CORRELATION},
        cite=_FALSE_SIGNS,
    )
    method(
        results.distance,
        "Turn correlations into distances between features",
        "The distance is the square root of (1 - r) / 2: 0 for features that move "
        "as one, and 1 for opposites. Use it to cluster or ordinate features. For "
        "the kind 'direct', every pair without a link is about 0.71 apart.",
        inputs={"correlation": shared.CORRELATION},
        outputs={
            "distance_matrix": Argument(DistanceMatrix, "Distances between features.")
        },
    )
    method(
        results.network,
        "Build a network of the correlations that can be trusted",
        "Link the pairs whose signs are surest, and group the features into modules. "
        "An edge shows association, not interaction or cause.",
        inputs={
            "correlation": shared.CORRELATION,
            "taxonomy": shared.TAXONOMY._replace(
                description="Gives each node a label, its lowest named rank, and its "
                "lineage."
            ),
        },
        parameters={
            "max_false_sign_rate": shared.MAX_FALSE_SIGN_RATE,
            "min_correlation": Argument(
                shared.PROPORTION,
                "Leave out correlations weaker than this, positive or negative. The "
                "network that infer-network gives has 0 here.",
            ),
        },
        outputs={
            "network": Argument(
                _types.ArcNetwork,
                "GraphML, an edge list and a table of nodes with each one's module. "
                "The nodes can be used as feature metadata.",
            )
        },
        cite=_FALSE_SIGNS,
    )


def _register_fold_changes(method: Any) -> None:
    method(
        results.fold_changes,
        "Estimate which features went up or down, and by how much",
        "Give each term's log2 fold change in each feature: 1 is a doubling. A term is "
        "one group against another, one unit of a number (after its transform), or, "
        "for an interaction, the difference between two such changes. Each is "
        "averaged over the study's samples. To list the features that changed at a "
        "false sign rate of 5%, keep those whose fsr is at most 0.05.",
        inputs={"posterior": shared.POSTERIOR},
        parameters={
            "part": Argument(
                Str % Choices(*CHOICES["part"]),
                "'overall': the change in how often a feature is found and in how much "
                "is found, together. 'abundance': only in how much, where it is found.",
            ),
            "relative_to": Argument(
                Str % Choices(*CHOICES["relative_to"]),
                "'total': the change in proportion, which also moves when other "
                "features do. 'typical': that, less the median feature's change. "
                "'load': the change in absolute abundance, for a fit with a load "
                "column.",
            ),
            "contrasts": Argument(
                Str % Choices(*CHOICES["contrasts"]),
                "Compare each group with the reference level, or every pair of groups.",
            ),
            "level": shared.LEVEL._replace(
                description="The probability that each interval holds the true value."
            ),
        },
        outputs={
            "fold_changes": Argument(
                FeatureData[Differential],
                "For each term: the estimate, the ends of its interval, the "
                "probability that its sign is wrong (lfsr), the least rate at which it "
                "is called (fsr), and 1 if a group lacks the feature (absent).",
            )
        },
        cite=_FALSE_SIGNS,
    )


def _register_summaries(method: Any) -> None:
    method(
        results.effects,
        "Give the model's coefficients for each covariate and feature",
        "These are not fold changes: to ask what went up or down, use fold-changes. "
        "An abundance effect is on a latent scale and holds only where the feature is "
        "present, so its sign can differ from that of the change in proportion. An "
        "occurrence effect is on the probit scale, or is a log odds ratio with the "
        "logit link. Both are per unit of a numeric covariate, or against the "
        "reference level of a categorical one, and are shrunk towards zero. From "
        "infer-network, an abundance effect is in standard deviations of the "
        "feature's transformed amount.",
        inputs={"posterior": shared.POSTERIOR},
        parameters={"layer": shared.LAYER, "level": shared.LEVEL},
        outputs={
            "effects": Argument(
                FeatureData[Differential],
                "For each term: the estimate, the lower and upper ends of its "
                "interval, and the probability that its sign is wrong (lfsr).",
            )
        },
        cite=_FALSE_SIGNS,
    )
    method(
        results.ordinate,
        "Ordinate samples and features by the model's factors",
        "Show the gradients that remain after covariates. To see the differences "
        "that a covariate makes, ordinate a fit that leaves it out.",
        inputs={"posterior": shared.POSTERIOR},
        parameters={"layer": shared.LAYER},
        outputs={
            "biplot": Argument(
                PCoAResults % Properties("biplot"),
                "Samples and features on the same axes, for an Emperor biplot.",
            ),
            "distance_matrix": Argument(
                DistanceMatrix, "Distances between samples on those axes."
            ),
        },
    )
    method(
        results.predict,
        "Predict the communities of new samples",
        "Give the expected composition, and each feature's chance of being found, "
        "from metadata alone and at the study's median depth.",
        inputs={"posterior": shared.POSTERIOR},
        parameters={
            "metadata": Argument(
                Metadata, "The samples to predict, with the columns that the fit used."
            )
        },
        outputs={
            "composition": Argument(
                FeatureTable[RelativeFrequency],
                "Expected proportions among the features that were fitted.",
            ),
            "occurrence": Argument(
                FeatureTable[_types.ArcProbability],
                "The probability of finding each feature in each sample.",
            ),
        },
    )
    method(
        results.occupancy,
        "Estimate which zeros are missed detections",
        "Give the probability that each feature was truly present in each sample, "
        "whether or not sequencing found it.",
        inputs={
            "posterior": Argument(_types.ArcPosterior, "A model fitted with detection.")
        },
        outputs={
            "occupancy": Argument(
                FeatureTable[_types.ArcProbability],
                "The probability of true presence. It is 1 where there are reads.",
            )
        },
    )


def _register_simulation(method: Any, visualizer: Any) -> None:
    truth = Argument(_types.ArcCorrelation, "The true correlations of a simulation.")
    method(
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
    visualizer(
        results.recovery,
        "Compare a fit to simulated data with the truth",
        "Plot the true and the estimated correlations, and score the difference.",
        inputs={"posterior": shared.POSTERIOR, "truth": truth},
    )


def _register_pages(visualizer: Any) -> None:
    visualizer(
        results.summarize,
        "Check a fit and see its effects",
        "Say whether the fit can be trusted and, if not, what to change. Then show "
        "what was dropped, every warning, convergence, how well the model fits, and "
        "the effects of covariates.",
        inputs={"posterior": shared.POSTERIOR, "taxonomy": shared.TAXONOMY},
        cite=("vehtari2021",),
    )
    visualizer(
        results.explore,
        "Explore correlations",
        "Show a clustered heat map, a network and a searchable table of pairs. For the "
        "kind 'direct' the network comes first, with its hubs.",
        inputs={"correlation": shared.CORRELATION, "taxonomy": shared.TAXONOMY},
        cite=_FALSE_SIGNS,
    )
