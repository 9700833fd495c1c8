"""A correlation matrix with its uncertainty."""

from dataclasses import dataclass

import pandas as pd

from q2_arc._results.level import LEVEL

KINDS = ("abundance", "occurrence", "overall", "covariate")
FRAMES = ("mean", "lower", "upper", "lfsr")


@dataclass(frozen=True, eq=False, kw_only=True)
class Correlation:
    """Correlations between features, as square frames labelled by feature ID.

    Attributes
    ----------
    kind : str
        ``abundance``, ``occurrence``, ``overall`` or ``covariate``.
    mean : DataFrame
        The estimates.
    lower, upper : DataFrame
        The ends of the equal-tailed credible intervals.
    lfsr : DataFrame
        The local false sign rate: the posterior probability that the sign of
        the estimate is wrong. It is 1 for pairs that the data cannot inform.
    level : float
        The probability that the intervals hold.
    warnings : tuple of str
        What the fit warned of, such as a failure to converge.
    """

    kind: str
    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    lfsr: pd.DataFrame
    level: float = LEVEL
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Correlation of kind {self.kind!r} between {len(self.mean)} features>"
