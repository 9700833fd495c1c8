"""Readable names for features, from their taxonomy."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from q2_arc._study.messages import listing

_PREFIX = re.compile(r"([a-z]|D_\d+)__")
_NO_NAME = re.compile(
    r"_*$|(uncultured|unclassified|unidentified|unassigned|unknown|ambiguous)"
    r"|(.*[ _])?metagenome$|incertae[ _]sedis$|(sp\.?|NA|other)$",
    re.IGNORECASE,
)
_RANKS = {
    "d": "Domain",
    "k": "Kingdom",
    "p": "Phylum",
    "c": "Class",
    "o": "Order",
    "f": "Family",
    "g": "Genus",
    "s": "Species",
}


def describe_features(ids: Sequence[str], taxonomy: pd.Series | None) -> dict[str, Any]:
    """What a page knows of its features.

    Returns
    -------
    dict
        ``ids``; unique ``labels``; ``lineages``, each a name or ``""`` for each of
        the ``ranks``; and the number ``unlisted`` in the taxonomy that was given.
        The IDs of a collapsed table serve as their own taxonomy.
    """
    known = {} if taxonomy is None else taxonomy.dropna().to_dict()
    unlisted = 0 if taxonomy is None else sum(name not in known for name in ids)
    if taxonomy is not None and unlisted == len(ids):
        raise ValueError(
            "The taxonomy names none of the features. Their IDs are "
            f"{listing(ids, 3)}; its IDs are {listing(taxonomy.index, 3)}. Give the "
            "taxonomy of the table that was fitted, or leave it out."
        )
    ranks: dict[int, str] = {}
    lineages = []
    for name in ids:
        own = name if ";" in name and _PREFIX.match(name) else ""
        lineage = []
        for level, part in enumerate(str(known.get(name, own)).split(";")):
            part = part.strip()
            if prefix := _PREFIX.match(part):
                part = part[prefix.end() :].strip()
                ranks.setdefault(level, _RANKS.get(prefix[1], f"Level {level + 1}"))
            lineage.append("" if _NO_NAME.match(part) else part)
        while lineage and not lineage[-1]:
            lineage.pop()
        lineages.append(lineage)
    rank_names = [
        ranks.get(level, f"Level {level + 1}")
        for level in range(max(map(len, lineages)))
    ]
    names = [
        _lowest_name(lineage, rank_names) or name
        for name, lineage in zip(ids, lineages, strict=True)
    ]
    return {
        "ids": list(ids),
        "labels": _made_unique(names, ids),
        "lineages": lineages,
        "ranks": rank_names,
        "unlisted": unlisted,
    }


def _lowest_name(lineage: list[str], ranks: list[str]) -> str:
    if not lineage:
        return ""
    name = lineage[-1]
    if len(lineage) > 1 and ranks[len(lineage) - 1] == "Species":
        # Greengenes gives the epithet alone; SILVA joins the two by an underscore.
        is_epithet = name[0].islower()
        return f"{lineage[-2]} {name}".strip() if is_epithet else name.replace("_", " ")
    return name


def _made_unique(names: list[str], ids: Sequence[str]) -> list[str]:
    """Add to each shared name enough of the ID to tell its features apart."""
    sharing = defaultdict(list)
    for position, name in enumerate(names):
        sharing[name].append(position)
    labels = list(names)
    for name, positions in sharing.items():
        if len(positions) == 1:
            continue
        own = [ids[position] for position in positions]
        tags = [text if len(text) <= 10 else text[:6] for text in own]
        if len(set(tags)) < len(tags):
            tags = [str(number + 1) for number in range(len(own))]
        for position, tag in zip(positions, tags, strict=True):
            labels[position] = f"{name} ({tag})"
    return labels
