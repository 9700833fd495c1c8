"""The chance of presence in the model of `q2_arc.infer_network`.

It is π Φ(t / √v), for the whole predictor t of z, and z's variance v about it.
"""

import numpy as np
from scipy.special import ndtr

from q2_arc._models.network.kept import LAYER
from q2_arc._models.regression.results.predictors import linear_predictor
from q2_arc._posterior.draws import LayerDraws
from q2_arc._posterior.fit import Fit


def presence_regression(draws: LayerDraws) -> tuple[LayerDraws, np.ndarray]:
    """t as a layer whose every draw is a snapshot, and the (snapshot, d) v.

    The factors reach z through x. They are moved from the kept variance into t.
    """
    loadings = draws.presence_slope[:, :, None] * draws.loadings[draws.snapshots]
    layer = LayerDraws(
        draws.thin,
        snapshots=np.arange(len(loadings)),
        coefficients=draws.presence_coefficients,
        loadings=loadings,
        factors=draws.factors,
        subject_effects=draws.presence_subject_effects,
    )
    variance = draws.presence_variance - np.sum(loadings**2, axis=2)
    return layer, np.maximum(variance, 1)


def presence_probability(
    fit: Fit, capture: np.ndarray, probit: np.ndarray
) -> np.ndarray:
    """π Φ(probit), and 1 for a feature without zeros, whose presence has no model."""
    return np.where(fit.study.always_present, 1, capture * ndtr(probit))


def fitted_presence(fit: Fit) -> np.ndarray:
    """The (n, d) chance of being seen, given the design, subjects and factors.

    What the other features of the same sample say of it is left out.
    """
    total, count = np.zeros(fit.study.proportions.shape), 0
    for draws in fit.layer(LAYER):
        layer, variances = presence_regression(draws)
        for snapshot, deviation in enumerate(np.sqrt(variances)):
            probit = linear_predictor(fit, "occurrence", layer, snapshot) / deviation
            total += presence_probability(fit, draws.retention[snapshot], probit)
        count += len(variances)
    return (total / count).astype(np.float32)
