"""The public face of a correlation.

Every ``qiime`` command imports this module, so the methods import what they need.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from q2_arc._api.network import Network
from q2_arc._io.correlation import read_correlation, warn_if_outdated, write_correlation
from q2_arc._notices import warn
from q2_arc._records import correlation
from q2_arc._records.network import MAX_FALSE_SIGN_RATE, MIN_CORRELATION, find_network

if TYPE_CHECKING:
    from skbio import DistanceMatrix


class Correlation(correlation.Correlation):
    """Correlations between features, as square frames labelled by feature ID.

    Attributes
    ----------
    kind : str
        ``abundance``, ``occurrence``, ``overall``, ``covariate`` or ``direct``.
    mean : DataFrame
        The estimates. For ``direct`` they are partial correlations.
    lower, upper : DataFrame
        The ends of the equal-tailed credible intervals.
    lfsr : DataFrame
        The local false sign rate: the posterior probability that the sign of
        the estimate is wrong or, for kinds other than ``covariate``, that the pair
        is unrelated. It is 1 for pairs that the data cannot inform.
    chance : DataFrame or None
        For ``direct``, the posterior probability of an edge, of either sign.
    centrality : DataFrame or None
        For ``direct``, a row for each feature: its mean ``degree``, ``betweenness`` and
        ``eigenvector`` centrality over the posterior's graphs, each with ``_lower`` and
        ``_upper``; and ``hub_chance``. Only links of at least 0.1 in size count. A hub
        has three or more, and is among the tenth of the features that have most.
    tables : Series or None
        Each feature's table, from 1, for a fit with ``other_tables``.
    level : float
        The probability that the intervals hold.
    warnings : tuple of str
        What the fit warned of, such as a failure to converge.
    """

    def network(
        self,
        *,
        max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
        min_correlation: float = MIN_CORRELATION,
        taxonomy: Any = None,
    ) -> Network:
        """Link the pairs whose signs are surest, and group the features into modules.

        Parameters
        ----------
        max_false_sign_rate : float
            The largest share of the edges that may be expected to have the wrong sign.
            An unrelated pair counts as wrong, except for the kind ``covariate``.
        min_correlation : float
            Leave out correlations weaker than this, positive or negative. The action
            ``infer-network`` uses 0.
        taxonomy : Series, dict or DataFrame, optional
            Each feature's lineage, by ID; in a DataFrame, the column ``Taxon``. It
            gives the nodes a ``label`` and a ``lineage``. IDs that are lineages, as in
            a collapsed table, need none.

        Returns
        -------
        Network
            Every feature is a node.

        Examples
        --------
        >>> taxonomy = dict.fromkeys(table.columns, "d__Bacteria")
        >>> taxonomy["F01"] = "d__Bacteria; p__Firmicutes"
        >>> labelled = correlation.network(min_correlation=0.3, taxonomy=taxonomy)
        >>> labelled.nodes.loc["F01", "label"]
        'Firmicutes'
        """
        from q2_arc._records.no_edges import why_no_edges
        from q2_arc._records.node_labels import with_taxa

        found = find_network(self, max_false_sign_rate, min_correlation)
        found = with_taxa(found, taxonomy)
        warn(found.warnings)
        if found.edges.empty:
            warn([why_no_edges(self, max_false_sign_rate, min_correlation)])
        return Network(**vars(found))

    def distance(self) -> "DistanceMatrix":
        """Turn the correlations into distances, to cluster or ordinate features by.

        Returns
        -------
        skbio.DistanceMatrix
            √((1 − r) / 2): 0 for features that move as one, and 1 for opposites.
            For ``direct``, every unlinked pair is about 0.71 apart, however near in
            the network; positive links are nearer, and negative ones farther.

        Examples
        --------
        >>> correlation.distance().shape
        (12, 12)
        """
        from q2_arc._records.distance import distance

        warn(self.warnings)
        return distance(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a folder, the one inside an ``ArcCorrelation`` artifact.

        Parameters
        ----------
        path : str or Path
            The folder. A correlation that is there is replaced once the new one is
            complete, and other files are left alone.

        Examples
        --------
        >>> correlation.save("correlation")
        """
        write_correlation(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Correlation":
        """Read a folder that `save` wrote, or that was exported from an artifact.

        Parameters
        ----------
        path : str or Path
            The folder.

        Returns
        -------
        Correlation
            With a warning, if an older release computed it in a way that misleads.

        Examples
        --------
        >>> correlation.save("correlation")
        >>> q2_arc.Correlation.load("correlation")
        <Correlation of kind 'abundance' between 12 features>
        """
        stored = read_correlation(Path(path))
        warn_if_outdated(stored.warnings)
        return cls(**vars(stored))
