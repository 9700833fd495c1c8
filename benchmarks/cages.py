"""A sham diet given by the cage: python -m benchmarks.cages

There are 12 cages of 4 mice, each sampled 3 times, and 6 batches. Each fit has two
short chains, unless --full.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.common import fit, kept, show
from q2_arc._models.regression.results.predictors import coefficients
from q2_arc._numerics.stats.mixing import ess_bulk
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.effects import effects
from tests.tables import caged_counts

SHORT = {"chains": 2, "warmup": 200, "draws": 150, "thin": 3, "threads": 1}
MICE = {"subject_column": "cage/mouse"}
MODELS = {
    "mice": MICE,
    "mice, cages": MICE | {"random_effects": ["cage"]},
    "mice, cages, batches": MICE | {"random_effects": ["cage", "batch"]},
}


@kept
def sham_diet(groups, prior, seed, full):
    settings = MODELS[groups] | ({} if full else SHORT)
    result = fit(*caged_counts(seed), formula="diet", prior=prior, **settings)
    row, shares = {}, []
    for layer in LAYERS:
        table = effects(result, layer, 0.95)
        row[layer] = np.mean(table["diet[b]:lower"] * table["diet[b]:upper"] > 0)
        draws = np.array(coefficients(result, layer), float)[..., 1]
        shares.append(np.quantile(ess_bulk(draws), 0.05) / draws[..., 0].size)
    return row | {"ESS a draw": min(shares)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--full", action="store_true")
    arguments, rows = parser.parse_args(), []
    for prior in "adaptive", "paper":
        for groups in MODELS:
            found = pd.DataFrame(
                sham_diet(groups, prior, seed, arguments.full)
                for seed in range(arguments.replicates)
            )
            rows.append({"Prior": prior, "Groups": groups} | dict(found.mean()))
    show("Share of the diet's 95% intervals that exclude zero", rows)


if __name__ == "__main__":
    main()
