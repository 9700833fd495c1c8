"""The actions that describe a network, and that add up its modules."""

import biom
from q2_types.feature_data import TSVTaxonomyFormat

from q2_arc._api.network import Network
from q2_arc._api.posterior import Posterior
from q2_arc._plugin.result_actions import read_taxa
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import relayed
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, find_network


@action
def describe_network(
    output_dir: str,
    posterior: Posterior,
    max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
    taxonomy: TSVTaxonomyFormat | None = None,
) -> None:
    from q2_arc._report import describe as page
    from q2_arc._topology.describe import graphs_of

    graphs = graphs_of(posterior._fit)
    with relayed():
        network = find_network(posterior.correlation("direct"), max_false_sign_rate, 0)
    page.describe_network(output_dir, graphs, network, read_taxa(taxonomy))


@action
def collapse_modules(
    table: biom.Table, network: Network, min_size: int = 2
) -> biom.Table:
    with relayed():
        sums = network.collapse(table, min_size=min_size)
    return biom.Table(sums.to_numpy().T, list(sums.columns), list(sums.index))
