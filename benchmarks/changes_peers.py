"""Methods of differential abundance, for groups a and b.

Each takes a table and metadata with the column ``group``, and returns a frame of each
feature's ``change`` and ``q``, and its seconds of processor time. LinDA needs Rscript
on the PATH, with MicrobiomeStat, and is left out otherwise.
"""

import functools
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from skbio.stats.composition import ancombc2

import q2_arc

TERM = "group[b]"


def _timed(method):
    def timed(table, metadata, **options):
        start = time.process_time()
        change, q = method(table, metadata.loc[table.index], **options)
        found = pd.DataFrame({"change": change, "q": q}, table.columns)
        return found.fillna({"change": 0, "q": 1}), time.process_time() - start

    return timed


def _adjusted(p):
    return stats.false_discovery_control(np.nan_to_num(p, nan=1))


def _shares(table):
    return table.div(table.sum(axis=1), axis=0)


@_timed
def ours(table, metadata, **options):
    found = q2_arc.differential_abundance(table, metadata, formula="group", **options)
    return found.fold_changes[TERM], found.fold_changes[f"{TERM}:q"]


@_timed
def wilcoxon(table, metadata):
    shares, second = _shares(table), metadata["group"] == "b"
    test = stats.mannwhitneyu(
        shares[second], shares[~second], use_continuity=False, method="asymptotic"
    )
    return test.statistic - second.sum() * (~second).sum() / 2, _adjusted(test.pvalue)


@_timed
def linear_model(table, metadata):
    """Of log proportions, with half of a feature's least one for a zero."""
    shares, second = _shares(table).replace(0, np.nan), metadata["group"] == "b"
    logs = np.log2(shares.fillna(shares.min() / 2).fillna(1))
    test = stats.ttest_ind(logs[second], logs[~second])
    return logs[second].mean() - logs[~second].mean(), _adjusted(test.pvalue)


@_timed
def ancom(table, metadata, pseudocounts=(0,)):
    """A call must survive every pseudocount. Proportions become parts per million."""
    counts = (
        table if (table % 1 == 0).all(axis=None) else (1e6 * _shares(table)).round()
    )
    counts = counts.loc[:, (counts > 0).sum() >= 5]
    runs = [
        ancombc2(
            counts, metadata[["group"]], "group", None, added, p_adjust="bh"
        ).result.xs("group[T.b]", level=1)
        for added in pseudocounts
    ]
    rates = pd.concat([run["qvalue"].fillna(1) for run in runs], axis=1)
    return runs[0]["Log(FC)"], rates.max(axis=1)


def _has_linda():
    command = ["Rscript", "-e", 'find.package("MicrobiomeStat")']
    has_r = shutil.which("Rscript")
    return has_r and subprocess.run(command, capture_output=True).returncode == 0


@functools.cache
def _r_process():
    script, pipe = Path(__file__).with_name("linda.R"), subprocess.PIPE
    return subprocess.Popen(["Rscript", script], stdin=pipe, stdout=pipe, text=True)


def linda(table, metadata):
    kept, process = table.loc[:, (table > 0).sum() >= 5], _r_process()
    with tempfile.TemporaryDirectory() as folder:
        plain = kept.set_axis([f"f{k}" for k in range(kept.shape[1])], axis=1)
        plain.to_csv(f"{folder}/table.tsv", sep="\t", index_label="id")
        groups = metadata.loc[table.index, ["group"]]
        groups.to_csv(f"{folder}/metadata.tsv", sep="\t", index_label="id")
        print(folder, "~group", "groupb", sep="\t", file=process.stdin, flush=True)
        line = next(line for line in process.stdout if line.startswith("seconds"))
        found = pd.read_csv(f"{folder}/result.tsv", sep="\t").set_axis(kept.columns)
    found = found.set_axis(["change", "q"], axis=1).reindex(table.columns)
    return found.fillna({"change": 0, "q": 1}), float(line.split()[1])


METHODS = {
    "Default": ours,
    "`relative_to=typical`": functools.partial(ours, relative_to="typical"),
    "Wilcoxon": wilcoxon,
    "Linear model of logs": linear_model,
    **({"LinDA": linda} if _has_linda() else {}),
    "ANCOM-BC2": ancom,
    "ANCOM-BC2, screened": functools.partial(ancom, pseudocounts=(0, 0.1, 0.5, 1)),
}
