"""The chance that a correlation of the factors is one that the pair's cells deny.

The radius takes up only part of a bloom, and the factors take the rest for correlation.
So each pair's score, with crowding allowed for, is set beside the score that its
estimate predicts. Pairs are a mixture of unrelated ones and of ones that bear their
estimate out, whose weights are learned. docs/correlations.md gives the reasons.
"""

import numpy as np
from scipy import special

from q2_arc._models.arc.results.crowding import Scores, amount_scores, presence_scores
from q2_arc._models.arc.results.mixture import rates_of_estimates
from q2_arc._numerics.random.choice import some
from q2_arc._posterior.fit import Fit

# A pair shows one of these shares of its predicted score, give or take the slack.
# Logs and ranks are not the model's scale, so a real one may show less than all.
_SHARES, _SLACK = np.array([0.0, 0.5, 1.0]), np.array([0.1, 0.25, 0.25])
# The weights start from one imagined pair that is borne out, which leaves the draws in
# charge where the cells say nothing. They also start from up to this many unrelated
# ones, by the share of the pairs that their cells place within _WEAK of zero, or
# by the share of the estimates that crowding accounts for.
_IMAGINED_NULLS, _WEAK = 10, 0.2
_STEPS, _MOST_LEARNED_FROM, _AT_ONCE = 500, 20_000, 1_000_000


def unrelated_rates(fit: Fit, layer: str, estimate: np.ndarray) -> np.ndarray:
    """For each pair of informed features, in the upper triangle.

    The weights are learned apart within each table and between each two. Two tables'
    gradients go together by chance too, and then the cells bear that out. So a pair
    between tables must also stand out from chance, among all such pairs.
    """
    informed, result = fit.study.informed(layer), np.zeros(estimate.shape, np.float32)
    pairs = np.triu(np.outer(informed, informed), 1)
    if estimate[pairs].any():
        score = amount_scores if layer == "abundance" else presence_scores
        z, expected, sensitivity, crowded = score(fit, estimate)
        for block, between in fit.study.tables.blocks():
            if (own := pairs & block).any():
                listed = Scores(z[own], expected[own], sensitivity[own], crowded)
                rates = denied(listed)
                if between:
                    rates = np.maximum(rates, rates_of_estimates(z[own], estimate[own]))
                result[own] = rates
    return result


def denied(scores: Scores) -> np.ndarray:
    """The chance of no association, for a list of pairs."""
    z = scores.z * np.sign(scores.expected)
    predicted = np.abs(scores.expected) * scores.sensitivity
    weak = np.mean(np.abs(scores.z) + 2 < _WEAK * scores.sensitivity)
    imagined = np.array([_IMAGINED_NULLS * np.clip(scores.crowded, weak, 1), 0, 1])
    chosen = some(len(z), _MOST_LEARNED_FROM)
    likelihood = _likelihood(z[chosen], predicted[chosen])
    weights = np.full(len(_SHARES), 1 / len(_SHARES))
    for _ in range(_STEPS):
        weights *= (1 / (likelihood @ weights)) @ likelihood
        weights += imagined
        weights /= weights.sum()
    rates = np.empty(len(z))
    for start in range(0, len(z), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        shares = _likelihood(z[part], predicted[part]) * weights
        rates[part] = shares[:, 0] / shares.sum(axis=1)
    return rates


def _likelihood(z: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Of each share.

    A score outside them all counts as one that is 1 outside, since the prediction is
    rough and rare features' scores have long tails.
    """
    z, predicted = np.clip(z, -1, predicted + 1)[:, None], predicted[:, None]
    variance = 1 + (predicted * _SLACK) ** 2
    deviance = (z - predicted * _SHARES) ** 2 / variance + np.log(variance)
    return special.softmax(-deviance / 2, axis=1)
