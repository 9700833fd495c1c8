"""The formats. ``min`` validation reads how files start; ``max`` reads them whole."""

from pathlib import Path

import qiime2
from qiime2.metadata import MetadataFileError
from qiime2.plugin import ValidationError, model

from q2_arc._io import (
    changes,
    comparison,
    correlation,
    correlation_pairs,
    network,
    tables,
)
from q2_arc._io import covariates as _covariates
from q2_arc._io.text import MANIFEST, parse_manifest, read_manifest, read_rows

_FOLDERS = (
    correlation.FORMAT,
    network.FORMAT,
    _covariates.FORMAT,
    comparison.FORMAT,
    changes.FORMAT,
)
_ROWS = {"min": 5, "max": None}


class _Checked:
    """Validation by ``_check``, whose readers say what is wrong in a ValueError."""

    def _validate_(self, level: str) -> None:
        try:
            self._check(Path(str(self)), level)
        except (ValueError, MetadataFileError) as error:
            raise ValidationError(str(error)) from error

    def _check(self, path: Path, level: str) -> None:
        raise NotImplementedError


class ArcPosteriorFormat(_Checked, model.BinaryFileFormat):
    """The draws of a fit, with its data and settings, as HDF5."""

    def _check(self, path: Path, level: str) -> None:
        # It imports the model, and every qiime command imports this file.
        from q2_arc._io.posterior import validate

        validate(path, level == "max")


ArcPosteriorDirectoryFormat = model.SingleFileDirectoryFormat(
    "ArcPosteriorDirectoryFormat", "posterior.h5", ArcPosteriorFormat
)


class ArcManifestFormat(_Checked, model.TextFileFormat):
    """The name and version of a folder's format, and what its contents mean."""

    def _check(self, path: Path, level: str) -> None:
        # A newer version is named here, before its other files can seem damaged.
        manifest = parse_manifest(path)
        for form in _FOLDERS:
            if manifest.get("format") == form.name:
                form.check(manifest["version"])


class ArcSquareFormat(_Checked, model.TextFileFormat):
    """A number for each pair of features, labelled on both sides."""

    def _check(self, path: Path, level: str) -> None:
        # The folder's own check reads the rest, so that it is read once.
        correlation.read_top(path, _ROWS["min"])


class ArcFeaturesFormat(_Checked, model.TextFileFormat):
    """A correlation's nodes, and which of them are measured columns."""

    def _check(self, path: Path, level: str) -> None:
        correlation_pairs.read_features(path, _ROWS[level])


class ArcPairsFormat(_Checked, model.TextFileFormat):
    """The pairs that a sparse correlation lists, one a row."""

    def _check(self, path: Path, level: str) -> None:
        # The folder's own check reads the rest, so that it is read once.
        correlation_pairs.read_pairs(path, _ROWS["min"])


class ArcCentralityFormat(_Checked, model.TextFileFormat):
    """How central each feature is, with intervals."""

    def _check(self, path: Path, level: str) -> None:
        correlation.read_centrality(path, _ROWS[level])


class ArcTablesFormat(_Checked, model.TextFileFormat):
    """Which of several tables each feature is in."""

    def _check(self, path: Path, level: str) -> None:
        tables.read_tables(path, _ROWS[level])


class ArcCorrelationDirectoryFormat(_Checked, model.DirectoryFormat):
    """Correlations, the ends of their intervals, and their local false sign rates."""

    manifest = model.File(MANIFEST, format=ArcManifestFormat)
    # The manifest's layout says which of these a folder must have.
    features = model.File(
        correlation_pairs.FEATURES, format=ArcFeaturesFormat, optional=True
    )
    pairs = model.File(correlation_pairs.PAIRS, format=ArcPairsFormat, optional=True)
    mean = model.File(correlation.FILES["mean"], format=ArcSquareFormat, optional=True)
    lower = model.File(
        correlation.FILES["lower"], format=ArcSquareFormat, optional=True
    )
    upper = model.File(
        correlation.FILES["upper"], format=ArcSquareFormat, optional=True
    )
    lfsr = model.File(correlation.FILES["lfsr"], format=ArcSquareFormat, optional=True)
    chance = model.File(correlation.CHANCE, format=ArcSquareFormat, optional=True)
    centrality = model.File(
        correlation.CENTRALITY, format=ArcCentralityFormat, optional=True
    )
    table_of = model.File(tables.TABLES, format=ArcTablesFormat, optional=True)

    def _check(self, path: Path, level: str) -> None:
        correlation.read_description(path)
        if level == "max":
            correlation.read_correlation(path)


