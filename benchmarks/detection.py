"""Whether occupancy is calibrated and useful: python -m benchmarks.detection DATA"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.common import fit, read_study, run_parts, show
from q2_arc._numerics.stats.auc import auc
from tests.zeros import simulated_zeros, zeros_of


def calibration(data):
    for source in ("the model", "multinomial reads"):
        chance, _, truth = simulated_zeros(400, 60, 0, source != "the model", chains=2)
        cells = pd.DataFrame({"Mean occupancy": chance, "Truly present": truth})
        bins = cells.astype(float).groupby(
            np.digitize(chance, [0.1, 0.3, 0.5, 0.7, 0.9])
        )
        show(f"Misses from {source}", bins.mean().assign(Zeros=bins.size().astype(str)))


def thinned(data):
    counts, rng = read_study(data, "vandeputte2021")[0], np.random.default_rng(0)
    depth = rng.lognormal(np.log(1000), 0.8, len(counts))
    kept = np.minimum(depth / counts.sum(axis=1).to_numpy(), 1)
    table = counts * 0 + rng.binomial(counts.to_numpy(int), kept[:, None])
    result = fit(table, detection=True, chains=2, thin=4)
    chance, prevalence, truth = zeros_of(result, counts > 0)
    row = {"Occupancy": auc(truth, chance), "Prevalence": auc(truth, prevalence)}
    row |= {"Mean occupancy": float(chance.mean()), "Nonzero before": truth.mean()}
    show("AUC for the zeros of thinned vandeputte2021 that had been nonzero", [row])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    run_parts(parser, [calibration, thinned])
