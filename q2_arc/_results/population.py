"""What one snapshot says about samples that were not fitted.

The factors and the subjects' intercepts have priors of mean zero, but with many
more features than samples they can take up part of the intercepts and of the
covariates' effects, above all under the paper's priors.
A new sample resembles the fitted ones, not the prior. So both are regressed on
the design: the fitted part joins the coefficients, and the rest gives the spread.
"""

from dataclasses import dataclass

import numpy as np

from q2_arc._model.draws import LayerDraws
from q2_arc._results.fit import Fit


@dataclass(frozen=True)
class Population:
    """One layer's latent mean and spread in one snapshot.

    Attributes
    ----------
    coefficients : (p, d) array
        With the factors' trend.
    loadings : (d, q) array
        For standard normal factors.
    subject_trend : (p, d) array
        A new subject's expected intercepts are its design times this.
    subject_variance : (d,) array
        Their variance about that.
    """

    coefficients: np.ndarray
    loadings: np.ndarray
    subject_trend: np.ndarray
    subject_variance: np.ndarray


def populations(fit: Fit, layer: str, draws: LayerDraws) -> list[Population]:
    """The population of each of the snapshots in ``draws``."""
    design, subjects = fit.study.designs[layer].matrix, fit.study.subjects
    samples, features = fit.study.proportions.shape
    # A unit ridge on the standardised columns keeps an overlapping basis tame.
    ridge = np.diag([0.0] + [1.0] * (design.shape[1] - 1))
    regression = np.linalg.solve(design.T @ design + ridge, design.T)
    freedom = max(samples - np.trace(regression @ design), 1)
    result = []
    for snapshot, draw in enumerate(draws.snapshots):
        factors, loadings = draws.factors[snapshot], draws.loadings[draw]
        trend = regression @ factors
        rest = factors - design @ trend
        variances, directions = np.linalg.eigh(rest.T @ rest / freedom)
        subject_trend, subject_variance = (
            np.zeros((len(trend), features)),
            np.zeros(features),
        )
        if draws.subject_effects is not None:
            intercepts = draws.subject_effects[snapshot, subjects]
            subject_trend = regression @ intercepts
            subject_variance = np.mean(
                (intercepts - design @ subject_trend) ** 2, axis=0
            )
        result.append(
            Population(
                draws.coefficients[draw].T + trend @ loadings.T,
                loadings @ (directions * np.sqrt(np.abs(variances))),
                subject_trend,
                subject_variance,
            )
        )
    return result
