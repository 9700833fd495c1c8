"""A network as GraphML that Cytoscape and Gephi read as it is meant.

It is written a column at a time. NetworkX builds an element for each value, which
is too slow for the tens of thousands of nodes that a scan can have.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from q2_arc._records.network import Network, graph_attributes

_TYPE_OF_KIND = {"f": "double", "i": "long", "u": "long", "b": "boolean"}
# A parser would turn these into spaces, or end an attribute at them.
_ENTITIES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_START = (
    "<?xml version='1.0' encoding='utf-8'?>\n"
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
)


def write_graphml(network: Network, path: Path) -> None:
    nodes, edges = _node_columns(network), _edge_columns(network)
    tables = {
        "graph": pd.DataFrame([graph_attributes(network)]),
        "node": nodes,
        "edge": edges.drop(columns=["source", "target"]),
    }
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_START)
        for scope, table in tables.items():
            file.writelines(
                f'  <key id="{scope[0]}{number}" for="{scope}" attr.name="'
                f'{_text(name)}" attr.type="{_type(column)}"/>\n'
                for number, (name, column) in enumerate(table.items())
            )
        data = {scope: _data(scope, table) for scope, table in tables.items()}
        file.write(f'  <graph edgedefault="undirected">{next(data["graph"])}\n')
        file.writelines(
            f'    <node id="{_text(name)}">{cells}</node>\n'
            for name, cells in zip(nodes.index, data["node"], strict=True)
        )
        ends = edges["source"].map(_text), edges["target"].map(_text)
        file.writelines(
            f'    <edge source="{source}" target="{target}">{cells}</edge>\n'
            for source, target, cells in zip(*ends, data["edge"], strict=True)
        )
        file.write("  </graph>\n</graphml>\n")


def _node_columns(network: Network) -> pd.DataFrame:
    """Cytoscape's analyzer writes whole numbers to ``degree``, and fails on ours."""
    nodes = network.nodes.rename(columns={"degree": "mean_degree"})
    if "Feature" not in nodes:
        nodes.insert(0, "Feature", nodes.index)
    return nodes


def _edge_columns(network: Network) -> pd.DataFrame:
    """Gephi's layouts take ``weight`` for an attraction, so its parts are given too."""
    edges = network.edges
    parts = {
        "abs_weight": edges["weight"].abs(),
        "sign": np.where(edges["weight"] < 0, "negative", "positive"),
    }
    return edges.assign(**{k: v for k, v in parts.items() if k not in edges})


def _data(scope: str, table: pd.DataFrame) -> Iterator[str]:
    """Each row's elements. GraphML has no blanks, so a missing value is left out."""
    columns = []
    for number, (_, column) in enumerate(table.items()):
        start = f'<data key="{scope[0]}{number}">'
        spelt = {"string": _text, "boolean": _truth}.get(_type(column), str)
        columns.append(
            [
                f"{start}{spelt(value)}</data>" if known else ""
                for value, known in zip(
                    column.tolist(), column.notna().tolist(), strict=True
                )
            ]
        )
    return map("".join, zip(*columns, strict=True))


def _type(column: pd.Series) -> str:
    return _TYPE_OF_KIND.get(column.dtype.kind, "string")


def _text(value: Any) -> str:
    return escape(str(value), _ENTITIES)


def _truth(value: bool) -> str:
    return "true" if value else "false"
