"""The public face of a comparison of networks."""

from os import PathLike
from pathlib import Path
from typing import NoReturn

import pandas as pd

from q2_arc._api.correlation import Correlation
from q2_arc._io.comparison import read_comparison, write_comparison
from q2_arc._records import comparison
from q2_arc._records.network import MAX_FALSE_SIGN_RATE


class _Difference(Correlation):
    """Its values run from −2 to 2, and are no correlations."""

    def distance(self) -> NoReturn:
        raise ValueError(
            "A difference gives no distances. Use one group's correlation."
        )

    def save(self, path: str | PathLike[str]) -> NoReturn:
        raise ValueError(
            "A difference is saved with its comparison. Save that instead."
        )


class Comparison(comparison.Comparison):
    """The networks of several groups, and what differs between them.

    Every difference is the ``second`` group less the ``first``. Degrees and densities
    count the links of at least 0.1, draw by draw.

    Attributes
    ----------
    groups : tuple of str
        The labels in ``group_column``, with the reference first.
    summary : DataFrame
        Each group's number of samples, and its density with an interval.
    contrasts : DataFrame
        For each pair of groups, the difference in density with an interval, and
        ``detectable``: the strength below which the loss of one edge is usually missed.
    nodes : DataFrame
        Each feature's centralities and chance of being a hub, in each group.
    degrees : DataFrame
        Each feature's difference in degree with an interval, and the chances that it
        is a hub in the second group alone (``hub_gained``) or the first (``hub_lost``).
    edges, differences : DataFrame
        What `correlation` and `difference` give, for the pairs that were ever linked.
    tables : Series or None
        Each feature's table, from 1, for a comparison with ``other_tables``.
    converged : bool
        The verdict, of which the frame ``convergence`` has the measures.
    level, max_false_sign_rate : float
        The probability that the intervals hold, and the rate of the saved changes.
    random_seed : int
        The seed that was given or drawn.
    warnings : tuple of str
        What was dropped, groups that are too small, and a failure to converge.
    """

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(self.summary["group"])

    def correlation(self, group: str | float) -> Correlation:
        """One group's direct associations.

        Parameters
        ----------
        group : str or number
            Its label.

        Returns
        -------
        Correlation
            Of kind ``direct``. Edges are borrowed from the other groups unless this
            one's samples speak against them.

        Examples
        --------
        >>> comparison.correlation("low")
        <Correlation of kind 'direct' between 12 features>
        """
        return Correlation(**vars(comparison.group_correlation(self, group)))

    def difference(self, first: str | float, second: str | float) -> Correlation:
        """The second group's partial correlations, less the first's.

        Parameters
        ----------
        first, second : str or number
            Their labels.

        Returns
        -------
        Correlation
            Of kind ``difference``. Its ``chance`` is that the edge differs, and its
            ``lfsr`` that it does not, or differs the other way. It cannot be saved
            apart from the comparison.

        Examples
        --------
        >>> comparison.difference("low", "high")
        <Correlation of kind 'difference' between 12 features>
        """
        return _Difference(**vars(comparison.difference(self, first, second)))

    def changes(
        self, *, max_false_sign_rate: float = MAX_FALSE_SIGN_RATE
    ) -> pd.DataFrame:
        """The edges that surely differ, for each pair of groups.

        Parameters
        ----------
        max_false_sign_rate : float
            The largest share of a pair of groups' changes that may be expected to be
            no change, or one in the other direction.

        Returns
        -------
        DataFrame
            Surest first. ``change`` is ``gained``, ``lost``, ``reversed``, ``stronger``
            or ``weaker``, whichever describes it best: the rate covers only the sign
            of the ``difference``.

        Examples
        --------
        >>> list(comparison.changes())[:5]
        ['first', 'second', 'source', 'target', 'change']
        """
        return comparison.changes(self, max_false_sign_rate)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a folder, the one inside an ``ArcComparison`` artifact.

        Parameters
        ----------
        path : str or Path
            The folder. A comparison that is there is replaced once the new one is
            complete, and other files are left alone.

        Examples
        --------
        >>> comparison.save("comparison")
        """
        write_comparison(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Comparison":
        """Read a folder that `save` wrote, or that was exported from an artifact.

        Parameters
        ----------
        path : str or Path
            The folder.

        Returns
        -------
        Comparison
            As it was saved.

        Examples
        --------
        >>> comparison.save("comparison")
        >>> q2_arc.Comparison.load("comparison").groups
        ('high', 'low')
        """
        return cls(**vars(read_comparison(Path(path))))
