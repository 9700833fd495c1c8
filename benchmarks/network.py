"""The network's realised false sign rate, on simulations with a known truth.

Run ``python -m benchmarks.network``. Edges are pooled over the replicates, and an
edge whose true correlation is zero counts as wrong.
"""

import argparse

import numpy as np

from benchmarks.common import ABUNDANCE_ALONE, SIMULATED_FORMULA, fit, show
from q2_arc._posterior.kinds import correlate
from q2_arc._records.network import kept_pairs
from q2_arc._simulation.generator import simulate

FEATURES = 60
STUDIES = [
    (60, "moderate", "unstructured"),
    (100, "high", "unstructured"),
    (350, "moderate", "unstructured"),
    (100, "moderate", "block"),
]
THRESHOLDS = [(0.05, 0.1), (0.01, 0.0), (0.05, 0.0)]


def tally(samples: int, sparsity: str, dependence: str, seed: int) -> np.ndarray:
    """For each pair of thresholds: the edges, and the expected and actual errors."""
    simulation = simulate(samples, FEATURES, sparsity, dependence, seed)
    inputs = simulation.table, simulation.covariates
    result = fit(
        *inputs, formula=SIMULATED_FORMULA, random_seed=seed, **ABUNDANCE_ALONE
    )
    found = correlate(result, "abundance", 0.95)
    truth = simulation.truth.mean.loc[found.mean.index, found.mean.index].to_numpy()
    wrong = found.mean.to_numpy() * truth <= 0
    rows = []
    for rate, least in THRESHOLDS:
        pairs = kept_pairs(found, rate, least)
        expected = found.lfsr.to_numpy()[pairs].sum()
        rows.append([len(pairs[0]), expected, wrong[pairs].sum()])
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=5)
    replicates = parser.parse_args().replicates
    rows = []
    for study in STUDIES:
        totals = sum(tally(*study, seed) for seed in range(replicates))
        for thresholds, (edges, expected, wrong) in zip(
            THRESHOLDS, totals, strict=True
        ):
            names = ["Samples", "Sparsity", "Dependence", "Rate", "Least correlation"]
            row = dict(zip(names, [*study, *thresholds], strict=True))
            row["Edges a study"] = round(edges / replicates)
            rows.append(row | {"Expected": expected / edges, "Wrong": wrong / edges})
    show("Edges with the wrong sign", rows)


if __name__ == "__main__":
    main()
