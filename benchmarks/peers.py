"""Other tools' scores for each pair of a table's features, where they are installed."""

import hashlib
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import RESULTS

# Pairs are ranked by how often subsamples chose them at the selected penalty, then
# by how much of the whole path holds them.
_SPIEC_EASI = """
library(SpiecEasi)
counts <- t(as.matrix(read.delim("table.tsv", row.names = 1)))
fit <- spiec.easi(counts, method = "mb", nlambda = 20, lambda.min.ratio = 0.01,
                  pulsar.params = list(rep.num = 20, seed = 1, ncores = 1))
path <- Reduce(`+`, fit$est$path) / length(fit$est$path)
write.table(as.matrix(getOptMerge(fit) + path / 100), "score.tsv", sep = "\\t",
            col.names = NA)
"""


def _command(peer):
    if peer == "SpiecEasi":
        return ["Rscript", "-e", _SPIEC_EASI]
    files = ["--otu_table", "table.tsv", "--correlation", "score.tsv"]
    return ["fastspar", *files, "--covariance", "c.tsv", "--threads", "1", "-y"]


def is_installed(peer):
    return bool(shutil.which(_command(peer)[0]))


def run(peer, counts):
    """The peer's (d, d) scores, higher for a likelier link, and its seconds."""
    command = _command(peer)
    with tempfile.TemporaryDirectory() as folder:
        table = counts.T.set_axis([f"f{k}" for k in range(counts.shape[1])])
        table.rename_axis("#OTU ID").to_csv(Path(folder, "table.tsv"), sep="\t")
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        score = pd.read_csv(Path(folder, "score.tsv"), sep="\t", index_col=0)
    return np.abs(score.to_numpy(float)), seconds


def scores(peer, counts):
    """As `run`, kept under results/. None, with the reason, if it is not installed."""
    digest = hashlib.sha256(counts.to_numpy(float).tobytes()).hexdigest()[:16]
    path = RESULTS / peer / f"{digest}.npy"
    if not path.exists():
        if not is_installed(peer):
            print(f"Skipping {peer}: {_command(peer)[0]} is not on the PATH.")
            return None
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, run(peer, counts)[0])
    return np.load(path)
