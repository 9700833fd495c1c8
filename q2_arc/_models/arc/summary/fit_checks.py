"""The summary's sections that set fitted values beside observed ones."""

from typing import Any

import numpy as np

from q2_arc._models.arc.results.checks import (
    co_occurrence,
    fitted_proportions,
    marginal_probability,
    replicated_richness,
)
from q2_arc._numerics.random.choice import some_pairs
from q2_arc._posterior.checks import MOST_POINTS, calibration, pearson
from q2_arc._posterior.fit import Fit

_DENSITY_BINS = 60


def occurrence_section(fit: Fit, probability: np.ndarray) -> dict[str, Any]:
    """The four checks of the paper's Appendix C, against observed presence."""
    present = fit.study.proportions.astype(bool).toarray()
    first, second = some_pairs(present.shape[1], MOST_POINTS)
    richness = present.sum(axis=1)
    replicated = replicated_richness(fit, np.random.default_rng(0))
    low = min(richness.min(), replicated.min())
    high = max(richness.max(), replicated.max())
    width = -(-(high - low + 1) // min(30, 2 * round(len(richness) ** 0.5)))
    edges = np.arange(low, high + width + 1, width) - 0.5
    histograms = [np.histogram(row, edges)[0] for row in replicated]

    def compared(observed: np.ndarray, fitted: np.ndarray) -> dict[str, Any]:
        return {"observed": observed, "fitted": fitted, "r": pearson(observed, fitted)}

    return {
        "calibration": {
            "factors": calibration(probability, present),
            "design": calibration(marginal_probability(fit), present),
        },
        "prevalence": compared(
            present.mean(axis=0), probability.mean(axis=0, dtype=np.float64)
        ),
        "richness": {
            "centres": (edges[1:] + edges[:-1]) / 2,
            "observed": np.histogram(richness, edges)[0],
            "replicated": np.quantile(histograms, [0.05, 0.5, 0.95], axis=0),
        },
        "pairs": compared(
            co_occurrence(present, first, second),
            co_occurrence(probability, first, second),
        ),
    }


def abundance_section(fit: Fit) -> dict[str, Any]:
    """Observed against fitted log10 proportions, by cell and by feature."""
    table = fit.study.proportions
    observed, fitted = table.data, fitted_proportions(fit)
    low = np.log10(observed.min()) - 0.3
    logs = np.log10(np.clip([observed, fitted], 10**low, 1)).clip(low, 0)
    edges = np.linspace(low, 0, _DENSITY_BINS + 1)
    counts, _, _ = np.histogram2d(logs[0], logs[1], bins=[edges, edges])

    def by_feature(values: np.ndarray) -> np.ndarray:
        roots = np.bincount(table.indices, np.sqrt(values)) / fit.study.occurrences
        return np.log10(np.maximum(roots**2, 10**low))

    return {
        "edges": edges,
        "counts": counts.astype(int),
        "r": pearson(np.sqrt(observed), np.sqrt(fitted)),
        "below": np.mean(fitted < 10**low),
        "observed": by_feature(observed),
        "fitted": by_feature(fitted),
    }
