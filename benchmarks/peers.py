"""Other tools' scores for each pair of a table's features, where they are installed."""

import hashlib
import os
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
# Writes the seconds of sampling, and each draw's correlations of ΛΛ′ + I.
_HMSC = """
library(Hmsc)
given <- as.integer(commandArgs(TRUE))
Y <- as.matrix(read.delim("present.tsv", row.names = 1))
X <- as.matrix(read.delim("design.tsv", row.names = 1))
samples <- data.frame(sample = factor(rownames(Y)))
level <- setPriors(HmscRandomLevel(units = levels(samples$sample)),
                   nfMin = given[1], nfMax = given[1])
model <- Hmsc(Y, X = X, XScale = FALSE, distr = "probit", studyDesign = samples,
              ranLevels = list(sample = level))
set.seed(1)
spent <- system.time(
  model <- sampleMcmc(model, nChains = given[2], transient = given[3],
                      samples = given[4], verbose = 0,
                      updater = list(GammaEta = FALSE)))
pairs <- as.matrix(read.delim("pairs.tsv", header = FALSE)) + 1
draws <- sapply(poolMcmcChains(model$postList), function(draw)
  cov2cor(crossprod(draw$Lambda[[1]]) + diag(ncol(Y)))[pairs])
write.table(t(draws), "draws.tsv", sep = "\\t", row.names = FALSE, col.names = FALSE)
writeLines(format(spent[["elapsed"]]), "seconds.txt")
"""
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def _command(peer):
    if peer == "SpiecEasi":
        return ["Rscript", "-e", _SPIEC_EASI]
    files = ["--otu_table", "table.tsv", "--correlation", "score.tsv"]
    return ["fastspar", *files, "--covariance", "c.tsv", "--threads", "1", "-y"]


def why_missing(peer):
    """None if it is installed."""
    program = "fastspar" if peer == "FastSpar" else "Rscript"
    if not shutil.which(program):
        return f"{program} is not on the PATH"
    loading = ["Rscript", "-e", f"library({peer})"]
    if program == "Rscript" and subprocess.run(loading, capture_output=True).returncode:
        return f"R cannot load the package {peer}"
    return None


def is_installed(peer):
    """Says why, if it is not."""
    if why := why_missing(peer):
        print(f"Skipping {peer}: {why}.")
    return not why


def _call(folder, *commands):
    """The seconds that the commands take, on one thread."""
    start, environment = time.perf_counter(), os.environ | _ONE_THREAD
    for command in commands:
        subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True
        )
    return time.perf_counter() - start


def _write(folder, counts):
    table = counts.T.set_axis([f"f{k}" for k in range(counts.shape[1])])
    table.rename_axis("#OTU ID").to_csv(Path(folder, "table.tsv"), sep="\t")


def run(peer, counts):
    """The peer's (d, d) scores, higher for a likelier link, and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        _write(folder, counts)
        seconds = _call(folder, _command(peer))
        score = pd.read_csv(Path(folder, "score.tsv"), sep="\t", index_col=0)
    return np.abs(score.to_numpy(float)), seconds


def scores(peer, counts):
    """As `run`, kept under results/. None, with the reason, if it is not installed."""
    digest = hashlib.sha256(counts.to_numpy(float).tobytes()).hexdigest()[:16]
    path = RESULTS / peer / f"{digest}.npy"
    if not path.exists():
        if not is_installed(peer):
            return None
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, run(peer, counts)[0])
    return np.load(path)


def fastspar_seconds(counts, permutations):
    """Of its estimate, and of its p-values as its manual makes them."""
    count, table = str(permutations), ["--otu_table", "table.tsv"]
    shuffle = ["fastspar_bootstrap", *table, "--number", count, "--prefix", "shuffled"]
    estimates = [
        ["fastspar", "--otu_table", f"shuffled_{n}.tsv", "--iterations", "5", "-y"]
        + ["--correlation", f"null_{n}.tsv", "--covariance", "c.tsv"]
        for n in range(permutations)
    ]
    test = ["fastspar_pvalues", *table, "--correlation", "score.tsv"]
    test += ["--prefix", "null_", "--permutations", count, "--outfile", "p.tsv"]
    with tempfile.TemporaryDirectory() as folder:
        _write(folder, counts)
        return _call(folder, _command("FastSpar")), _call(
            folder, shuffle, *estimates, test
        )


def hmsc(present, design, pairs, rank, chains, warmup, draws):
    """Its (chain, draw, pair) occurrence correlations, and its seconds of sampling."""
    with tempfile.TemporaryDirectory() as folder:
        for name, values in (("present", present), ("design", design)):
            frame = pd.DataFrame(values).rename(
                index="s{:06}".format, columns="c{}".format
            )
            frame.rename(columns={"c0": "Intercept"}).to_csv(
                Path(folder, f"{name}.tsv"), sep="\t"
            )
        np.savetxt(Path(folder, "pairs.tsv"), np.transpose(pairs), "%d", "\t")
        Path(folder, "run.R").write_text(_HMSC)
        _call(folder, ["Rscript", "run.R", *map(str, (rank, chains, warmup, draws))])
        found = np.loadtxt(Path(folder, "draws.tsv")).reshape(chains, draws, -1)
        return found, float(Path(folder, "seconds.txt").read_text())
