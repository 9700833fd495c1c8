"""infer-network beside SpiecEasi and FastSpar: python -m benchmarks.direct DATA"""

import argparse
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

import q2_arc
from benchmarks import peers
from benchmarks.common import kept, pairs_of, read_study, run_parts, show, unit
from benchmarks.network_tables import (
    SEEDS,
    SITES,
    SIZES,
    halves,
    held_out_score,
    micone_names,
    read_micone,
    read_site,
)
from q2_arc._posterior.convergence import verdict
from tests.known_networks import (
    CONFOUNDERS,
    PROCESSES,
    average_precision,
    confounded,
    known_network,
)
from tests.tables import shuffled

PEERS = ("SpiecEasi", "FastSpar")
# The many fits that score accuracy stop sooner than thin=auto would.
SHORT = {"thin": 2}
STUDIES = {
    "moving-pictures": {"formula": "BodySite"},
    "ecam": {"formula": "month + delivery", "subject_column": "host_subject_id"},
    "vandeputte2021": {"subject_column": "subject"},
}
# MiCoNE's authors drop true and estimated entries of at most this size.
_MICONE_LEAST = 0.1


def infer(counts, metadata=None, **parameters):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parameters = {"random_seed": 1, "threads": 0} | parameters
        posterior = q2_arc.infer_network(counts, metadata, **parameters)
        correlation = posterior.correlation("direct")
        return posterior, correlation, correlation.network(min_correlation=0).edges


def on_all(counts, frame):
    """A square frame over all the features, with 0 for those that were dropped."""
    ids = counts.columns.astype(str)
    return frame.reindex(index=ids, columns=ids, fill_value=0).to_numpy()


def rankings(counts, correlation):
    """Each method's scores. Ours is the network's order: by lfsr, then by strength."""
    ours = on_all(counts, 1 - correlation.lfsr + 1e-9 * correlation.mean.abs())
    found = {"infer-network": ours} | {p: peers.scores(p, counts) for p in PEERS}
    return {name: score for name, score in found.items() if score is not None}


def precisions(counts, correlation, truth):
    found = rankings(counts, correlation)
    return {name: average_precision(score, truth) for name, score in found.items()}


def true_values(edges, truth):
    return np.array(
        [truth.loc[a, b] for a, b in zip(edges.source, edges.target, strict=True)]
    )


@kept
def on_process(process, samples, features, seed):
    counts, truth = known_network(process, seed, samples, features)
    rank = "auto" if process == "hidden" else 0
    _, correlation, edges = infer(counts, rank=rank, **SHORT)
    true = true_values(edges, truth)
    linked = pairs_of(truth) != 0
    held = (pairs_of(correlation.lower) <= pairs_of(truth)) & (
        pairs_of(truth) <= pairs_of(correlation.upper)
    )
    return precisions(counts, correlation, truth) | {
        "Links": linked.sum(),
        "Edges": len(edges),
        "False": np.sum(true * edges["weight"] <= 0),
        "Links in their interval": held[linked].sum(),
        "Edges in their interval": np.sum(
            (edges["lower"] <= true) & (true <= edges["upper"])
        ),
    }


def known_edges(data):
    rows = []
    for process in PROCESSES:
        runs = pd.DataFrame(
            on_process(process, *size, seed) for size in SIZES for seed in SEEDS
        )
        rows.append(runs.assign(Process=process))
    every = pd.concat(rows)
    every = pd.concat([every, every.assign(Process="all")]).groupby(
        "Process", sort=False
    )
    totals = every.sum()
    table = (
        every.mean()
        .filter(["infer-network", *PEERS])
        .assign(
            **{
                "Links found": (totals["Edges"] - totals["False"]) / totals["Links"],
                "False edges": totals["False"] / totals["Edges"],
                "Links in their interval": totals["Links in their interval"]
                / totals["Links"],
                "Edges in their interval": totals["Edges in their interval"]
                / totals["Edges"],
            }
        )
    )
    show("Average precision, and the network at 5%", table.reset_index())


@kept
def on_micone(data, name):
    counts, truth = read_micone(data, name)
    # The row sums of the Lotka-Volterra tables are amounts, not depths.
    _, correlation, edges = infer(
        counts, adjust_depth=name.startswith("norta"), **SHORT
    )
    called = pd.DataFrame(False, truth.index, truth.columns)
    for edge in edges[edges["weight"].abs() > _MICONE_LEAST].itertuples():
        called.loc[edge.source, edge.target] = called.loc[edge.target, edge.source] = (
            True
        )
    true = truth.abs() > _MICONE_LEAST
    hits = (called & true).sum().sum()
    links = (truth.abs() + truth.abs().T).to_numpy()
    fitted = np.ix_(*[counts.columns.isin(correlation.mean.index)] * 2)
    among = {
        f"{name}, fitted features": average_precision(score[fitted], links[fitted])
        for name, score in rankings(counts, correlation).items()
    }
    return (
        precisions(counts, correlation, links)
        | among
        | {
            "Precision": hits / called.sum().sum() if called.any(axis=None) else np.nan,
            "Sensitivity": hits / true.sum().sum(),
        }
    )


