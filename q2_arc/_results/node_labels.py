"""A network's nodes, named by a taxonomy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from q2_arc._results.network import Network
from q2_arc._study.messages import count, listing
from q2_arc._study.taxa import describe_features


def with_taxa(network: Network, taxonomy: Any) -> Network:
    """Add a unique ``label``, and the ``lineage`` as the taxonomy spells it."""
    taxa, ids = _read_taxonomy(taxonomy), list(network.nodes.index)
    nodes = network.nodes.assign(
        label=describe_features(ids, taxa)["labels"],
        lineage=[taxa.get(name, "") for name in ids],
    )
    warnings = network.warnings
    if unlisted := [name for name in ids if name not in taxa.index]:
        warnings += (
            f"The taxonomy lacks {count(len(unlisted), 'feature')} "
            f"({listing(unlisted, 3)}), whose lineage is left blank.",
        )
    return replace(network, nodes=nodes, warnings=warnings)


def _read_taxonomy(taxonomy: Any) -> pd.Series:
    if isinstance(taxonomy, pd.DataFrame):
        if "Taxon" not in taxonomy:
            raise ValueError(
                "The taxonomy has no column 'Taxon'. Its columns are "
                f"{listing(taxonomy.columns)}. Give the one with the lineages."
            )
        taxonomy = taxonomy["Taxon"]
    if not isinstance(taxonomy, pd.Series | Mapping):
        raise ValueError(
            "taxonomy must be a Series, dict or DataFrame of lineages by feature ID, "
            f"not {type(taxonomy).__name__}."
        )
    taxa = pd.Series(taxonomy, dtype=object).dropna().rename(index=str)
    if taxa.index.has_duplicates:
        repeated = listing(taxa.index[taxa.index.duplicated()].unique())
        raise ValueError(f"The taxonomy names {repeated} more than once.")
    return taxa.map(lambda lineage: str(lineage).strip())
