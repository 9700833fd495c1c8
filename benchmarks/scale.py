"""Time, memory and size of large fits: python -m benchmarks.scale DATA

Each fit runs in a process of its own, so that the peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import biom
import pandas as pd
from scipy import sparse

from benchmarks.common import SIMULATED_FORMULA, fit, run_parts, show, unit
from benchmarks.common import seconds as timed
from q2_arc._io.posterior import save
from q2_arc._models.arc.model import ARC
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.kinds import correlate
from q2_arc._sampling.feasibility import estimate_memory
from q2_arc._simulation.generator import simulate

HMP = {"formula": "bodysite", "min_prevalence": 0.01, "min_depth": 500}
ORAL_SITES = [
    "Attached_Keratinized_gingiva",
    "Buccal_mucosa",
    "Hard_palate",
    "Palatine_Tonsils",
    "Saliva",
    "Subgingival_plaque",
    "Supragingival_plaque",
    "Throat",
    "Tongue_dorsum",
]


def read_metadata(path):
    return pd.read_csv(path, sep="\t", index_col=0, comment="#")


def show_fit(title, rows, mixing):
    show(title, rows)
    show("Its convergence", mixing)


def alone(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(table_path, metadata_path, parameters, overall=False):
    metadata = read_metadata(metadata_path)
    table = biom.load_table(str(table_path))
    start = time.perf_counter()
    result = fit(table, metadata, threads=2, **parameters)
    sampling, settings = time.perf_counter() - start, result.settings
    correlate(result, "abundance", 0.95, 2)
    seconds, one = time.perf_counter() - start, unit(200)
    with tempfile.NamedTemporaryFile() as file:
        save(result, file.name)
        size = Path(file.name).stat().st_size
    row = {
        "Size": "{} × {}".format(*result.study.proportions.shape),
        "Minutes": seconds / 60,
        "10⁹ units": seconds / one / 1e9,
        "A unit, ns": one * 1e9,
        "Peak GiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "Estimate": estimate_memory(ARC, result.study, settings) / 2**30,
        "Posterior GiB": size / 2**30,
        "Converged": verdict(result).converged,
        "Sampling, seconds": sampling,
    }
    for layer in LAYERS:
        row[f"{layer} (rank, thin)"] = [(d.rank, d.thin) for d in result.layer(layer)]
    if overall:
        row["overall, seconds"] = timed(correlate, result, "overall", 0.95, 2)
    return [row], verdict(result).table


def hmp(data, **_):
    folder = Path(data) / "hmp-v13"
    paths = folder / "table.biom", folder / "metadata.tsv"
    show_fit("hmp-v13", *alone(measure, *paths, HMP, True))


def oral(data, **_):
    folder = Path(data) / "hmp-v13"
    metadata = read_metadata(folder / "metadata.tsv")
    with tempfile.NamedTemporaryFile() as file:
        metadata[metadata["bodysite"].isin(ORAL_SITES)].to_csv(file.name, sep="\t")
        given = folder / "table.biom", file.name, HMP | {"missing": "drop"}
        show_fit("The oral sites of hmp-v13", *alone(measure, *given))


def write_simulated(folder):
    made = simulate(10000, 5000, "high", random_seed=1)
    cells = sparse.csr_matrix(made.table.to_numpy().T)
    with biom.util.biom_open(str(folder / "table.biom"), "w") as file:
        table = biom.Table(cells, list(made.table.columns), list(made.table.index))
        table.to_hdf5(file, "q2-arc", compress=False)
    made.covariates.to_csv(folder / "metadata.tsv", sep="\t")


def simulated(chains, **_):
    parameters = {"formula": SIMULATED_FORMULA, "chains": chains}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        alone(write_simulated, folder)
        rows, mixing = alone(
            measure, folder / "table.biom", folder / "metadata.tsv", parameters
        )
    show_fit("The paper's simulation at high sparsity", rows, mixing)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--chains", type=int, default=4, help="of the simulation")
    run_parts(parser, [hmp, oral, simulated])
