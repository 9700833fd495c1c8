"""Evidence that the sampler draws from the posterior: python -m benchmarks.proof"""

import argparse

import numpy as np
import pandas as pd

from benchmarks import algorithm1
from benchmarks.common import AS_PUBLISHED, fit, kept, run_parts, show
from benchmarks.paper import COVERED, REPLICATES, replicate
from q2_arc._numerics.stats.mixing import ess_bulk
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.kinds import correlation_draws
from q2_arc._simulation.generator import simulate
from tests.models.faults import FAULTS
from tests.models.joint import CASES, LIMIT, z_scores
from tests.models.network import enumeration
from tests.models.network import faults as network_faults
from tests.models.network import joint as network_joint

# Of each chain of Algorithm 1, whose abundance layer is by far the slower to mix.
SWEEPS = {"abundance": 400_000, "occurrence": 100_000}


@kept
def scores_of(case):
    return z_scores(case, replicates=5000, seed=1)


@kept
def largest_with(name):
    case, fault = FAULTS[name]
    with fault(1.0):
        return max(map(abs, z_scores(case, replicates=15000, seed=1).values()))


def show_scores(title, by_case):
    scores = np.array([z for case in by_case for z in case.values()])
    row = {"Models": len(by_case), "Statistics": len(scores), "Limit": LIMIT}
    row |= {"Largest z": np.abs(scores).max(), "RMS z": np.sqrt(np.mean(scores**2))}
    show(title, [row])


def joint_distribution():
    show_scores("Joint-distribution test", [scores_of(case) for case in CASES])
    rows = [
        {"Exponent off by one": name, "Largest z": largest_with(name)}
        for name in FAULTS
    ]
    show("The same with a fault", rows)


@kept
def network_scores_of(number):
    """Each case has its own seed, so that their statistics are independent."""
    case = network_joint.CASES[number]
    return network_joint.z_scores(case, replicates=2500, seed=1 + number)


@kept
def network_largest_with(name):
    case, fault = network_faults.FAULTS[name]
    with fault(1.0):
        scores = network_joint.z_scores(case, replicates=1500, seed=1)
    return max(map(abs, scores.values()))


def network_joint_distribution():
    scores = [network_scores_of(number) for number in range(len(network_joint.CASES))]
    show_scores("Joint-distribution test of infer-network", scores)
    rows = [
        {"Term off by one": name, "Largest z": network_largest_with(name)}
        for name in network_faults.FAULTS
    ]
    show("The same with a fault", rows)


@kept
def gaps_to_enumeration():
    exact = enumeration.enumerated(2**16, seed=1)
    gaps = {"none": enumeration.gaps(enumeration.sampled(300_000, seed=1), exact)}
    for name in enumeration.FAULTS:
        with enumeration.planted(name):
            gaps[name] = enumeration.gaps(enumeration.sampled(20_000, seed=1), exact)
    return gaps


def network_enumeration():
    rows = [
        {"Fault": name} | {key.capitalize(): f"{gap:.4f}" for key, gap in gaps.items()}
        for name, gaps in gaps_to_enumeration().items()
    ]
    show("Largest gaps to the enumeration of every graph on four features", rows)


def mean_and_error(draws):
    return draws.mean(axis=(0, 1)), draws.std(axis=(0, 1)) / np.sqrt(ess_bulk(draws))


@kept
def agreement_in(layer):
    """The first and second moments of every correlation, from both samplers."""
    made = simulate(60, 8, "low", random_seed=3)
    parameters = AS_PUBLISHED | {"formula": "x1", "draws": 5000, "thin": 2}
    result = fit(made.table, made.covariates, **parameters)
    pairs = np.triu_indices(8, 1)
    ours = correlation_draws(result, *pairs, layer)
    rank = result.layer(layer)[0].rank
    theirs = algorithm1.correlation_draws(
        result.study, layer, rank, pairs, SWEEPS[layer], range(4)
    )
    centre = ours.mean(axis=(0, 1))
    (a, error_a), (b, error_b) = (
        mean_and_error(np.concatenate([draws, (draws - centre) ** 2], axis=2))
        for draws in (ours, theirs)
    )
    z = (a - b) / np.hypot(error_a, error_b)
    return {
        "Layer": layer,
        "Largest gap in R": np.abs(a - b)[: len(centre)].max(),
        "Largest z": np.abs(z).max(),
        "RMS z": np.sqrt(np.mean(z**2)),
    }


def agreement():
    show("Against Algorithm 1", [agreement_in(layer) for layer in LAYERS])


def coverage():
    rows = []
    for cell in COVERED:
        row = dict(zip(["Dependence", "Sparsity", "d"], cell, strict=True))
        unaided = "defaults" if cell[2] <= 100 else "short"
        for name, setting in (
            ("Default model", unaided),
            ("As published", "published"),
        ):
            runs = pd.DataFrame(replicate(setting, *cell, seed) for seed in REPLICATES)
            row[name] = runs["coverage"].mean()
        rows.append(row)
    show("Coverage of 95% intervals for R", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    of_network = [network_joint_distribution, network_enumeration]
    run_parts(parser, [joint_distribution, agreement, coverage, *of_network])
