"""A network's nodes, named by a taxonomy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from q2_arc._records.network import Network
from q2_arc._study.messages import count, listing
from q2_arc._study.table.taxa import as_lineage, describe_features


def with_taxa(network: Network, taxonomy: Any) -> Network:
    """Add a unique ``label``, and the ``lineage`` as the taxonomy spells it.

    The IDs of a collapsed table are their own lineages, and need no taxonomy.
    A measured node has no lineage, and its ID as its label.
    """
    ids = list(network.nodes.index)
    taxa = None if taxonomy is None else _read_taxonomy(taxonomy)
    measured = network.nodes.get("measured")
    features = ids if measured is None else list(measured.index[~measured])
    alone = describe_features(features, None)
    lineages = {
        name: name
        for name, label, ranks in zip(
            features, alone["labels"], alone["lineages"], strict=True
        )
        if ranks or not label.startswith(name)
    }
    if taxa is None and not lineages:
        return network
    if taxa is not None:
        lineages |= taxa[taxa.index.isin(features)].to_dict()
    nodes = network.nodes.assign(
        label=describe_features(ids, taxa, measured=measured)["labels"],
        lineage=[lineages.get(name, "") for name in ids],
    )
    warnings, unlisted = (
        network.warnings,
        [name for name in features if name not in lineages],
    )
    if unlisted and taxa is not None:
        warnings += (
            f"The taxonomy lacks {count(len(unlisted), 'feature')} "
            f"({listing(unlisted, 3)}), whose lineage is left blank.",
        )
    return replace(network, nodes=nodes, warnings=warnings)


def node_features(network: Network, taxonomy: Any) -> dict[str, Any]:
    """`describe_features` of the nodes, by their own names if there is no taxonomy."""
    nodes = network.nodes
    taxa = nodes.get("lineage") if taxonomy is None else _read_taxonomy(taxonomy)
    features = describe_features(
        list(nodes.index), taxa, nodes.get("table"), nodes.get("measured")
    )
    if taxonomy is None and "label" in nodes:
        features["labels"] = nodes["label"].astype(str).tolist()
    return features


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
    return taxa.map(as_lineage)
