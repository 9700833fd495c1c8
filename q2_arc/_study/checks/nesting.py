"""Refuse a table in which some features are the sums of others."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from q2_arc._study.messages import count, listing
from q2_arc._study.table.cells import Table
from q2_arc._study.table.taxa import is_placeholder, split_lineage

# So many wholes are compared with their parts, the commonest first.
_MOST_WHOLES = 300


def refuse_nested(table: Table) -> None:
    """Raise if the IDs put features within others, and the cells bear that out.

    IDs alone do not tell: in a collapsed table, ``k__A;p__B`` may hold just the
    reads that could not be placed any lower.
    """
    parts = _parts(list(table.feature_ids))
    if not parts:
        return
    columns = table.values.tocsc()
    seen = columns.getnnz(axis=0)
    wholes = sorted(parts, key=lambda k: -seen[k])[:_MOST_WHOLES]
    unit = _rounding_unit(columns.data)
    totals = np.where(table.totals > 0, table.totals, 1)
    sums, bounds, by_chance = [], [], 0.0
    for k in wholes:
        whole, within = columns[:, k].toarray().ravel(), columns[:, parts[k]]
        if _is_sum(whole, np.asarray(within.sum(axis=1)).ravel(), len(parts[k]), unit):
            sums.append(k)
        largest = within.max(axis=1).toarray().ravel()
        if largest.any() and (largest > whole).sum() <= 0.02 * (largest > 0).sum():
            bounds.append(k)
            below = np.searchsorted(np.sort(whole / totals), largest / totals)
            by_chance += below.mean()
    # Some parts may have been filtered out, and a pathway is not the exact sum of
    # its parts by species. Then nearly every whole still bounds its parts, which
    # would often exceed it if the samples were shuffled. One collapsed taxon may
    # follow another that closely, but taxa are not collapsed with '|'.
    piped = all("|" in table.feature_ids[parts[k][0]] for k in wholes)
    bounded = len(bounds) >= max(0.8 * len(wholes), 1 if piped else 3)
    nested = sums or (bounds if bounded and by_chance >= 10 else [])
    if nested:
        ids = table.feature_ids
        examples = "; ".join(
            f"{ids[k]!r} holds {listing(ids[parts[k]], 2)}" for k in nested[:3]
        )
        raise ValueError(
            f"The table has nested features: at least {count(len(nested), 'feature')} "
            f"with the reads of others counted again ({examples}). Each would be "
            "correlated with its own parts. Keep one rank, such as the IDs that end "
            "in a species. For pathways, keep either the totals (the IDs without "
            "'|') or their parts by species. 'qiime feature-table filter-features' "
            "takes a list of the IDs to keep."
        )


def _parts(ids: Sequence[str]) -> dict[int, list[int]]:
    """The positions of the features that the IDs put directly within each one."""
    by_path = defaultdict(list)
    for position, name in enumerate(ids):
        path = split_lineage(name)
        length = len(path)
        while path and is_placeholder(path[-1]):
            path.pop()
        by_path[tuple(path)].append((length, position))
    parts = defaultdict(list)
    for key, members in by_path.items():
        # 'k__A;__' lies within 'k__A', and 'k__A;__;__' within that.
        chain = [position for _, position in sorted(members)]
        for outer, inner in zip(chain, chain[1:], strict=False):
            parts[outer].append(inner)
        above = (key[:n] for n in range(len(key) - 1, 0, -1) if key[:n] in by_path)
        if ancestor := next(above, None):
            parts[min(by_path[ancestor])[1]].append(chain[0])
    return parts


def _rounding_unit(cells: np.ndarray) -> float:
    """The last decimal place that the cells use, or 0 if they are not rounded."""
    some = cells[:: len(cells) // 10_000 + 1]
    for places in range(9):
        if np.allclose(some, np.round(some, places), rtol=2e-7, atol=0):
            return 10.0**-places
    return 0.0


def _is_sum(whole: np.ndarray, summed: np.ndarray, terms: int, unit: float) -> bool:
    """Whether the two agree but for rounding, in cells large enough to tell."""
    size = np.maximum(whole, summed)
    slack = 1.01 * unit * min((terms + 1) / 2, 2 * np.sqrt(terms)) + 2e-3 * size
    telling = size > 8 * slack
    agree = np.abs(whole - summed)[telling] <= slack[telling]
    return len(agree) >= 4 and agree.mean() >= 0.9