def micone(data):
    rows = []
    for generator in "norta", "seqtime":
        runs = pd.DataFrame(
            on_micone(data, name) for name in micone_names(data, generator)
        )
        worst = runs["infer-network"].min()
        rows.append(
            {
                "Tables": generator,
                "Number": len(runs),
                **runs.mean(),
                "Our lowest": worst,
            }
        )
    show("MiCoNE: average precision, then ours by that paper's rule", rows)


@kept
def on_site(data, site):
    training, test = halves(data, site)
    found = rankings(training, infer(training, **SHORT)[1])
    return {
        name: held_out_score(score, training, test) for name, score in found.items()
    }


def held_out(data):
    table = pd.DataFrame({site: on_site(data, site) for site in SITES}).T
    table.loc["mean"] = table.mean()
    show("Held-out R² on sites of hmp-v13", table.rename_axis("Site").reset_index())


@kept
def on_confounded(confounder, seed):
    counts, metadata, parameters = confounded(confounder, seed)
    edges = infer(counts, metadata, **parameters, **SHORT)[2]
    # The dominant features do exclude each other.
    dominant = counts.columns[-3:] if confounder == "dominance" else []
    return int(
        (~(edges["source"].isin(dominant) & edges["target"].isin(dominant))).sum()
    )


@kept
def on_shuffled(data, name):
    counts = (read_site if name in SITES else read_study)(data, name)[0]
    counts = counts.loc[:, (counts > 0).mean() >= 0.1]
    shares = counts.div(counts.sum(axis=1), axis=0).dropna()
    tables = {"Counts shuffled": counts, "Proportions shuffled": shares}
    return {
        what: len(infer(shuffled(table), **SHORT)[2]) for what, table in tables.items()
    }


def nulls(data):
    rows = [
        {
            "Features share": confounder,
            "Edges": [on_confounded(confounder, s) for s in SEEDS],
        }
        for confounder in CONFOUNDERS
    ]
    show("Tables without links", rows)
    names = [*STUDIES, "Tongue_dorsum"]
    show(
        "Edges in shuffled studies",
        [{"Study": n} | on_shuffled(data, n) for n in names],
    )


def timed(counts, metadata=None, truth=None, **parameters):
    """A default fit on two threads with its network, once the kernels are loaded."""
    infer(counts, metadata, **parameters, warmup=0, draws=4, thin=1, chains=1)
    before, start, used = unit(), time.perf_counter(), time.process_time()
    posterior, _, edges = infer(counts, metadata, **parameters, threads=2)
    seconds, used = time.perf_counter() - start, time.process_time() - used
    judged = verdict(posterior._fit)
    row = {
        "Size": f"{len(posterior.sample_ids)} × {len(posterior.feature_ids)}",
        "Converged": judged.converged,
        "Worst R-hat": judged.table["rhat_95"].max(),
        "Least ESS": round(judged.table[["ess_bulk_5", "ess_tail_5"]].min().min()),
        "Thinning": sorted(draws.thin for draws in posterior._fit.layer("direct")),
        "Edges": len(edges),
        "Seconds": round(seconds, 1),
        "Processor minutes": round(used / 60, 1),
        "Units": f"{seconds / min(before, unit()):.1e}",
        "Peak GiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }
    if truth is not None:
        row["False"] = np.sum(true_values(edges, truth) * edges["weight"] <= 0)
        row["Links"] = np.count_nonzero(pairs_of(truth))
    return row


def in_new_process(*arguments, **parameters):
    """So that the peak of memory is this fit's own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(timed, *arguments, **parameters).result()


@kept
def on_study(data, name):
    if name in SITES:
        return timed(read_site(data, name)[0])
    return timed(*read_study(data, name), **STUDIES[name])


def studies(data):
    rows = [
        {"Study": name} | on_study(data, name) for name in [*STUDIES, "Tongue_dorsum"]
    ]
    show("At the defaults", pd.DataFrame(rows).drop(columns="Peak GiB"))


def speed(data):
    rows = []
    for name in "norta_band_negbin", "norta_hub_pois", "norta_scale_free_zinegbin":
        counts = read_micone(data, name)[0]
        rows.append({"Table": name} | timed(counts))
        if peers.is_installed("SpiecEasi"):
            rows[-1]["SpiecEasi on one core"] = peers.run("SpiecEasi", counts)[1]
    show("Two threads", pd.DataFrame(rows).drop(columns="Peak GiB"))


def large(data):
    counts, truth = known_network("lognormal", 1, 500, 940)
    show("Two threads", [in_new_process(counts, truth=truth)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of real studies")
    run_parts(parser, [known_edges, micone, held_out, nulls, studies, speed, large])
