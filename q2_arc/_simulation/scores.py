"""The six scores of the paper's tables."""

import numpy as np

from q2_arc._numerics.stats.auc import auc
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offered
from q2_arc._records.correlation import Correlation
from q2_arc._study.messages import listing

_SUBSTANTIVE = 0.05


def scores(fit: Fit, truth: Correlation) -> dict[str, float]:
    """How well a fit recovers a simulation, over the features that it kept."""
    ids = list(fit.study.feature_ids)
    unknown = [name for name in ids if name not in truth.mean.index]
    if unknown:
        raise ValueError(
            f"The truth lacks the fitted features {listing(unknown)}. Give the truth "
            "that was simulated with this table."
        )
    return recovery_scores(
        fit.study.proportions.toarray(),
        offered(fit, "occurrence_probability")(fit).astype(float),
        offered(fit, "recovery")(fit),
        truth.mean.loc[ids, ids].to_numpy(),
    )


def recovery_scores(
    proportions: np.ndarray,
    probability: np.ndarray,
    estimate: np.ndarray,
    truth: np.ndarray,
) -> dict[str, float]:
    """Score the (n, d) estimate of ρ and the (d, d) ``estimate`` of R.

    Returns
    -------
    dict
        ``auc`` and ``balanced_accuracy``: ρ against presence, the latter at 0.5.
        ``pair_coactivation``: the correlation, over pairs, between the fitted and
        the observed share of samples that hold both.
        ``latent_correlation``: the correlation between estimated and true R.
        ``positive_sign``: the share of true R above 0.05 that are estimated so.
        ``observed_baseline``: as ``latent_correlation``, for the correlation of
        the raw proportions. A score that is undefined is NaN.
    """
    present = proportions > 0
    called = probability > 0.5
    pairs = np.triu_indices(len(truth), 1)
    active = present.astype(float)

    def agreement(first: np.ndarray, second: np.ndarray) -> float:
        return float(np.corrcoef(first[pairs], second[pairs])[0, 1])

    def share(hits: np.ndarray) -> float:
        return float(hits.sum() / np.float64(hits.size))

    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "auc": auc(present.ravel(), probability.ravel()),
            "balanced_accuracy": (share(called[present]) + share(~called[~present]))
            / 2,
            "pair_coactivation": agreement(
                probability.T @ probability, active.T @ active
            ),
            "latent_correlation": agreement(estimate, truth),
            "positive_sign": share(
                estimate[pairs][truth[pairs] > _SUBSTANTIVE] > _SUBSTANTIVE
            ),
            "observed_baseline": agreement(np.corrcoef(proportions.T), truth),
        }
