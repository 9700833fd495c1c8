"""A network as a folder: GraphML, a table of edges and a table of nodes.

Each table starts with fixed columns. The manifest names any further ones with
their types, so a new column needs no new version.
"""

from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from q2_arc._io.correlation import checked_description, flag_overall
from q2_arc._io.graphml import write_graphml
from q2_arc._io.text import MANIFEST, read_manifest, read_rows, saving, write_rows
from q2_arc._io.versions import Description, Format
from q2_arc._records.network import THRESHOLDS, Network, graph_attributes

GRAPHML, EDGES, MODULES = "network.graphml", "edges.tsv", "modules.tsv"
_STATISTICS = ("weight", "lower", "upper", "lfsr")
_FIXED = {
    EDGES: {"source": "text", "target": "text", **dict.fromkeys(_STATISTICS, "number")},
    MODULES: {"feature-id": "text", "module": "integer"},
}
_TYPES = {"text": str, "number": float, "integer": int, "boolean": bool}
_TYPE_OF_KIND = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}


def _from_version_1(manifest: Description) -> Description:
    return flag_overall(manifest) | {"further_columns": {EDGES: {}, MODULES: {}}}


def _from_version_2(manifest: Description) -> Description:
    """Only the GraphML's columns differed, and a network is read from its tables."""
    return manifest


FORMAT = Format("ArcNetwork", (_from_version_1, _from_version_2))


def write_network(network: Network, path: str | PathLike[str]) -> None:
    nodes = network.nodes.rename_axis("feature-id").reset_index()
    tables = {EDGES: network.edges, MODULES: nodes}
    further = {
        file: {
            name: _TYPE_OF_KIND.get(column.dtype.kind, "text")
            for name, column in table.items()
            if name not in _FIXED[file]
        }
        for file, table in tables.items()
    }
    description = graph_attributes(network)
    description |= {"warnings": list(network.warnings), "further_columns": further}
    with saving(path, FORMAT, [GRAPHML, *tables], **description) as new:
        write_graphml(network, new / GRAPHML)
        for file, table in tables.items():
            header = [*_FIXED[file], *further[file]]
            cells = table[header].astype(object)
            rows = cells.where(cells.notna(), "").to_numpy().tolist()
            write_rows(new / file, [header, *rows])
        read_network(new)  # What cannot be read again must replace nothing.


def read_network(folder: Path) -> Network:
    description = read_description(folder)
    further = description.pop("further_columns")
    edges = read_edges(folder / EDGES, further=further[EDGES])
    nodes = read_nodes(folder / MODULES, further=further[MODULES])
    if not edges[["source", "target"]].isin(set(nodes.index)).all(axis=None):
        raise ValueError(f"{EDGES} links features that {MODULES} does not have.")
    return Network(edges=edges, nodes=nodes, **description)


def read_description(folder: Path) -> dict[str, Any]:
    """The correlation's kind, level and warnings; thresholds; further columns."""
    manifest = read_manifest(folder, FORMAT)
    description = checked_description(manifest)
    for name in THRESHOLDS:
        value = description[name] = manifest.get(name)
        if not isinstance(value, int | float) or not 0 <= value <= 1:
            raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}.")
    further = description["further_columns"] = manifest.get("further_columns")
    for file in _FIXED:
        types = further.get(file) if isinstance(further, dict) else None
        if not isinstance(types, dict) or any(
            kind not in list(_TYPES) for kind in types.values()
        ):
            raise ValueError(
                f"{MANIFEST} must give each further column of {file} a type: "
                f"{', '.join(_TYPES)}."
            )
    return description


def read_edges(
    path: Path, count: int | None = None, further: dict[str, str] | None = None
) -> pd.DataFrame:
    edges = _read_table(path, _FIXED[EDGES], further, count)
    if not (edges["weight"].between(-1, 1) & edges["lfsr"].between(0, 1)).all():
        raise ValueError(
            f"In {path.name}, weights must be from -1 to 1 and lfsr from 0 to 1."
        )
    return edges


def read_nodes(
    path: Path, count: int | None = None, further: dict[str, str] | None = None
) -> pd.DataFrame:
    nodes = _read_table(path, _FIXED[MODULES], further, count).set_index("feature-id")
    if nodes.index.has_duplicates:
        raise ValueError(f"{path.name} must name each feature once.")
    return nodes


def _read_table(
    path: Path, fixed: dict[str, str], further: dict[str, str] | None, count: int | None
) -> pd.DataFrame:
    """The first ``count`` rows. Without ``further``, further columns stay text."""
    rows = read_rows(path)
    header = next(rows)
    if further is None:
        further = dict.fromkeys(header[len(fixed) :], "text")
    types = fixed | further
    if header != list(types):
        raise ValueError(f"The columns of {path.name} must be {', '.join(types)}.")
    table = pd.DataFrame(list(islice(rows, count)), columns=header, dtype=object)
    for name, kind in types.items():
        cells = table[name]
        if kind == "boolean":
            cells = cells.replace({"True": "1", "False": "0"})
        elif kind == "number" and name in further:
            cells = cells.where(cells != "", "nan")
        try:
            cells = cells.astype(int) if kind == "boolean" else cells
            table[name] = cells.astype(_TYPES[kind])
        except (ValueError, OverflowError) as error:
            raise ValueError(
                f"{path.name} has text in place of a number in {name!r}: {error}"
            ) from error
    return table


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
    modules = read_nodes(folder / MODULES)["module"]
    if dict(graph.nodes(data="module")) != modules.to_dict():
        raise ValueError(f"{MODULES} and {GRAPHML} differ in their features' modules.")
    edges = read_edges(folder / EDGES)[["source", "target", "weight"]].to_numpy()
    listed, drawn = (
        {frozenset(pair): weight for *pair, weight in triples}
        for triples in (edges, graph.edges(data="weight"))
    )
    if listed != drawn:
        raise ValueError(f"{EDGES} and {GRAPHML} differ in their edges.")
    read_network(folder)
