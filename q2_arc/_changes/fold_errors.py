"""How far one feature's cells scatter, and so how far an estimate may be off.

A feature's cells have variance σ², and two of one subject have correlation ρ. Both
have priors that are learned from all the features, and both are integrated out.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from q2_arc._study.study import Study

_CORRELATIONS = np.array([0, 0.05, *np.arange(0.1, 0.95, 0.1), 0.95, 0.98, 0.995])
# The prior on ρ is learned as if this many more features were spread evenly over it.
_EVEN_FEATURES = 5
# The degrees of freedom of the prior on σ² lie within these.
LEAST_FREEDOM, _MOST_FREEDOM = 3.0, 20.0
# Cells whose own scatter counts for as much as the assumption of equal variances.
_TRUSTED_CELLS = 10


class Estimate(NamedTuple):
    """One term's natural log fold changes, each from its own feature's cells.

    Attributes
    ----------
    value, variance, freedom : (d,) arrays
        Errors are Student's t, with this squared scale and degrees of freedom.
    skew : (d,) array
        How fast log variance falls as the truth rises above ``value``.
    influence : (units, d) array
        Each independent unit's part in the errors, which gives their correlations.
    """

    value: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray
    skew: np.ndarray
    influence: np.ndarray


class Units:
    """What is independent in a study: its subjects, or else its samples.

    Attributes
    ----------
    of : (n,) integer array
        Each sample's unit.
    freedom : int
        About how many units are left to show the noise.
    correlations : array
        The values that ρ may take.
    """

    def __init__(self, study: Study) -> None:
        samples = np.arange(len(study.sample_ids))
        self.of = samples if study.subjects is None else study.subjects
        self.repeated = len(np.unique(self.of)) < len(samples)
        terms = 2 if self.repeated else study.designs["abundance"].matrix.shape[1]
        self.freedom = int(self.of.max()) + 1 - terms
        self.correlations = _CORRELATIONS if self.repeated else np.zeros(1)
        self._members = sparse.csr_matrix((np.ones(len(samples)), (self.of, samples)))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each unit's sum of the rows of ``values``, which has one for each sample."""
        return self._members @ values

    def products(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """C′R⁻¹C for each ρ, where R correlates the samples ``rows``."""
        gram, rho = columns.T @ columns, self.correlations[:, None]
        if not self.repeated:
            return gram[None]
        sizes = np.bincount(self.of[rows])
        sums = np.zeros((len(sizes), columns.shape[1]))
        np.add.at(sums, self.of[rows], columns)
        shared = (pooling(rho, sizes)[:, None] * sums.T) @ sums
        return (gram - shared) / (1 - rho[:, None])

    def profile(
        self, rows: np.ndarray, products: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each ρ, the residual sum of squares and log |R| + log |X′R⁻¹X|.

        ``products`` are those of the design X, with the response as a last column.
        """
        gram, cross = products[:, :-1, :-1], products[:, :-1, -1:]
        explained = np.sum(cross * np.linalg.solve(gram, cross), axis=(1, 2))
        sizes, rho = np.bincount(self.of[rows]), self.correlations
        volume = len(rows) * np.log1p(-rho) + np.linalg.slogdet(gram)[1]
        volume += np.log1p(np.outer(rho / (1 - rho), sizes)).sum(axis=1)
        return np.maximum(products[:, -1, -1] - explained, 0), volume


def pooling(correlation: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The c for which a unit's (1 − ρ) R⁻¹ is I − c 11′."""
    return correlation / (1 - correlation + size * correlation)


class Scatter:
    """The posterior of each feature's σ² and ρ.

    Parameters
    ----------
    squares, volumes : (d, correlations) arrays
        From `Units.profile`.
    freedom : (d,) array
        The residuals' degrees of freedom.
    prior_variance, prior_freedom
        Of a scaled inverse χ² prior on σ².
    """

    def __init__(
        self,
        units: Units,
        squares: np.ndarray,
        volumes: np.ndarray,
        freedom: np.ndarray,
        prior_variance: np.ndarray,
        prior_freedom: float,
    ) -> None:
        self.units, self.freedom = units, (freedom + prior_freedom)[:, None]
        self.scale = (squares + prior_freedom * prior_variance[:, None]) / self.freedom
        fit = -(volumes + self.freedom * np.log(self.scale)) / 2
        prior = np.ones(fit.shape[1])
        for _ in range(30):
            self.chances = special.softmax(fit + np.log(prior), axis=1)
            prior = self.chances.sum(axis=0) + _EVEN_FEATURES / len(prior)

    def of_sum(
        self, weights: np.ndarray, residuals: np.ndarray, beyond: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The t scale², and the degrees of freedom, of a weighted sum of cells.

        ``weights`` and ``residuals`` are (n, d), and zero where there is no cell.
        ``beyond`` is a further variance, as a multiple of σ².
        """
        rho, squares = self.units.correlations, np.square(weights)
        within = squares.sum(axis=0)
        between = np.square(self.units.sums(weights)).sum(axis=0)
        multiple = np.outer(within, 1 - rho) + np.outer(between, rho)
        # One inverse χ² takes the mean and variance of the log of the mixture over ρ.
        logs = np.log(self.scale * (multiple + beyond[:, None]) + 1e-100)
        mean = np.sum(self.chances * logs, axis=1)
        spread = np.sum(self.chances * np.square(logs - mean[:, None]), axis=1)
        freedom = _freedom_of(spread + special.polygamma(1, self.freedom[:, 0] / 2))
        scale = np.exp(mean + _log_bias(freedom) - _log_bias(self.freedom[:, 0]))
        # Real features differ more than the priors say, so what is compared between
        # units gets about as many degrees of freedom as there are units, at most.
        share = np.clip(between / (within + 1e-100), 1e-3, 1)
        most = (np.count_nonzero(self.units.sums(squares), axis=0) + 1) / share**2
        return scale * _unevenness(squares, residuals), np.minimum(freedom, most)


def _log_bias(freedom: np.ndarray) -> np.ndarray:
    """The mean of log(χ² / its degrees of freedom)."""
    return special.digamma(freedom / 2) - np.log(freedom / 2)


def _freedom_of(variance: np.ndarray) -> np.ndarray:
    """The degrees of freedom, 2 or more, at which log χ² has this variance."""
    grid = np.geomspace(1e5, 2, 1000)
    return np.interp(variance, special.polygamma(1, grid / 2), grid)


def _unevenness(squared_weights: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """How much more than the rest the cells that count most scatter, if they do."""
    squares, total = np.square(residuals), squared_weights.sum(axis=0) + 1e-100
    usual = squares.sum(axis=0) / np.maximum(np.count_nonzero(residuals, axis=0), 1)
    ratio = np.sum(squared_weights * squares, axis=0) / total / (usual + 1e-12)
    cells = 1 / (np.square(squared_weights / total).sum(axis=0) + 1e-100)
    return np.maximum(1 + (ratio - 1) * cells / (cells + _TRUSTED_CELLS), 1)


def variance_prior(
    squares: np.ndarray, freedom: np.ndarray, traits: np.ndarray
) -> tuple[np.ndarray, float]:
    """The prior on σ², by moments (Smyth 2004), with its log linear in ``traits``."""
    known = (freedom >= 1) & (squares > 1e-10)
    if not known.any():
        return np.ones(len(squares)), LEAST_FREEDOM
    logs = np.log(squares[known] / freedom[known]) - _log_bias(freedom[known])
    noise = special.polygamma(1, freedom[known] / 2)
    if len(logs) < 10 * traits.shape[1]:
        traits = traits[:, :0]
    within = np.clip(traits, traits[known].min(axis=0), traits[known].max(axis=0))
    line = np.column_stack([np.ones(len(squares)), within])
    root = (noise + 0.5) ** -0.5
    trend = line @ np.linalg.lstsq(line[known] * root[:, None], logs * root, None)[0]
    excess = np.average((logs - trend[known]) ** 2 - noise, weights=root**4)
    # A few features cannot show that all are alike.
    found = np.minimum(_freedom_of(excess), min(len(logs), _MOST_FREEDOM))
    found = np.maximum(found, LEAST_FREEDOM)
    return np.exp(trend + _log_bias(found)), float(found)
