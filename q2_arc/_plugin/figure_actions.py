"""The action that draws a network for print."""

import qiime2
from q2_types.feature_data import TSVTaxonomyFormat

from q2_arc._api.network import Network
from q2_arc._plugin.compat import settle_seed
from q2_arc._plugin.result_actions import read_taxa
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import relayed


@action
def plot_network(
    output_dir: str,
    network: Network,
    taxonomy: TSVTaxonomyFormat | None = None,
    feature_metadata: qiime2.Metadata | None = None,
    color_by: str | None = None,
    labels: int | str = "auto",
    width_mm: float | None = None,
    random_seed: int | None = None,
) -> None:
    from q2_arc._report import plot_network as page

    columns = None if feature_metadata is None else feature_metadata.to_dataframe()
    with relayed():
        page.plot_network(
            output_dir,
            network,
            taxonomy=read_taxa(taxonomy),
            feature_metadata=columns,
            color_by=color_by,
            labels=labels,
            width_mm=width_mm,
            # Not a new one, so that other colours or names keep the layout.
            random_seed=settle_seed(random_seed, lambda: 0),
        )