class ArcGraphMLFormat(_Checked, model.TextFileFormat):
    """A network for Cytoscape, Gephi or networkx."""

    def _check(self, path: Path, level: str) -> None:
        network.check_graphml_start(path)


class ArcEdgesFormat(_Checked, model.TextFileFormat):
    """A network's edges, one a row."""

    def _check(self, path: Path, level: str) -> None:
        network.read_edges(path, _ROWS[level])


class ArcModulesFormat(_Checked, model.TextFileFormat):
    """A network's nodes, one a row, with each one's module."""

    def _check(self, path: Path, level: str) -> None:
        network.read_nodes(path, _ROWS[level])


class ArcNetworkDirectoryFormat(_Checked, model.DirectoryFormat):
    """A network as GraphML, as an edge list, and as each feature's module."""

    manifest = model.File(MANIFEST, format=ArcManifestFormat)
    graph = model.File(network.GRAPHML, format=ArcGraphMLFormat)
    edges = model.File(network.EDGES, format=ArcEdgesFormat)
    modules = model.File(network.MODULES, format=ArcModulesFormat)

    def _check(self, path: Path, level: str) -> None:
        network.read_description(path)
        if level == "max":
            network.check_agreement(path)


class ArcComparisonTableFormat(_Checked, model.TextFileFormat):
    """One of a comparison's long tables."""

    def _check(self, path: Path, level: str) -> None:
        # The folder's manifest says which columns it has, so the folder checks those.
        next(read_rows(path))


class ArcComparisonDirectoryFormat(_Checked, model.DirectoryFormat):
    """Each group's network, and the differences of each pair of groups."""

    manifest = model.File(MANIFEST, format=ArcManifestFormat)
    summary = model.File(comparison.FILES["summary"], format=ArcComparisonTableFormat)
    contrasts = model.File(
        comparison.FILES["contrasts"], format=ArcComparisonTableFormat
    )
    nodes = model.File(comparison.FILES["nodes"], format=ArcComparisonTableFormat)
    degrees = model.File(comparison.FILES["degrees"], format=ArcComparisonTableFormat)
    edges = model.File(comparison.FILES["edges"], format=ArcComparisonTableFormat)
    differences = model.File(
        comparison.FILES["differences"], format=ArcComparisonTableFormat
    )
    convergence = model.File(
        comparison.FILES["convergence"], format=ArcComparisonTableFormat
    )
    statistics = model.File(
        comparison.FILES["statistics"], format=ArcComparisonTableFormat, optional=True
    )
    changes = model.File(comparison.CHANGES, format=ArcComparisonTableFormat)
    table_of = model.File(tables.TABLES, format=ArcTablesFormat, optional=True)

    def _check(self, path: Path, level: str) -> None:
        comparison.check_heads(path, _ROWS["min"])
        if level == "max":
            comparison.read_comparison(path)


class ArcChangesTableFormat(_Checked, model.TextFileFormat):
    """Fold changes or tests, with a row for each feature."""

    def _check(self, path: Path, level: str) -> None:
        # The folder's own check reads the rest, so that it is read once.
        changes.read_table(path, _ROWS["min"])


class ArcStudyFormat(_Checked, model.BinaryFileFormat):
    """A filtered table with its designs, as HDF5."""

    def _check(self, path: Path, level: str) -> None:
        changes.check_study_start(path)


class ArcChangesDirectoryFormat(_Checked, model.DirectoryFormat):
    """Fold changes, a test of each term, and the study that they came from."""

    manifest = model.File(MANIFEST, format=ArcManifestFormat)
    fold_changes = model.File(changes.FOLD_CHANGES, format=ArcChangesTableFormat)
    tests = model.File(changes.TESTS, format=ArcChangesTableFormat)
    study = model.File(changes.STUDY, format=ArcStudyFormat)

    def _check(self, path: Path, level: str) -> None:
        changes.read_description(path)
        if level == "max":
            changes.read_changes(path)


class ArcCovariatesFormat(_Checked, model.TextFileFormat):
    """Covariates, as a QIIME 2 metadata file."""

    def _check(self, path: Path, level: str) -> None:
        if qiime2.Metadata.load(str(path)).column_count == 0:
            raise ValueError(f"{path.name} has no covariates.")


class ArcCovariatesDirectoryFormat(_Checked, model.DirectoryFormat):
    """The covariates of simulated samples."""

    manifest = model.File(MANIFEST, format=ArcManifestFormat)
    covariates = model.File(_covariates.COVARIATES, format=ArcCovariatesFormat)

    def _check(self, path: Path, level: str) -> None:
        read_manifest(path, _covariates.FORMAT)
