"""What one snapshot says about samples that were not fitted.

The factors and the subjects' intercepts have priors of mean zero, but with many
more features than samples they can take up part of the intercepts and of the
covariates' effects, above all under the paper's priors.
A new sample resembles the fitted ones, not the prior. So both are regressed on
the design: the fitted part joins the coefficients, and the rest gives the spread.
"""

from dataclasses import dataclass

import numpy as np

from q2_arc._models.regression.results.predictors import intercepts
from q2_arc._posterior.draws import LayerDraws
from q2_arc._posterior.fit import Fit


@dataclass(frozen=True)
class Population:
    """One layer's latent mean and spread in one snapshot.

    Attributes
    ----------
    coefficients : (p, d) array
        With the factors' trend.
    loadings : (d, q) array
        For standard normal factors.
    subject_trend : (groupings, p, d) array
        A new group's expected intercepts are its design times this.
    subject_variance : (groupings, d) array
        Their variance about that.
    subject_effects : (levels, d) array
        The intercepts of the fitted groups.
    """

    coefficients: np.ndarray
    loadings: np.ndarray
    subject_trend: np.ndarray
    subject_variance: np.ndarray
    subject_effects: np.ndarray

    def mean(self, design: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """The latent mean of new samples, with the intercepts of known groups."""
        mean = design @ self.coefficients
        for levels, trend in zip(groups, self.subject_trend, strict=True):
            known = levels >= 0
            mean[known] += self.subject_effects[levels[known]]
            mean[~known] += design[~known] @ trend
        return mean


def new_groups(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of which groupings are new, and each sample's row."""
    # The column of ones serves a study without groups.
    unknown = np.column_stack([np.ones(groups.shape[1]), groups.T < 0])
    new, case = np.unique(unknown, axis=0, return_inverse=True)
    return new[:, 1:], case.ravel()


def populations(fit: Fit, layer: str, draws: LayerDraws) -> list[Population]:
    """The population of each of the snapshots in ``draws``."""
    design, groupings = fit.study.designs[layer].matrix, len(fit.study.groupings)
    samples, features = fit.study.proportions.shape
    # A unit ridge on the standardised columns keeps an overlapping basis tame.
    ridge = np.diag([0.0] + [1.0] * (design.shape[1] - 1))
    regression = np.linalg.solve(design.T @ design + ridge, design.T)
    dof = max(samples - np.trace(regression @ design), 1)
    result = []
    for snapshot, draw in enumerate(draws.snapshots):
        factors, loadings = draws.factors[snapshot], draws.loadings[draw]
        trend = regression @ factors
        rest = factors - design @ trend
        variances, directions = np.linalg.eigh(rest.T @ rest / dof)
        subject_trend, subject_variance = (
            np.zeros((groupings, len(trend), features)),
            np.zeros((groupings, features)),
        )
        effects = draws.subject_effects[snapshot] if groupings else np.empty(0)
        for r, own in enumerate(intercepts(fit, effects)):
            subject_trend[r] = regression @ own
            subject_variance[r] = np.mean((own - design @ subject_trend[r]) ** 2, 0)
        result.append(
            Population(
                draws.coefficients[draw].T + trend @ loadings.T,
                loadings @ (directions * np.sqrt(np.abs(variances))),
                subject_trend,
                subject_variance,
                effects,
            )
        )
    return result
