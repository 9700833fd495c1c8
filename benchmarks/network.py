"""The network's realised false sign rate, on simulations with a known truth.

Run ``python -m benchmarks.network``. Edges are pooled over the replicates, and an
edge whose true correlation is zero counts as wrong.
"""

import argparse

import numpy as np

from q2_arc._fitting import sample
from q2_arc._settings import Settings
from q2_arc.posterior._kinds import correlate
from q2_arc.posterior._network import kept_pairs
from q2_arc.simulation._generator import simulate
from q2_arc.study._prepare import prepare

FEATURES = 60
STUDIES = [
    (60, "moderate", "unstructured"),
    (100, "high", "unstructured"),
    (350, "moderate", "unstructured"),
    (100, "moderate", "block"),
]
THRESHOLDS = [(0.05, 0.1), (0.01, 0.0), (0.05, 0.0)]
FORMULA = "x1 + x2 + h1 + h2 + h3 + h4 + h5"


def tally(samples: int, sparsity: str, dependence: str, seed: int) -> np.ndarray:
    """For each pair of thresholds: the edges, and the expected and actual errors."""
    simulation = simulate(samples, FEATURES, sparsity, dependence, seed)
    # Abundance correlations do not depend on the occurrence layer, so it is bare.
    settings = Settings(
        formula=FORMULA,
        occurrence_formula="1",
        occurrence_rank=0,
        thin=2,
        random_seed=seed,
        threads=2,
    )
    fit = sample(prepare(simulation.table, simulation.covariates, settings), settings)
    found = correlate(fit, "abundance", 0.95)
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
    print(
        "| Samples | Sparsity | Dependence | Rate asked | Least correlation "
        "| Edges a study | Expected wrong | Wrong |"
    )
    print("|---" * 8 + "|")
    for study in STUDIES:
        totals = sum(tally(*study, seed) for seed in range(replicates))
        for thresholds, (edges, *errors) in zip(THRESHOLDS, totals, strict=True):
            shares = [f"{count / edges:.1%}" if edges else "–" for count in errors]
            cells = [*study, *thresholds, f"{edges / replicates:.0f}", *shares]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
