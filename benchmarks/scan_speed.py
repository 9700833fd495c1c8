"""The time and memory of scan-network: python -m benchmarks.scan_speed DATA"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import biom
import numpy as np
from scipy import sparse, special
from threadpoolctl import threadpool_limits

from benchmarks import direct, peers
from benchmarks.common import read_study, run_parts, seconds, show, unit
from benchmarks.scan import scan
from q2_arc._models.scan.limits import estimate_memory
from q2_arc._numerics.runtime.work import Work
from q2_arc._scores.pairs import surest_pairs
from q2_arc._scores.scoring import score_study
from q2_arc._settings import ScanSettings
from q2_arc._study.prepare import prepare
from tests.known_networks import known_network

_FIRST_RUN = """
import time
from benchmarks.scan import scan
from tests.known_networks import known_network
counts, spent = known_network("lognormal", 1, 100, 40)[0], []
for _ in range(2):
    start = time.perf_counter()
    scan(counts, threads=1)
    spent.append(time.perf_counter() - start)
print(spent[0] - spent[1])
"""


def chains_of_five(samples, features, zeros):
    """A biom table whose features form chains of five, with that share of zeros."""
    rng, parts = np.random.default_rng(0), []
    for _ in range(features // 500):
        latent = rng.standard_normal((5, 100, samples), np.float32)
        for step in range(1, 5):
            latent[step] = 0.7 * latent[step - 1] + 0.714 * latent[step]
        latent = latent.transpose(1, 0, 2).reshape(500, samples)
        limit = special.ndtri(1 - (1 - zeros) * rng.uniform(0.4, 1.6, (500, 1)))
        parts.append(sparse.csr_matrix(np.floor(np.exp(2 * (latent - limit)))))
    ids = [
        [f"{c}{k:06}" for k in range(n)] for c, n in (("f", features), ("s", samples))
    ]
    return biom.Table(sparse.vstack(parts), *ids)


def timed(table, metadata=None, threads=2, repeats=1, **parameters):
    """A scan with its check, its centralities and its network, once compiled."""
    scan(known_network("lognormal", 1, 100, 40)[0])
    spent, before = [], unit()
    for _ in range(repeats):
        start = time.perf_counter()
        found, edges = scan(table, metadata, threads=threads, **parameters)
        spent.append(time.perf_counter() - start)
    row = {"Nodes": len(found.feature_ids), "Edges": len(edges), "Seconds": min(spent)}
    return row | {"Units": f"{min(spent) / min(before, unit()):.1e}"}, edges


def studies(data):
    ecam, hmp = read_study(data, "ecam"), read_study(data, "hmp-v13")
    rows = [
        {"Table": name} | timed(*study, repeats=repeats, **given)[0]
        for name, study, repeats, given in [
            ("ecam, with subjects", ecam, 3, direct.STUDIES["ecam"]),
            ("ecam, no metadata", ecam[:1], 3, {}),
            ("hmp-v13", hmp, 1, {"formula": "bodysite"}),
        ]
    ]
    show("Two threads", rows)


def _large(samples, features, zeros):
    table = chains_of_five(samples, features, zeros)
    row, edges = timed(table)
    first, second = (edges[end].str[1:].astype(int) for end in ("source", "target"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    expected = estimate_memory(prepare(table, None, ScanSettings()), 2) / 2**30
    return row | {
        "Not in the graph": np.mean((second != first + 1) | (second % 5 == 0)),
        "Between chains": np.mean(first // 5 != second // 5),
        "Peak GiB": peak,
        "Estimated GiB": expected,
    }


def large(data):
    for size in (10_000, 10_000, 0.9), (1_000, 50_000, 0.98):
        # In a new process, so that the peak of memory is this scan's own.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            show("Two threads", [{"Table": size} | pool.submit(_large, *size).result()])


def products(data):
    """The step that tests all the pairs, beside a bare product in single precision."""
    study = prepare(chains_of_five(4000, 4000, 0.9), None, ScanSettings())
    with threadpool_limits(1):
        scores = score_study(study, np.random.default_rng(0))
        values, work = scores.values, Work(2)
        other = np.ascontiguousarray(values.T)
        screen = min(seconds(surest_pairs, scores, 30, 1.0, work) for _ in range(3))
    with threadpool_limits(2):
        bare = min(seconds(np.matmul, values, other) for _ in range(3))
    # Each pair is multiplied once, and the bare product does it twice.
    row = {"Bare GFLOPS": 2e-9 * values.size * len(values) / bare}
    show("Two threads, 4,000 × 4,000", [row | {"Share": bare / 2 / screen}])


def beside(data):
    counts = read_study(data, "ecam")[0]
    counts = counts.loc[:, (counts > 0).mean() >= 0.05]
    row = {"scan-network": timed(counts, threads=1, repeats=3)[0]["Seconds"]}
    for peer in filter(peers.is_installed, direct.PEERS):
        row[peer] = peers.run(peer, counts)[1]
    show(f"Seconds on one core, for ecam's {counts.shape}", [row])


def first_run(data):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        spent = subprocess.check_output(
            [sys.executable, "-c", _FIRST_RUN], env=environment
        )
    show("On an empty cache", [{"Seconds of compiling": float(spent)}])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of real studies")
    run_parts(parser, [studies, large, products, beside, first_run])
