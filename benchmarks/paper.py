"""Both of the paper's tables, beside its values: python -m benchmarks.paper"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from benchmarks.common import (
    ABUNDANCE_ALONE,
    AS_PUBLISHED,
    SIMULATED_FORMULA,
    fit,
    kept,
    pairs_of,
    show,
)
from q2_arc._posterior.kinds import correlate
from q2_arc._simulation.generator import simulate
from q2_arc._simulation.scores import scores

REPLICATES = range(10)
SHORT = {"chains": 2, "warmup": 150, "thin": 1}
SETTINGS = {
    "published": AS_PUBLISHED | SHORT,
    "defaults": ABUNDANCE_ALONE,
    "short": ABUNDANCE_ALONE | SHORT,
}
TOLERANCE = 0.003
COVERED = [
    ("unstructured", "moderate", 100),
    ("unstructured", "high", 100),
    ("unstructured", "moderate", 500),
    ("block", "moderate", 100),
]
PUBLISHED = pd.read_csv(
    Path(__file__).with_name("published.tsv"),
    sep="\t",
    comment="#",
    index_col=[0, 1, 2],
)


@kept
def replicate(setting, dependence, sparsity, features, seed):
    """One simulated table's scores, under one of the `SETTINGS`."""
    made = simulate(350, features, sparsity, dependence, random_seed=seed)
    parameters = SETTINGS[setting]
    result = fit(
        made.table, made.covariates, formula=SIMULATED_FORMULA, threads=1, **parameters
    )
    row = scores(result, made.truth)
    if (dependence, sparsity, features) in COVERED:
        found = correlate(result, "abundance", 0.95)
        truth = made.truth.mean.loc[found.mean.index, found.mean.index]
        row["coverage"] = pairs_of(
            (found.lower <= truth) & (truth <= found.upper)
        ).mean()
    return row


def tables(short_above):
    def unaided(cell):
        return "short" if cell[2] > short_above else "defaults"

    jobs = [
        (setting, *cell, seed)
        for seed in REPLICATES
        for cell in PUBLISHED.index
        for setting in ("published", unaided(cell))
    ]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(replicate, *zip(*jobs, strict=True)))
    index = pd.MultiIndex.from_tuples(jobs)
    means = pd.DataFrame(results, index).groupby(level=[0, 1, 2, 3]).mean()
    for dependence, cells in PUBLISHED.groupby(level=0, sort=False):
        rows = []
        for cell, paper in cells.iterrows():
            ours, defaults = (
                means.loc[(s, *cell)] for s in ("published", unaided(cell))
            )
            row = {"Sparsity": cell[1], "d": cell[2]}
            row |= {
                name: f"{ours[name]:.3f} ({paper[name]:.3f})" for name in paper.index
            }
            latent = [
                values["latent_correlation"] for values in (ours, defaults, paper)
            ]
            met = min(latent[:2]) >= latent[2] - TOLERANCE
            rows.append(row | {"latent, defaults": latent[1], "Within 0.003": met})
        show(f"{dependence.title()} dependence: ours (the paper's)", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--short-above",
        type=float,
        default=float("inf"),
        metavar="D",
        help="above this many features, run the default model on two short chains",
    )
    tables(parser.parse_args().short_above)
