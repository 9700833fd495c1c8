"""The actions that take a fit further, and ``simulate``.

The model is imported inside them, because every ``qiime`` command loads this file.
"""

import io
import re
from pathlib import Path

import biom
import numpy as np
import pandas as pd
import qiime2
import skbio
from q2_types.feature_data import TSVTaxonomyFormat

from q2_arc._api.posterior import Posterior
from q2_arc._io.network import write_network
from q2_arc._plugin.compat import settle_seed, threads_as_number
from q2_arc._plugin.formats import ArcNetworkDirectoryFormat
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import warn
from q2_arc._results import network as _network
from q2_arc._results.correlation import Correlation
from q2_arc._results.fit import Fit
from q2_arc._results.level import LEVEL
from q2_arc._settings import seed_or_new
from q2_arc._simulation import generator as _generator
from q2_arc._study.messages import listing


@action
def correlate(
    posterior: Posterior,
    kind: str = "abundance",
    level: float = LEVEL,
    threads: int | str = 1,
) -> Correlation:
    from q2_arc._results import kinds as _kinds

    correlation = _kinds.correlate(
        posterior._fit, kind, level, threads_as_number(threads)
    )
    warn(correlation.warnings)
    return correlation


@action
def distance(correlation: Correlation) -> skbio.DistanceMatrix:
    from q2_arc._results import distance as _distance

    _check_distance_ids(list(correlation.mean.index))
    warn(correlation.warnings)
    return _distance.distance(correlation)


@action
def network(
    correlation: Correlation,
    max_false_sign_rate: float = _network.MAX_FALSE_SIGN_RATE,
    min_correlation: float = _network.MIN_CORRELATION,
) -> ArcNetworkDirectoryFormat:
    graph = _network.network(correlation, max_false_sign_rate, min_correlation)
    warn(correlation.warnings)
    if not graph.number_of_edges():
        warn(["No pair of features meets both thresholds: the network has no edges."])
    folder = ArcNetworkDirectoryFormat()
    write_network(graph, correlation.warnings, Path(str(folder)))
    return folder


@action
def effects(
    posterior: Posterior, layer: str = "abundance", level: float = LEVEL
) -> pd.DataFrame:
    from q2_arc._results import effects as _effects

    return _effects.effects(_trusted(posterior), layer, level)


@action
def ordinate(
    posterior: Posterior, layer: str = "abundance"
) -> tuple[skbio.OrdinationResults, skbio.DistanceMatrix]:
    from q2_arc._results import ordination as _ordination

    _check_distance_ids(posterior.sample_ids)
    return _ordination.ordinate(_trusted(posterior), layer)


@action
def predict(
    posterior: Posterior, metadata: qiime2.Metadata
) -> tuple[pd.DataFrame, pd.DataFrame]:
    from q2_arc._results import prediction as _prediction

    return _prediction.predict(_trusted(posterior), metadata.to_dataframe())


@action
def occupancy(posterior: Posterior) -> biom.Table:
    from q2_arc._results import presence as _presence

    chances = _presence.occupancy(_trusted(posterior)).astype(np.float64)
    return biom.Table(chances.T, posterior.feature_ids, posterior.sample_ids)


@action
def merge(posteriors: list[Posterior]) -> Posterior:
    from q2_arc._results import merge as _merge

    return Posterior(_merge.merge([posterior._fit for posterior in posteriors]))


@action
def simulate(
    samples: int, features: int, sparsity: str, dependence: str, random_seed: int | None
) -> tuple[pd.DataFrame, pd.DataFrame, Correlation]:
    seed = settle_seed(random_seed, seed_or_new)
    simulation = _generator.simulate(samples, features, sparsity, dependence, seed)
    return simulation.table, simulation.covariates, simulation.truth


simulate.__defaults__ = _generator.simulate.__defaults__


@action
def summarize(
    output_dir: str, posterior: Posterior, taxonomy: TSVTaxonomyFormat | None = None
) -> None:
    from q2_arc._report import summarize as _summarize

    _summarize.summarize(output_dir, posterior._fit, _taxa(taxonomy))


@action
def explore(
    output_dir: str, correlation: Correlation, taxonomy: TSVTaxonomyFormat | None = None
) -> None:
    from q2_arc._report import explore as _explore

    _explore.explore(output_dir, correlation, _taxa(taxonomy))


@action
def recovery(output_dir: str, posterior: Posterior, truth: Correlation) -> None:
    from q2_arc._report import recovery as _recovery

    _recovery.recovery(output_dir, posterior._fit, truth)


def _trusted(posterior: Posterior) -> Fit:
    """The fit, after warning again if it has not converged."""
    from q2_arc._results.convergence import verdict

    warn(verdict(posterior._fit).problems)
    return posterior._fit


def _check_distance_ids(ids: list[str]) -> None:
    """Name the IDs that the distance format would change, or fail on without a reason.

    It has no quoting, and its validation guesses the delimiter from the header.
    """
    unsafe = [name for name in ids if re.search(r"^[#\s]|[\t\r\n]|\s$", name)]
    top = io.StringIO("\t".join(["", *ids]) + f"\n{ids[0]}\t0\n")
    if not unsafe and not skbio.io.io_registry.get_sniffer("lsmat")(top)[0]:
        unsafe = [name for name in ids if re.search("[,\"']", name)]
    if unsafe:
        raise ValueError(
            f"QIIME 2's distance matrices cannot hold the IDs {listing(unsafe)}. "
            "Rename them without commas, quotes, a leading # or outer spaces "
            "(qiime feature-table rename-ids), and fit again."
        )


def _taxa(taxonomy: TSVTaxonomyFormat | None) -> pd.Series | None:
    """Each feature's taxon. The usual view would read the ID ``NA`` as missing."""
    if taxonomy is None:
        return None
    table = pd.read_csv(str(taxonomy), sep="\t", dtype=str, keep_default_na=False)
    return table.set_index("Feature ID")["Taxon"].str.strip()
