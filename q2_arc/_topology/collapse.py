"""A table of modules: each one's features, added up."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from q2_arc._notices import warn
from q2_arc._records.network import Network
from q2_arc._study.messages import count, listing
from q2_arc._study.table.cells import read_table

REST = "other"


def collapse(network: Network, table: Any, min_size: int) -> pd.DataFrame:
    """Samples × modules, and then the ``REST``, so that each sample keeps its total."""
    if isinstance(min_size, bool) or not isinstance(min_size, Integral) or min_size < 1:
        raise ValueError(
            f"min_size must be a whole number, 1 or more, not {min_size!r}."
        )
    cells, module = read_table(table), network.nodes["module"]
    if not module.index.isin(cells.feature_ids).any():
        raise ValueError(
            "The table has none of the network's features. Its IDs are "
            f"{listing(cells.feature_ids, 3)}; the network's are "
            f"{listing(module.index, 3)}. Give the table that the network came from, "
            "with a row for each sample if it is a DataFrame."
        )
    sizes = module.map(module.value_counts())
    members = module[sizes >= min_size]
    held = members.index.isin(cells.feature_ids)
    if not held.any():
        raise ValueError(
            f"No feature of the table is in a module of {min_size} or more: the "
            f"largest module has {count(sizes.max(), 'feature')}. Modules need "
            "positive edges. Lower min_size, or make the network at a higher false "
            "sign rate."
        )
    if not held.all():
        warn(
            [
                f"The table lacks {count(np.sum(~held), 'member')} of the modules "
                f"({listing(members.index[~held], 3)}), which are left out of the "
                "sums. That is as it should be for measured columns and other tables."
            ]
        )
    numbers, place = np.unique(members[held], return_inverse=True)
    column = np.full(len(cells.feature_ids), len(numbers))
    column[pd.Index(cells.feature_ids).get_indexer(members.index[held])] = place
    features, shape = np.arange(len(column)), (len(column), len(numbers) + 1)
    sums = cells.values @ sparse.csr_matrix(
        (np.ones(len(column)), (features, column)), shape
    )
    names = [*(f"module-{number}" for number in numbers), REST]
    given = table.index if isinstance(table, pd.DataFrame) else pd.Index(table.ids())
    rows = pd.Index(cells.sample_ids).get_indexer(given.map(str))
    return pd.DataFrame(sums.toarray()[rows], given, names)
