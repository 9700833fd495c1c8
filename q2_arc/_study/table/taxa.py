"""Readable names for features, from their taxonomy."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._study.messages import listing

_PREFIX = re.compile(r"([a-zA-Z]|sh|SH|sk|ss|st|D_\d+)__")
# R and some exports put other marks between ranks, which a prefix then gives away.
_SEPARATOR = re.compile(r"[;|]|[.,/](?= ?(?:[a-z]|sh|D_\d+)__)")
_CONFIDENCE = re.compile(r"\(\d+(\.\d+)?\)$")
_EPITHET = re.compile(r"[a-z]{3,}([/ _-].*)?")
_BELOW_SPECIES = ("sh", "ss", "st", "t")
_TOP_RANKS = ("d", "k", "sk", "d_0")
_TOP_TAXA = ("Bacteria", "Archaea", "Eukaryota", "Fungi", "Viruses")
_NO_NAME = re.compile(
    r"_*$|(uncultured|unclassified|unidentified|unassigned|unknown|ambiguous)"
    r"|(.*[ _])?metagenome$|(.*_[a-z]{3}_)?incertae[ _]sedis$|(sp\.?|NA|other)$",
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
    "sh": "Species hypothesis",
    "t": "Strain",
}


def describe_features(
    ids: Sequence[str],
    taxonomy: pd.Series | None,
    tables: pd.Series | None = None,
    measured: pd.Series | None = None,
) -> dict[str, Any]:
    """What a page knows of its features.

    Returns
    -------
    dict
        ``ids``; unique ``labels``; ``lineages``, each a name or ``""`` for each of
        the ``ranks``; and the number ``unlisted`` in the taxonomy that was given.
        The IDs of a collapsed table serve as their own taxonomy. ``tables`` and
        ``measured`` are there if they are given. A measured node has no taxonomy.
    """
    known = {} if taxonomy is None else taxonomy.dropna().to_dict()
    readings = set() if measured is None else set(measured.index[measured])
    known |= dict.fromkeys(readings, "")
    unlisted = 0 if taxonomy is None else sum(name not in known for name in ids)
    if taxonomy is not None and unlisted == len(ids) - len(readings):
        raise ValueError(
            "The taxonomy names none of the features. Their IDs are "
            f"{listing(ids, 3)}; its IDs are {listing(taxonomy.index, 3)}. Give the "
            "taxonomy of the table that was fitted, or leave it out."
        )
    ranks: dict[int, str] = {}
    lineages, names, strains = [], [], []
    read_lineage = cache(_read_lineage)  # Thousands of ASVs share a few lineages.
    for name in ids:
        text = as_lineage(known[name]) if name in known else _own_lineage(name)
        read = read_lineage(text)
        # In a table collapsed to its top rank, nothing failed to be classified.
        collapsed = name not in known and len(read) == 1
        names.append(_lowest_name(read, collapsed) or name)
        strains.append(next((part for rank, part in read if rank == "t"), ""))
        if collapsed:
            # An ID such as 'g__Blautia' does not say what lies above it.
            read = []
        for level, (prefix, _) in enumerate(read):
            if prefix:
                ranks.setdefault(level, _RANKS.get(prefix, f"Level {level + 1}"))
        lineage = [part for _, part in read]
        while lineage and not lineage[-1]:
            lineage.pop()
        lineages.append(lineage)
    rank_names = [
        ranks.get(level, f"Level {level + 1}")
        for level in range(max(map(len, lineages)))
    ]
    return {
        "ids": list(ids),
        "labels": _made_unique(names, ids, strains),
        "lineages": lineages,
        "ranks": rank_names,
        "unlisted": unlisted,
        **({} if tables is None else {"tables": tables.tolist()}),
        **({} if measured is None else {"measured": measured.tolist()}),
    }


def as_lineage(taxon: object) -> str:
    """As text. A ``biom.Table`` holds a lineage as a list of its ranks."""
    if isinstance(taxon, list | tuple | np.ndarray):
        return "; ".join(str(part).strip() for part in taxon)
    return str(taxon).strip()


def _read_lineage(text: str) -> list[tuple[str, str]]:
    """Each rank's prefix, and its name or ''."""
    read = []
    for prefix, part in map(_read_rank, split_lineage(text)):
        part = _CONFIDENCE.sub("", part)
        read.append((prefix, "" if _NO_NAME.match(part) else part))
    return read


def split_lineage(text: str) -> list[str]:
    """The ranks of a lineage, as they are written."""
    return [part.strip() for part in _SEPARATOR.split(text)]


def is_placeholder(part: str) -> bool:
    """Whether a rank is left empty, as ``g__`` and ``__`` are."""
    return not _read_rank(part)[1].strip("_")


def _read_rank(part: str) -> tuple[str, str]:
    """A rank's prefix in lower case, or '', and its name."""
    prefix = _PREFIX.match(part)
    if not prefix:
        return "sh" if re.fullmatch(r"SH\d+\.\d+FU", part) else "", part
    return prefix[1].lower(), part[prefix.end() :].strip()


def _own_lineage(name: str) -> str:
    """The ID if it spells a lineage, or else ''."""
    first, *rest = split_lineage(name)
    named = re.fullmatch(r"[A-Z][a-z]{3,}", first) and not re.search(r"\d", name)
    return name if _PREFIX.match(name) or (rest and named) else ""


def _lowest_name(lineage: list[tuple[str, str]], collapsed: bool) -> str:
    """Genus and species, or else the lowest rank above them that has a name."""
    named = [i for i, (_, name) in enumerate(lineage) if name]
    above = [i for i in named if lineage[i][0] not in _BELOW_SPECIES]
    if not above:
        return lineage[named[-1]][1] if named else ""
    prefix, name = lineage[above[-1]]
    genus = lineage[above[-1] - 1][1] if above[-1] else ""
    if prefix in _TOP_RANKS or (not prefix and name in _TOP_TAXA):
        return name if collapsed else f"unclassified {name}"
    if prefix not in ("s", "d_6", ""):
        return name
    # Greengenes gives the epithet alone; SILVA joins the two by an underscore.
    if name[0].islower() and (prefix == "s" or re.fullmatch(r"\[?[A-Z]\S+", genus)):
        is_species = prefix or _EPITHET.fullmatch(name)
        return f"{genus} {name}".strip() if is_species else name
    is_binomial = prefix == "s" or (genus and name.startswith(f"{genus}_"))
    # A name with a space is spelt as meant, as GTDB's are: Phocaeicola_A dorei.
    return name.replace("_", " ") if is_binomial and " " not in name else name


def _made_unique(names: list[str], ids: Sequence[str], strains: list[str]) -> list[str]:
    """Add to each shared name its strain, or enough of its ID to tell it apart."""
    sharing = defaultdict(list)
    for position, name in enumerate(names):
        sharing[name].append(position)
    labels = list(names)
    for name, positions in sharing.items():
        if len(positions) == 1:
            continue
        own = [ids[position] for position in positions]
        choices = (
            [strains[position] for position in positions],
            [text if len(text) <= 10 else text[:6] for text in own],
            [str(number + 1) for number in range(len(own))],
        )
        tags = next(each for each in choices if len(set(each) - {""}) == len(own))
        for position, tag in zip(positions, tags, strict=True):
            labels[position] = f"{name} ({tag})"
    return labels
