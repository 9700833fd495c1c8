"""Features that are not what they seem: copies of others, and unassigned reads."""

import re

import numpy as np
from scipy import sparse

from q2_arc._study.messages import count, listing
from q2_arc._study.table.cells import Table

# HUMAnN's and MetaPhlAn's rows for what they could not assign.
_UNASSIGNED = re.compile(
    r"(UNMAPPED|UNINTEGRATED|UNGROUPED|UNCLASSIFIED|UNKNOWN)(\|.*)?"
)
# Rare features can agree by chance, in a few cells of a read or two. With this many
# different values, they do not.
_DISTINCT_VALUES = 10


def copies(cells: sparse.csr_matrix) -> dict[int, int]:
    """For each column that repeats an earlier one exactly, that one's position."""
    columns, found = cells.tocsc(), {}
    first: dict[tuple[bytes, bytes], np.intp] = {}
    for k in np.flatnonzero(np.diff(columns.indptr) >= _DISTINCT_VALUES):
        own = slice(*columns.indptr[k : k + 2])
        key = columns.indices[own].tobytes(), columns.data[own].tobytes()
        original = first.setdefault(key, k)
        if original != k and len(set(columns.data[own])) >= _DISTINCT_VALUES:
            found[int(k)] = int(original)
    return found


def warn_of_features(table: Table, warnings: list[str]) -> None:
    ids = table.feature_ids
    if repeated := copies(table.values):
        warnings.append(
            f"The table has {count(len(repeated), 'feature')} with exactly the values "
            f"of another: {listing(ids[list(repeated)])} (as "
            f"{listing(ids[list(repeated.values())])}). Copies look perfectly linked, "
            "and keep chains from converging. Keep one of each (qiime feature-table "
            "filter-features), and run this again."
        )
    unassigned = np.array([bool(_UNASSIGNED.fullmatch(name)) for name in ids])
    if unassigned.any():
        share = table.proportions()[:, unassigned].sum() / len(table.sample_ids)
        warnings.append(
            f"The rows {listing(ids[unassigned])} are reads that could not be "
            f"assigned, and hold {share:.0%} of the average sample. Every other "
            "feature rises and falls with the share that was assigned, which looks "
            "like association. Drop these rows: list them in a metadata file, for "
            "qiime feature-table filter-features --p-exclude-ids."
        )
