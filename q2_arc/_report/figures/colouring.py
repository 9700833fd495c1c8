"""Which node has which colour and shape, and what the key says of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from q2_arc._report.figures.palette import (
    GREY,
    MEASURED_SHAPE,
    PALETTE,
    TABLE_SHAPES,
    WHITE,
)

_FEWEST_TAXA = 3  # A rank with fewer tells little apart.
MEASURED = "Measured"


@dataclass(frozen=True)
class Colouring:
    """Each category's name and colour, and each node's category."""

    title: str
    key: list[tuple[str, str]]
    members: np.ndarray


def by_category(
    title: str,
    values: Sequence[str],
    shown: np.ndarray,
    measured: Any = None,
    rest: str = "Other or unnamed",
) -> Colouring:
    """The commonest values among the nodes ``shown`` get the colours. '' has none."""
    among, overall = Counter(values[node] for node in shown), Counter(values)
    names = sorted(filter(None, overall), key=lambda v: (-among[v], -overall[v]))
    return _coloured(title, names[: len(PALETTE)], values, rest, measured)


def by_rank(features: dict[str, Any], rank: int, shown: np.ndarray) -> Colouring:
    """``features`` is from `describe_features`."""
    taxa = ["".join(lineage[rank : rank + 1]) for lineage in features["lineages"]]
    return by_category(features["ranks"][rank], taxa, shown, features.get("measured"))


def by_module(modules: np.ndarray) -> Colouring:
    numbers, sizes = np.unique(modules, return_counts=True)
    names = [f"Module {number}" for number in numbers[sizes > 1][: len(PALETTE)]]
    values = [f"Module {number}" for number in modules]
    return _coloured("Module", names, values, "Smaller or none")


def by_table(features: dict[str, Any]) -> Colouring:
    values = [f"Table {table}" for table in features["tables"]]
    names = [f"Table {table}" for table in sorted(set(features["tables"]) - {0})]
    measured = features.get("measured")
    return _coloured("Table", names[: len(PALETTE)], values, "Other", measured)


def _coloured(
    title: str, names: list[str], values: Sequence[str], rest: str, measured: Any = None
) -> Colouring:
    key = [*zip(names, PALETTE, strict=False), (rest, GREY)]
    position = {name: k for k, name in enumerate(names)}
    members = np.array([position.get(value, len(names)) for value in values], int)
    if measured is not None:
        members[np.asarray(measured, bool)] = len(key)
        key.append((MEASURED, WHITE))
    return Colouring(title, key, members)


def telling_rank(features: dict[str, Any], shown: np.ndarray) -> int | None:
    """The highest rank that tells the nodes apart, or None without a taxonomy."""
    lineages = [features["lineages"][node] for node in shown]
    counts = [
        len({"".join(lineage[rank : rank + 1]) for lineage in lineages} - {""})
        for rank in range(len(features["ranks"]))
    ]
    if not any(counts):
        return None
    enough = min(_FEWEST_TAXA, max(counts))
    return next(rank for rank, count in enumerate(counts) if count >= enough)


def shapes(features: dict[str, Any]) -> tuple[list[tuple[str, Any]], np.ndarray]:
    """Each shape's name and outline, and each node's shape. One table needs no name."""
    tables = np.array(features.get("tables", [1] * len(features["ids"])))
    key: list[tuple[str, Any]] = [
        (f"Table {t + 1}" * ("tables" in features), TABLE_SHAPES[t % len(TABLE_SHAPES)])
        for t in range(tables.max())
    ]
    members = tables - 1
    if "measured" in features:
        members[np.array(features["measured"], bool)] = len(key)
        key.append((MEASURED, MEASURED_SHAPE))
    return key, members
