"""Whether occupancy is calibrated and useful: python -m benchmarks.detection DATA"""

import argparse

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.common import fit, read_study, run_parts, show
from q2_arc._numerics.auc import auc
from q2_arc._results.presence import occupancy


def zeros_of(result, truth):
    """For each zero: its occupancy, its feature's prevalence, and the ``truth``."""
    study = result.study
    zero = study.proportions.toarray() == 0
    prevalence = np.broadcast_to(1 - zero.mean(axis=0), zero.shape)
    truth = truth.loc[list(study.sample_ids), list(study.feature_ids)].to_numpy()
    return occupancy(result)[zero], prevalence[zero], truth[zero]


def simulated_zeros(samples, features, seed, multinomial=False, **parameters):
    """Zeros of a table whose misses follow the model, or else come from reads.

    With ``multinomial`` reads, one abundant feature hides the others, so misses
    are correlated within a sample, which the model does not allow for.
    """
    rng = np.random.default_rng(seed)
    habitat = rng.standard_normal((samples, 2)) @ rng.normal(0, 0.7, (2, features))
    chance = special.ndtr(rng.normal(0.3, 0.5, features) + habitat)
    present = rng.random(chance.shape) < chance
    # Exponential amounts give geometric reads, which are zero with odds 1 / mean.
    amount = (
        present * rng.lognormal(0, 1.5, features) * rng.exponential(size=chance.shape)
    )
    if multinomial:
        amount *= amount.sum() / samples / amount.sum(axis=1, keepdims=True)
    effort = rng.lognormal(1, 1, (samples, 1))
    # An ever-present majority makes the depth a measure of the effort.
    counts = rng.poisson(effort * np.column_stack([amount, np.full(samples, 1000)]))
    present = np.column_stack([present, np.ones(samples, bool)])
    table, truth = (
        pd.DataFrame(v).rename(index=str, columns=str) for v in (counts, present)
    )
    return zeros_of(fit(table, detection=True, **parameters), truth)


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
