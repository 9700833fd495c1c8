"""The table as margins see it: the log amount in each cell that is not zero."""

import numpy as np
from scipy import sparse

from q2_arc._study.study import Study
from q2_arc._study.table.reads import without_ties


def log_amounts(study: Study, rng: np.random.Generator) -> sparse.csc_matrix:
    """Samples × features. A stored cell is a presence, even if its log is 0.

    An amount is a proportion, times the sample's load where one was measured.
    """
    cells = study.tables.split(study.proportions)
    smooth = without_ties(cells, rng)
    logs = np.log(smooth.data)
    libraries = np.repeat(np.arange(cells.shape[0]), np.diff(cells.indptr))
    if study.log_load is not None:
        load = np.zeros(cells.shape[0])
        load[: len(study.log_load)] = study.log_load - np.nanmean(study.log_load)
        logs += np.nan_to_num(load)[libraries]
    places = libraries % len(study.sample_ids), cells.indices
    return sparse.csc_matrix((logs, places), shape=study.proportions.shape)


def places(cells: sparse.csc_matrix) -> tuple[np.ndarray, np.ndarray]:
    """The sample and the feature of each stored cell."""
    return cells.indices, np.repeat(np.arange(cells.shape[1]), np.diff(cells.indptr))


def spread_out(cells: sparse.csc_matrix, values: np.ndarray | float) -> np.ndarray:
    """A dense array with those values in the stored cells, and 0 in the others."""
    dense = np.zeros(cells.shape, np.float32)
    dense[places(cells)] = values
    return dense
