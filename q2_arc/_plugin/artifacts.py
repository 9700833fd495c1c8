"""Registration of the artifact classes, and the views that each offers."""

from pathlib import Path

import biom
import pandas as pd
import qiime2
from q2_types.feature_table import BIOMV210DirFmt, FeatureTable
from q2_types.sample_data import SampleData
from qiime2.plugin import Plugin, ValidationError

from q2_arc._api.changes import Changes
from q2_arc._api.comparison import Comparison
from q2_arc._api.correlation import Correlation
from q2_arc._api.network import Network
from q2_arc._api.posterior import Posterior
from q2_arc._io import correlation, covariates
from q2_arc._plugin import formats, types
from q2_arc._plugin.terminal import relayed


def _save_posterior(posterior: Posterior) -> formats.ArcPosteriorFormat:
    file = formats.ArcPosteriorFormat()
    posterior.save(str(file))
    return file


def _load_posterior(file: formats.ArcPosteriorFormat) -> Posterior:
    return Posterior.load(str(file))


def _save_correlation(data: Correlation) -> formats.ArcCorrelationDirectoryFormat:
    folder = formats.ArcCorrelationDirectoryFormat()
    data.save(str(folder))
    return folder


def _load_correlation(folder: formats.ArcCorrelationDirectoryFormat) -> Correlation:
    with relayed():
        return Correlation.load(str(folder))


def _load_estimates(folder: formats.ArcCorrelationDirectoryFormat) -> pd.DataFrame:
    return correlation.read_estimates(Path(str(folder)))


def _save_network(data: Network) -> formats.ArcNetworkDirectoryFormat:
    folder = formats.ArcNetworkDirectoryFormat()
    data.save(str(folder))
    return folder


def _load_network(folder: formats.ArcNetworkDirectoryFormat) -> Network:
    with relayed():
        return Network.load(str(folder))


def _load_edges(folder: formats.ArcNetworkDirectoryFormat) -> pd.DataFrame:
    return _load_network(folder).edges


def _load_nodes(folder: formats.ArcNetworkDirectoryFormat) -> qiime2.Metadata:
    nodes = _load_network(folder).nodes
    # Metadata has only numbers and categories, and a module or table is no amount.
    categories = ["module", *nodes.filter(["table"]), *nodes.select_dtypes(bool)]
    nodes = nodes.astype(dict.fromkeys(categories, str))
    return qiime2.Metadata(nodes.where(nodes != ""))


def _save_comparison(data: Comparison) -> formats.ArcComparisonDirectoryFormat:
    folder = formats.ArcComparisonDirectoryFormat()
    data.save(str(folder))
    return folder


def _load_comparison(folder: formats.ArcComparisonDirectoryFormat) -> Comparison:
    return Comparison.load(str(folder))


def _load_changes(folder: formats.ArcComparisonDirectoryFormat) -> pd.DataFrame:
    found = _load_comparison(folder)
    return found.changes(max_false_sign_rate=found.max_false_sign_rate)


def _save_arc_changes(data: Changes) -> formats.ArcChangesDirectoryFormat:
    folder = formats.ArcChangesDirectoryFormat()
    data.save(str(folder))
    return folder


def _load_arc_changes(folder: formats.ArcChangesDirectoryFormat) -> Changes:
    return Changes.load(str(folder))


def _load_tests(folder: formats.ArcChangesDirectoryFormat) -> pd.DataFrame:
    return _load_arc_changes(folder).tests


def _load_tests_as_metadata(
    folder: formats.ArcChangesDirectoryFormat,
) -> qiime2.Metadata:
    return qiime2.Metadata(_load_tests(folder))


def _save_covariates(data: pd.DataFrame) -> formats.ArcCovariatesDirectoryFormat:
    folder = formats.ArcCovariatesDirectoryFormat()
    checked = qiime2.Metadata(data.rename_axis("sample-id")).to_dataframe()
    covariates.write_covariates(checked, str(folder))
    return folder


def _load_metadata(folder: formats.ArcCovariatesDirectoryFormat) -> qiime2.Metadata:
    return qiime2.Metadata.load(str(Path(str(folder), covariates.COVARIATES)))


def _load_covariates(folder: formats.ArcCovariatesDirectoryFormat) -> pd.DataFrame:
    return covariates.read_covariates(Path(str(folder)))


def _check_probabilities(data: biom.Table, level: str) -> None:
    values = data.matrix_data.data
    if not ((values >= 0) & (values <= 1)).all():
        raise ValidationError("Every probability must be a number from 0 to 1.")


def register(plugin: Plugin) -> None:
    plugin.register_semantic_types(
        types.ArcPosterior,
        types.ArcCorrelation,
        types.ArcNetwork,
        types.ArcComparison,
        types.ArcChanges,
        types.ArcProbability,
        types.ArcCovariates,
    )
    plugin.register_formats(
        *(value for name, value in vars(formats).items() if name.startswith("Arc"))
    )
    for semantic_type, directory_format, description in [
        (
            types.ArcPosterior,
            formats.ArcPosteriorDirectoryFormat,
            "A fitted ARC model: its draws, settings, warnings and filtered data.",
        ),
        (
            types.ArcCorrelation,
            formats.ArcCorrelationDirectoryFormat,
            "Correlations between features, with intervals and false sign rates.",
        ),
        (
            types.ArcNetwork,
            formats.ArcNetworkDirectoryFormat,
            "A signed network of features, and each feature's module.",
        ),
        (
            types.ArcComparison,
            formats.ArcComparisonDirectoryFormat,
            "The networks of several groups, and the edges that differ between them.",
        ),
        (
            types.ArcChanges,
            formats.ArcChangesDirectoryFormat,
            "Which features went up or down with each term, and the data behind that.",
        ),
        (
            FeatureTable[types.ArcProbability],
            BIOMV210DirFmt,
            "The probability that each feature is present in each sample.",
        ),
        (
            SampleData[types.ArcCovariates],
            formats.ArcCovariatesDirectoryFormat,
            "The covariates of simulated samples, usable as metadata.",
        ),
    ]:
        plugin.register_artifact_class(
            semantic_type, directory_format=directory_format, description=description
        )
    plugin.register_validator(FeatureTable[types.ArcProbability])(_check_probabilities)
    for transformer in (
        _save_posterior,
        _load_posterior,
        _save_correlation,
        _load_correlation,
        _load_estimates,
        _save_network,
        _load_network,
        _load_edges,
        _load_nodes,
        _save_comparison,
        _load_comparison,
        _load_changes,
        _save_arc_changes,
        _load_arc_changes,
        _load_tests,
        _load_tests_as_metadata,
        _save_covariates,
        _load_metadata,
        _load_covariates,
    ):
        plugin.register_transformer(transformer)
