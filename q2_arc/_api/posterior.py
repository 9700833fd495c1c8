"""The public face of a fit.

Every ``qiime`` command imports this module, so the methods import what they need.
"""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from q2_arc._results.correlation import Correlation
from q2_arc._results.level import LEVEL

if TYPE_CHECKING:
    from q2_arc._results.fit import Fit


class Posterior:
    """Draws from the ARC model's posterior, from `q2_arc.fit` or `Posterior.load`."""

    def __init__(self, fit: "Fit", /) -> None:
        self._fit = fit

    def __repr__(self) -> str:
        return (
            f"<Posterior of {len(self.sample_ids)} samples and "
            f"{len(self.feature_ids)} features: {len(self._fit.chains)} chains of "
            f"{self._fit.settings.draws} draws>"
        )

    @property
    def sample_ids(self) -> list[str]:
        """The samples that were fitted, in sort order."""
        return list(self._fit.study.sample_ids)

    @property
    def feature_ids(self) -> list[str]:
        """The features that were fitted, in sort order."""
        return list(self._fit.study.feature_ids)

    def correlation(self, kind: str = "abundance", level: float = LEVEL) -> Correlation:
        """Estimate the correlation of every pair of features.

        Parameters
        ----------
        kind : {'abundance', 'occurrence', 'overall', 'covariate'}
            Whether two features rise and fall together where both are present,
            occur together, go together with zeros included, or respond alike
            to the covariates.
        level : float
            The probability that the credible intervals hold.
        """
        from q2_arc._numerics.resources import thread_count
        from q2_arc._results.kinds import correlate

        # The fit may have been made on a larger machine than this one.
        threads = min(self._fit.settings.threads, thread_count(0))
        return correlate(self._fit, kind, level, threads)

    def correlation_draws(
        self, pairs: Iterable[tuple[str, str]], kind: str = "abundance"
    ) -> np.ndarray:
        """The draws of some pairs' correlations, as (chain, draw, pair).

        ``pairs`` is a list of pairs of feature IDs.
        """
        from q2_arc._results.kinds import correlation_draws

        position = {name: k for k, name in enumerate(self.feature_ids)}
        found = []
        for pair in pairs:
            if isinstance(pair, str) or len(pair) != 2:
                raise ValueError(
                    f"pairs must be a list of ID pairs, but holds {pair!r}."
                )
            for name in pair:
                if name not in position:
                    dropped = self._fit.study.dropped_features.get(name)
                    why = f"it was dropped ({dropped})" if dropped else "check its ID"
                    raise ValueError(f"Feature {name!r} is not in the fit: {why}.")
            found.append([position[name] for name in pair])
        first, second = np.array(found, int).reshape(-1, 2).T
        return correlation_draws(self._fit, first, second, kind)

    def occurrence_probability(self) -> pd.DataFrame:
        """The posterior mean chance of observing each feature in each sample."""
        from q2_arc._results.presence import occurrence_probability

        return pd.DataFrame(
            occurrence_probability(self._fit), self.sample_ids, self.feature_ids
        )

    def diagnostics(self) -> pd.DataFrame:
        """R-hat and effective sample sizes, a row for each monitored quantity.

        The columns are ``layer``, ``quantity`` (``correlation`` or
        ``coefficient``), ``feature``, ``other`` (the second feature, or the
        term), ``rhat``, ``ess_bulk`` and ``ess_tail``. Where there are many
        pairs or coefficients, a fixed random sample of them is monitored.
        """
        from q2_arc._results.convergence import diagnostics

        return diagnostics(self._fit).copy()

    def save(self, path: str | PathLike[str]) -> None:
        """Write an HDF5 file, the one inside an ``ArcPosterior`` artifact."""
        from q2_arc._io.posterior import save

        save(self._fit, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Posterior":
        """Read a file that `save` wrote, or that was exported from an artifact."""
        from q2_arc._io.posterior import load

        return cls(load(path))

    def to_arviz(self) -> Any:
        """The draws that do not depend on rotation or rank, for ArviZ."""
        from q2_arc._results.to_arviz import to_arviz

        return to_arviz(self._fit)
