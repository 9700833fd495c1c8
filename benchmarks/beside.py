"""Speed beside other tools, each on one thread: python -m benchmarks.beside DATA

A tool that is not installed is skipped, with the reason.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks.common import SIMULATED_FORMULA, fit, read_study, run_parts, show
from benchmarks.studies import MODELS
from q2_arc._models.arc.model import ARC
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.stats.mixing import ess_bulk
from q2_arc._posterior import monitors as monitor
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.kinds import correlate
from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.prepare import prepare

CHAINS, WARMUP, PAIRS, ECAM_RANK = 2, 250, 300, 5


def occurrence_draws(study, settings, pairs, draws):
    """As `peers.hmsc`, from the occurrence layer alone."""
    start, crew = ARC.sampling.starter(study, settings), Crew()
    steps, found = ARC.sampling.warm_up(study, settings, "occurrence"), []
    began = time.perf_counter()
    for chain in range(CHAINS):
        layer = start("occurrence", np.random.default_rng(chain))
        for sweeps in range(WARMUP + draws):
            for step in (step for due, step in steps if due == sweeps):
                step(layer)
            layer.sweep(crew)
            if sweeps >= WARMUP:
                found.append(layer.loadings.copy())
    seconds, loadings = time.perf_counter() - began, np.array(found)
    loadings /= np.sqrt(1 + np.sum(loadings**2, axis=2, keepdims=True))
    products = np.sum(loadings[:, pairs[0]] * loadings[:, pairs[1]], axis=2)
    return products.reshape(CHAINS, draws, -1), seconds


def hmsc(data, draws, **_):
    """Both have the same design and rank, and are charged for their warm-up."""
    if not peers.is_installed("Hmsc"):
        return
    made, rows = simulate(350, 100, random_seed=1), []
    for name, tables, formula, rank in (
        ("Simulated", (made.table, made.covariates), SIMULATED_FORMULA, 2),
        ("ecam", read_study(data, "ecam"), MODELS["ecam"]["formula"], ECAM_RANK),
    ):
        settings = Settings(formula=formula, occurrence_rank=rank, warmup=WARMUP)
        study = prepare(*tables, settings)
        pairs = monitor.pairs(study, "occurrence", PAIRS)
        present = (study.proportions.toarray() > 0).astype(int)
        problem = present, study.designs["occurrence"].matrix, pairs, rank
        occurrence_draws(study, settings, pairs, 1)  # to load the kernels
        results = {
            "ARC": occurrence_draws(study, settings, pairs, draws),
            "Hmsc": peers.hmsc(*problem, CHAINS, WARMUP, draws),
        }
        row = {"Table": "{}, {} × {}".format(name, *present.shape), "Rank": rank}
        for tool, (values, seconds) in results.items():
            ess = np.median(ess_bulk(values))
            row |= {f"{tool}, ESS": ess, f"{tool}, a second": ess / seconds}
        means = [values.mean(axis=(0, 1)) for values, _ in results.values()]
        row["Ratio"] = row["ARC, a second"] / row["Hmsc, a second"]
        rows.append(row | {"Agreement": np.corrcoef(means)[0, 1]})
    show("Median ESS of occurrence correlations", rows)


def networks(data, permutations, **_):
    """The peers are given the samples and features that the fit keeps."""
    counts, metadata = read_study(data, "ecam")

    def ours(**parameters):
        start = time.perf_counter()
        result = fit(counts, metadata, **MODELS["ecam"], threads=1, **parameters)
        correlate(result, "abundance", 0.95)
        return result, time.perf_counter() - start

    ours(warmup=10, draws=10, thin=1)
    result, seconds = ours()
    outcome = "converged" if verdict(result).converged else "not converged"
    times = {f"ARC's fit with intervals, {outcome}": seconds}
    kept = counts.loc[list(result.study.sample_ids), list(result.study.feature_ids)]
    if peers.is_installed("SpiecEasi"):
        times["SpiecEasi, 20 subsamples"] = peers.run("SpiecEasi", kept)[1]
    if peers.is_installed("FastSpar"):
        estimate, test = peers.fastspar_seconds(kept.astype(int), permutations)
        times["FastSpar, estimate alone"] = estimate
        times[f"FastSpar, {permutations} permutations"] = estimate + test
    rows = [{"Tool": tool, "Seconds": value} for tool, value in times.items()]
    show("ecam, {} × {}".format(*kept.shape), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--draws", type=int, default=1000, help="of a chain, for hmsc")
    parser.add_argument("--permutations", type=int, default=1000, help="of FastSpar")
    with threadpool_limits(1):
        run_parts(parser, [hmsc, networks])
