"""The speed targets, as ratios measured in one run: python -m benchmarks.speed"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import algorithm1
from benchmarks.common import (
    AS_PUBLISHED,
    SIMULATED_FORMULA,
    run_parts,
    seconds,
    show,
    unit,
)
from q2_arc._models.arc.model import ARC
from q2_arc._models.arc.start import Problem
from q2_arc._models.regression.rank import fixed_rank, prune
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.stats.mixing import ess_bulk
from q2_arc._posterior import monitors as _monitor
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.kinds import correlate, correlation_draws
from q2_arc._sampling.fitting import sample
from q2_arc._settings import Settings
from q2_arc._simulation.generator import simulate
from q2_arc._study.prepare import prepare

TRUE_RANKS = {"rank": 3, "occurrence_rank": 2}


def simulated(samples, features, **parameters):
    made = simulate(samples, features, random_seed=1)
    settings = Settings(
        **{"formula": SIMULATED_FORMULA, "random_seed": 1, **parameters}
    )
    return prepare(made.table, made.covariates, settings), settings


def sweeper(study, settings, names=LAYERS):
    """A function that sweeps settled layers once, on one thread."""
    problem, crew = Problem(study, settings), Crew()
    layers = [problem.start(name, np.random.default_rng(0)) for name in names]

    def sweep():
        for layer in layers:
            layer.sweep(crew)

    for _ in range(20):
        sweep()
    for layer, name in zip(layers, names, strict=True):
        prune(layer, fixed_rank(settings, name, *problem.shape))
    return sweep


def in_units(function, repeats=20):
    """The median ratio of its time to the unit's, measured turn and turn about."""
    times = ([seconds(function) for _ in range(5)] for _ in range(repeats))
    return np.median([min(batch) / unit(3) for batch in times])


def sweep():
    rows = []
    for features, prior in ((100, "adaptive"), (1000, "adaptive"), (1000, "paper")):
        units = in_units(sweeper(*simulated(350, features, prior=prior, **TRUE_RANKS)))
        row = {"d": features, "Prior": prior}
        rows.append(row | {"Units a cell": units / (350 * features)})
    show(f"One sweep of both layers (a unit is {unit() * 1e9:.1f} ns)", rows)


def mixing():
    """Ours is timed with both layers, and so is Algorithm 1."""
    study, settings = simulated(350, 500, **AS_PUBLISHED, chains=2, draws=1000, thin=1)
    pairs, sweeps = _monitor.pairs(study, "abundance", 300), 25000
    sample(ARC, study, Settings(**vars(settings) | {"draws": 4, "warmup": 0}))
    fits, draws = [], []
    ours = seconds(lambda: fits.append(sample(ARC, study, settings)))
    our_ess = np.median(ess_bulk(correlation_draws(fits[0], *pairs, "abundance")))
    plain = partial(algorithm1.correlation_draws, study, pairs=pairs, seeds=[0])
    y, design = study.proportions.sqrt().toarray(), study.designs["abundance"].matrix
    short = (y, np.ascontiguousarray(design), 2, 200, 1, np.random.default_rng(0))
    algorithm1.abundance(*short), algorithm1.occurrence(*short)
    theirs = seconds(lambda: draws.append(plain("abundance", 3, sweeps=sweeps)))
    theirs += seconds(algorithm1.occurrence, *short) / 200 * sweeps
    their_ess = np.median(ess_bulk(draws[0]))
    # Both are charged for the sweeps that they keep, and neither for warm-up.
    ours *= settings.draws / (settings.draws + settings.warmup)
    rows = [
        {"Sampler": name, "Sweeps": count, "ESS": ess, "ESS a second": ess / time}
        for name, count, ess, time in (
            ("ours", 2000, our_ess, ours),
            ("Algorithm 1", int(0.8 * sweeps), their_ess, 0.8 * theirs),
        )
    ]
    ratio = rows[0]["ESS a second"] / rows[1]["ESS a second"]
    show(f"Median ESS of R at d = 500: {ratio:.0f} times as much a second", rows)


def threads():
    study, settings = simulated(350, 1000, **TRUE_RANKS, warmup=50, draws=150, thin=1)
    rows = []
    for chains in (4, 1):
        times = {1: [], 2: []}
        for count in (1, 2) * 5:
            changed = Settings(**vars(settings) | {"threads": count, "chains": chains})
            times[count].append(seconds(sample, study, changed))
        rows.append({"Chains": chains, "Speed-up": min(times[1]) / min(times[2])})
    show("Two threads against one", rows)


def scaling():
    measured = []
    for shape in ((350, 1000), (3500, 1000), (350, 10000)):
        problem = simulated(*shape, **TRUE_RANKS)
        tracemalloc.start()
        function = sweeper(*problem)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        measured.append(np.array([in_units(function, 8), memory]))
    rows = [
        {"Ten times the": name}
        | dict(zip(["Time", "Memory"], values / measured[0], strict=True))
        for name, values in zip(["samples", "features"], measured[1:], strict=True)
    ]
    show("Growth of a sweep", rows)


def intervals():
    study, settings = simulated(350, 1000, **TRUE_RANKS, thin=1)
    fits = []
    sampling = seconds(lambda: fits.append(sample(ARC, study, settings)))
    summary = min(seconds(correlate, fits[0], "abundance", 0.95) for _ in range(2))
    show("Seconds at d = 1000", [{"Sampling": sampling, "All pairs": summary}])


def start_up():
    def timed(setup, statement, **environment):
        code = f"{setup}\nimport time\nt = time.perf_counter()\n{statement}\n"
        command = [
            sys.executable,
            "-Wignore",
            "-c",
            code + "print(time.perf_counter() - t)",
        ]
        return float(subprocess.check_output(command, env=os.environ | environment))

    setup = (
        "from q2_arc import fit\nfrom q2_arc._simulation.generator import simulate\n"
        "table = simulate(40, 10, random_seed=1).table"
    )
    with tempfile.TemporaryDirectory() as cache:
        run = "fit(table, warmup=5, draws=5, thin=1).correlation()"
        first, later = (timed(setup, run, NUMBA_CACHE_DIR=cache) for _ in range(2))
    others = "import qiime2, q2_types.plugin_setup"
    plugin = min(timed(others, "import q2_arc.plugin_setup") for _ in range(3))
    row = {
        "Compiling": first - later,
        "Loading kernels": later,
        "Loading the plugin": plugin,
    }
    show("Seconds of start-up", [row])


if __name__ == "__main__":
    parts = [sweep, mixing, threads, scaling, intervals, start_up]
    with threadpool_limits(1):
        run_parts(argparse.ArgumentParser(description=__doc__), parts)
