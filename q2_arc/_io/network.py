"""A network as a folder: GraphML, an edge list and each feature's module."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import pandas as pd

from q2_arc._io.text import read_rows, write_manifest, write_rows

if TYPE_CHECKING:
    import networkx

GRAPHML, EDGES, MODULES = "network.graphml", "edges.tsv", "modules.tsv"
_STATISTICS = ("weight", "lower", "upper", "lfsr")
_EDGE_COLUMNS = {"source": str, "target": str, **dict.fromkeys(_STATISTICS, float)}
_MODULE_COLUMNS = {"feature-id": str, "module": int}


def write_network(
    graph: "networkx.Graph", warnings: Sequence[str], folder: Path
) -> None:
    import networkx

    write_manifest(folder, "ArcNetwork", **graph.graph, warnings=list(warnings))
    networkx.write_graphml(graph, folder / GRAPHML)
    edges = [
        [source, target, *(edge[name] for name in _STATISTICS)]
        for source, target, edge in graph.edges(data=True)
    ]
    write_rows(folder / EDGES, [list(_EDGE_COLUMNS), *edges])
    write_rows(folder / MODULES, [list(_MODULE_COLUMNS), *graph.nodes(data="module")])


def read_edges(path: Path, count: int | None = None) -> pd.DataFrame:
    edges = _read_table(path, _EDGE_COLUMNS, count)
    if not (edges["weight"].between(-1, 1) & edges["lfsr"].between(0, 1)).all():
        raise ValueError(
            f"In {path.name}, weights must be from -1 to 1 and lfsr from 0 to 1."
        )
    return edges


def read_modules(path: Path, count: int | None = None) -> pd.DataFrame:
    modules = _read_table(path, _MODULE_COLUMNS, count).set_index("feature-id")
    if modules.index.has_duplicates:
        raise ValueError(f"{path.name} must name each feature once.")
    return modules


def _read_table(
    path: Path, columns: dict[str, type], count: int | None
) -> pd.DataFrame:
    rows = read_rows(path)
    if next(rows) != list(columns):
        raise ValueError(f"The columns of {path.name} must be {', '.join(columns)}.")
    table = pd.DataFrame(list(islice(rows, count)), columns=list(columns))
    try:
        return table.astype(columns)
    except ValueError as error:
        raise ValueError(
            f"{path.name} has text in place of a number: {error}"
        ) from error


def check_graphml_start(path: Path) -> None:
    with path.open("rb") as file:
        try:
            _, root = next(ElementTree.iterparse(file, events=["start"]))
        except ElementTree.ParseError as error:
            raise ValueError(f"{path.name} is not XML: {error}") from error
    if not root.tag.endswith("graphml"):
        raise ValueError(f"{path.name} is XML, but not GraphML.")


def check_agreement(folder: Path) -> None:
    """Refuse a folder whose three files do not describe one network."""
    import networkx

    try:
        graph = networkx.read_graphml(folder / GRAPHML)
    except (ElementTree.ParseError, networkx.NetworkXError) as error:
        raise ValueError(f"{GRAPHML} is damaged: {error}") from error
    modules = read_modules(folder / MODULES)["module"]
    if dict(graph.nodes(data="module")) != modules.to_dict():
        raise ValueError(f"{MODULES} and {GRAPHML} differ in their features' modules.")
    edges = read_edges(folder / EDGES)[["source", "target", "weight"]].to_numpy()
    listed, drawn = (
        {frozenset(pair): weight for *pair, weight in triples}
        for triples in (edges, graph.edges(data="weight"))
    )
    if listed != drawn:
        raise ValueError(f"{EDGES} and {GRAPHML} differ in their edges.")
