"""A scan's pairs as a `Correlation`, whichever their kind."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.fit import Fit
from q2_arc._records.correlation import MOST_LFSR, Correlation


def listed(
    fit: Fit,
    kind: str,
    pairs: pd.DataFrame,
    level: float,
    warnings: Sequence[str] = (),
    centrality: pd.DataFrame | None = None,
) -> Correlation:
    study = fit.study
    return Correlation.from_pairs(
        kind=kind,
        ids=study.node_ids,
        pairs=pairs.assign(lfsr=pairs["lfsr"].clip(0, MOST_LFSR)),
        level=level,
        warnings=(*all_warnings(fit), *warnings),
        centrality=centrality,
        tables=study.tables.numbered(study.feature_ids),
        measured=np.arange(len(study.node_ids)) >= len(study.feature_ids),
    )
