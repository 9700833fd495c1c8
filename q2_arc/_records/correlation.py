"""A correlation matrix with its uncertainty."""

from dataclasses import dataclass

import pandas as pd

from q2_arc._records.level import LEVEL

KINDS = ("abundance", "occurrence", "overall", "covariate", "direct")
FRAMES = ("mean", "lower", "upper", "lfsr")
# The kinds whose pairs may be exactly unlinked, and so have a ``chance``.
SPARSE_KINDS = ("direct",)
CENTRALITIES = (
    *(
        measure + end
        for measure in ("degree", "betweenness", "eigenvector")
        for end in ("", "_lower", "_upper")
    ),
    "hub_chance",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Correlation:
    """The record behind `q2_arc.Correlation`, which describes the fields."""

    kind: str
    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    lfsr: pd.DataFrame
    level: float = LEVEL
    warnings: tuple[str, ...] = ()
    chance: pd.DataFrame | None = None
    centrality: pd.DataFrame | None = None
    tables: pd.Series | None = None

    def __repr__(self) -> str:
        return f"<Correlation of kind {self.kind!r} between {len(self.mean)} features>"
