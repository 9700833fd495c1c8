"""A pair's correlation from its own two features, without the factors.

Each layer has ``screen(fitted)``, which gives every pair a rough estimate and its
distance from the fitted one in standard errors, and a careful ``estimate`` of one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from q2_arc._models.arc.results.chance import normal_scores
from q2_arc._models.arc.results.checks import mean_radius, some_radii
from q2_arc._models.arc.results.within import within_groups
from q2_arc._models.regression.results.predictors import expected, residual_variance
from q2_arc._posterior.fit import Fit

_RADII = 8
_LEAST_FREEDOM = 10
# Tetrachoric correlations are the sines of these angles, from zero outwards.
_ANGLES = np.linspace(0, math.asin(0.995), 41)
_RIDGE = 0.1
_AT_ONCE = 512  # samples


@dataclass(frozen=True)
class OwnEstimate:
    """``values`` holds the estimate, then others that must bear it out.

    ``distance`` says how many standard errors the data lie from a correlation.
    """

    samples: int
    values: tuple[float, ...]
    distance: Callable[[float], float]


def _fisher(correlation: np.ndarray | float) -> np.ndarray:
    return np.arctanh(np.clip(correlation, -0.9999, 0.9999))


class Amounts:
    """The correlation of r y where both are present, given design and groups."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._cells = fit.study.proportions.sqrt().tocsc()
        self._design = fit.study.designs["abundance"].matrix
        self._tables = fit.study.tables
        radii = some_radii(fit, _RADII).reshape(_RADII, self._tables.count, -1)
        self._radii = radii.T

    def screen(self, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rough, shared = self._rough()
        root = np.sqrt(np.where(shared > _LEAST_FREEDOM, shared - 3, 0))
        return rough, np.abs(_fisher(rough) - _fisher(fitted)) * root

    def _rough(self) -> tuple[np.ndarray, np.ndarray]:
        """The residuals' correlations, and how many samples each pair shares."""
        fit, chains = self._fit, self._fit.layer("abundance")
        rest = self._cells.astype(np.float32).toarray(order="C")
        present = self._cells.astype(bool).astype(np.float32).toarray(order="C")
        rest *= self._tables.by_feature(mean_radius(fit))
        for draws in chains:
            rest -= expected(fit, "abundance", draws) / len(chains)
        rest *= present
        # Clipped, so that pairs which share one outlier do not crowd out the rest.
        bound = 3 * np.abs(rest).sum(axis=0) / present.sum(axis=0)
        rest.clip(-bound, bound, out=rest)
        norms = np.sqrt((rest**2).T @ present)
        return rest.T @ rest / np.maximum(norms * norms.T, 1e-30), present.T @ present

    def estimate(self, first: int, second: int) -> OwnEstimate | None:
        """Pearson's, borne out by that of normal scores, which no outlier sways."""
        cells = self._cells[:, [first, second]].toarray()
        rows = np.flatnonzero(cells.all(axis=1))
        radii = self._radii[rows][:, self._tables.of[[first, second]]]
        amounts = (cells[rows, :, None] * radii).reshape(len(rows), -1)
        groups = self._fit.study.levels[:, rows]
        design, levels = within_groups(groups, self._design[rows])
        axes, strength, _ = linalg.svd(design, full_matrices=False)
        basis = axes[:, strength > 1e-6]
        freedom = len(rows) - levels - basis.shape[1] - 2
        if freedom < _LEAST_FREEDOM:
            return None
        rest = within_groups(groups, amounts)[0]
        rest -= basis @ (basis.T @ rest)
        # Ranked before the regression and after it, as either can make outliers.
        before = within_groups(groups, normal_scores(amounts))[0]
        before -= basis @ (basis.T @ before)
        values = tuple(map(_pooled, (rest, before, normal_scores(rest))))

        def distance(correlation: float) -> float:
            gaps = _fisher(np.array(values)) - _fisher(correlation)
            return float(np.min(gaps * np.sign(gaps[0]))) * math.sqrt(freedom)

        return OwnEstimate(len(rows), values, distance)


def _pooled(columns: np.ndarray) -> float:
    """The correlation of the left half with the right half, which are centred."""
    left, right = np.hsplit(columns, 2)
    scale = math.sqrt(np.sum(left**2) * np.sum(right**2))
    return float(np.sum(left * right) / max(scale, 1e-300))


class Presences:
    """The tetrachoric correlation, given each feature's probit regression."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._present = fit.study.proportions.astype(bool).toarray()
        self._design = fit.study.designs["occurrence"].matrix
        self._thresholds: dict[int, np.ndarray] = {}

    def screen(self, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To first order, presences have the covariance ρ φ(a) φ(b)."""
        excess, slope, bend, spread = self._products()
        np.maximum(slope, 1e-30, out=slope)
        excess -= fitted * slope + fitted**2 / 2 * bend
        # Adding 1 keeps a single coincidence of rare features from standing out.
        surprise = np.abs(excess) / np.sqrt(spread + 1)
        del bend, spread
        constant = ~self._fit.study.informed("occurrence")
        surprise[constant] = surprise[:, constant] = 0
        # Near ±1, a small excess is strong evidence.
        rough = np.clip(fitted + excess / slope, -1, 1)
        return rough, surprise / np.sqrt(1 - np.minimum(rough**2, 0.75))

    def _products(self) -> list[np.ndarray]:
        """Pairs' sums of products of residuals, of φ(a), of a φ(a) and of variances."""
        slopes = []
        for draws in self._fit.layer("occurrence"):
            variance = np.einsum("tkj,tkj->tk", draws.loadings, draws.loadings)
            scale = (variance + residual_variance(self._fit, draws)) ** -0.5
            slopes.append(
                np.einsum("tkp,tk->kp", draws.coefficients, scale) / len(scale)
            )
        (samples, features), average = self._present.shape, np.mean(slopes, axis=0)
        sums = [np.zeros((features, features), np.float32) for _ in range(4)]
        for start in range(0, samples, _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            mean = (self._design[rows] @ average.T).astype(np.float32)
            chance, density = special.ndtr(mean), _density(mean)
            rest, spread = self._present[rows] - chance, chance * (1 - chance)
            parts = rest, density, density * mean, spread
            for total, part in zip(sums, parts, strict=True):
                total += part.T @ part
        return sums

    def estimate(self, first: int, second: int) -> OwnEstimate:
        """The mean over a grid of angles, weighted by the likelihood.

        The maximum would be ±1 wherever one of the four outcomes is never seen. The
        chances come from Plackett's integral over the angle.
        """
        signs = 2.0 * self._present[:, [first, second]].T - 1
        a, b = signs * [self._threshold(first), self._threshold(second)]
        agree, sides = signs[0] * signs[1], []
        middles = (_ANGLES[1:, None] + _ANGLES[:-1, None]) / 2
        alone = special.ndtr(a) * special.ndtr(b)
        for side in (-1, 1):
            exponent = a**2 + b**2 - 2 * side * agree * a * b * np.sin(middles)
            steps = np.exp(-exponent / (2 * np.cos(middles) ** 2)) / (2 * np.pi)
            chance = alone + side * agree * _ANGLES[1] * np.cumsum(steps, axis=0)
            sides.append(np.log(np.maximum(chance, 1e-4 * alone)).sum(axis=1))
        likelihood = np.array([*sides[0][::-1], np.log(alone).sum(), *sides[1]])
        grid = np.sin([*-_ANGLES[:0:-1], *_ANGLES])

        def distance(correlation: float) -> float:
            loss = likelihood.max() - np.interp(correlation, grid, likelihood)
            return math.sqrt(2 * max(loss, 0))

        mean = float(special.softmax(likelihood) @ grid)
        return OwnEstimate(len(a), (mean,), distance)

    def _threshold(self, feature: int) -> np.ndarray:
        """The probit of its chance in each sample, by Newton's method with a ridge."""
        if feature not in self._thresholds:
            signed = self._design * (2.0 * self._present[:, [feature]] - 1)
            slopes, ridge = np.zeros(signed.shape[1]), _RIDGE * np.eye(signed.shape[1])
            for _ in range(30):
                margin = signed @ slopes
                hazard = math.sqrt(2 / math.pi) / special.erfcx(-margin / math.sqrt(2))
                curvature = (signed.T * (hazard * (hazard + margin))) @ signed + ridge
                step = np.linalg.solve(curvature, signed.T @ hazard - ridge @ slopes)
                slopes += step
                if np.abs(step).max() < 1e-4:
                    break
            self._thresholds[feature] = (self._design @ slopes).clip(-6, 6)
        return self._thresholds[feature]


def _density(values: np.ndarray) -> np.ndarray:
    return np.exp(-(values**2) / 2) / math.sqrt(2 * math.pi)
