"""The actions that describe a network, and that add up its modules."""

import biom

from q2_arc._api.network import Network
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import relayed


@action
def collapse_modules(
    table: biom.Table, network: Network, min_size: int = 2
) -> biom.Table:
    with relayed():
        sums = network.collapse(table, min_size=min_size)
    return biom.Table(sums.to_numpy().T, list(sums.columns), list(sums.index))
