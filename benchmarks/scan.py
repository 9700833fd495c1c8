"""The accuracy of scan-network: python -m benchmarks.scan DATA"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import q2_arc
from benchmarks import direct
from benchmarks.common import kept, read_study, run_parts, show
from benchmarks.network_tables import (
    SITES,
    SIZES,
    halves,
    held_out_score,
    micone_names,
    read_micone,
    read_site,
)
from tests.known_networks import (
    CONFOUNDERS,
    PROCESSES,
    average_precision,
    confounded,
    known_network,
)
from tests.series import rolled, series_counts
from tests.tables import shuffled

# The first two are the tables that infer-network is scored on.
SEEDS = range(1, 11)
STUDIES = {
    "ecam": direct.STUDIES["ecam"] | {"time_column": "day_of_life", "missing": "drop"},
    "vandeputte2021": {
        "subject_column": "subject",
        "time_column": "day",
        "missing": "drop",
    },
    "hmp-v13": {"formula": "bodysite"},
}
PREVALENCES = {"under 3%": 0.03, "3% to 10%": 0.1, "10% or more": 1.0}


def scan(counts, metadata=None, kind="direct", **parameters):
    """The correlation of that kind, and its network's edges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parameters = {"random_seed": 1, "threads": 0} | parameters
        found = q2_arc.scan_network(counts, metadata, **parameters).correlation(kind)
        return found, found.network(min_correlation=0).edges


def ranking(counts, found):
    return direct.on_all(counts, 1 - found.lfsr + 1e-9 * found.mean.abs())


def spearman(counts):
    shares = counts.div(counts.sum(axis=1), axis=0)
    return np.abs(np.nan_to_num(stats.spearmanr(shares)[0]))


def known_edges(data):
    rows = []
    for process, size, seed in (
        (p, size, seed) for p in PROCESSES for size in SIZES for seed in SEEDS
    ):
        counts, truth = known_network(process, seed, *size)
        found, edges = scan(counts, rank="auto" if process == "hidden" else 0)
        true = direct.true_values(edges, truth)
        rows.append(
            {
                "Process": process,
                "seed": seed,
                "scan-network": average_precision(ranking(counts, found), truth),
                "Spearman": average_precision(spearman(counts), truth),
                "links": np.count_nonzero(truth) / 2,
                "edges": len(edges),
                "false": np.sum(true * edges["weight"] <= 0),
                "held": np.sum((edges["lower"] <= true) & (true <= edges["upper"])),
            }
        )
    rows = pd.DataFrame(rows)
    for title, some in ("Seeds 1 and 2", rows[rows["seed"] <= 2]), ("All seeds", rows):
        both = pd.concat([some, some.assign(Process="all")]).groupby(
            "Process", sort=False
        )
        sums, table = both.sum(), both.mean()[["scan-network", "Spearman"]]
        table["Links found"] = (sums["edges"] - sums["false"]) / sums["links"]
        table["False edges"] = sums["false"] / sums["edges"]
        table["Edges in their interval"] = sums["held"] / sums["edges"]
        show(f"{title}: average precision, and the network at 5%", table.reset_index())


def micone(data):
    rows = []
    for generator in "norta", "seqtime":
        scores = []
        for name in micone_names(data, generator):
            counts, truth = read_micone(data, name)
            found, _ = scan(counts, adjust_depth=generator == "norta")
            links = truth.abs() + truth.abs().T
            scores.append(average_precision(ranking(counts, found), links))
        rows.append(
            {"Tables": generator, "Mean": np.mean(scores), "Lowest": min(scores)}
        )
    show("MiCoNE: average precision", rows)


def held_out(data):
    rows = {}
    for site in SITES:
        training, test = halves(data, site)
        scores = {
            f"Seed {seed}": ranking(training, scan(training, random_seed=seed)[0])
            for seed in (1, 2, 3)
        } | {"Spearman": spearman(training)}
        rows[site] = {n: held_out_score(s, training, test) for n, s in scores.items()}
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    show("Held-out R² on sites of hmp-v13", table.rename_axis("Site").reset_index())


def both_kinds(counts, metadata=None, skip=(), **parameters):
    """How many edges each kind has, but for those among the features to ``skip``."""
    found = (scan(counts, metadata, k, **parameters)[1] for k in ("direct", "marginal"))
    return np.array(
        [(~(e.source.isin(skip) & e.target.isin(skip))).sum() for e in found]
    )


def null_tables(data):
    """Names, and lists of what `both_kinds` takes."""
    for confounder in CONFOUNDERS:
        tables = [confounded(confounder, seed) for seed in SEEDS]
        # The dominant features do exclude each other.
        yield (
            confounder,
            [
                (
                    c,
                    m,
                    given
                    | {"skip": c.columns[-3:] if confounder == "dominance" else ()},
                )
                for c, m, given in tables
            ],
        )
    series = {"subject_column": "subject", "time_column": "day"}
    yield "6 series of 25", [(*series_counts(s), series) for s in SEEDS]
    one = {"time_column": "day"}
    yield "1 series of 200", [(*series_counts(s, 1, 200), one) for s in SEEDS]
    for name in "moving-pictures", "ecam", "vandeputte2021", "soils88", "Stool":
        counts = (read_site if name in SITES else read_study)(data, name)[0]
        counts = counts.loc[:, (counts > 0).sum() >= 5]
        shares = counts.div(counts.sum(axis=1), axis=0).dropna()
        tables = [shuffled(table, s) for table in (counts, shares) for s in (1, 2)]
        yield f"{name}, shuffled", [(table, None, {}) for table in tables]
    for name in "ecam", "vandeputte2021":
        (counts, metadata), given = read_study(data, name), STUDIES[name]
        columns = (metadata[given[key]] for key in ("subject_column", "time_column"))
        subjects, times = columns
        tables = [rolled(counts, subjects, times, seed) for seed in (1, 2, 3, 4)]
        yield f"{name}, rolled", [(table, metadata, given) for table in tables]


def nulls(data):
    rows = []
    for name, tables in null_tables(data):
        found = np.array([both_kinds(c, m, **given) for c, m, given in tables])
        rows.append(
            {"Tables": name, "Number": len(found), "direct": found[:, 0].tolist()}
            | {"marginal": found[:, 1].tolist()}
        )
    show("Edges in tables without links", rows)


def decoys(data):
    """A real table, in which a random half of the features are each shuffled."""
    rows = []
    for name, given in STUDIES.items():
        counts, metadata = read_study(data, name)
        counts = counts.loc[:, (counts > 0).sum() >= 5]
        fake = counts.columns[np.random.default_rng(0).random(counts.shape[1]) < 0.5]
        alike = metadata[given.get("subject_column", "bodysite")]
        times = metadata[given["time_column"]] if "time_column" in given else None
        counts[fake] = rolled(counts[fake], alike, times, 1)
        row = {"Study": name}
        for kind in "direct", "marginal":
            edges = scan(counts, metadata, kind, **given)[1]
            row[f"{kind} edges"] = len(edges)
            row[f"{kind}, with a decoy"] = (
                edges.source.isin(fake) | edges.target.isin(fake)
            ).sum()
            row[f"{kind}, with two"] = (
                edges.source.isin(fake) & edges.target.isin(fake)
            ).sum()
        rows.append(row)
    show("Edges with shuffled features", rows)


def residual_products(counts, metadata, given, edges):
    """Of the edges' ranks within subjects or sites: a judge that is not the scan."""
    shares = counts.div(counts.sum(axis=1), axis=0).dropna()
    ranks = shares[sorted({*edges.source, *edges.target})].rank()
    groups = metadata.loc[ranks.index, given.get("subject_column", "bodysite")]
    ranks -= ranks.groupby(groups).transform("mean")
    return (ranks[edges.source].to_numpy() * ranks[edges.target].to_numpy()).sum(axis=0)


def signs(data):
    rows = []
    for name, given in STUDIES.items():
        counts, metadata = read_study(data, name)
        subjects, judged = metadata[given.get("subject_column", "host_subject_id")], []
        for seed in range(1 if name == "hmp-v13" else 3):
            order = np.random.default_rng(seed).permutation(subjects.unique())
            half = subjects.isin(order[::2])
            for own, other in (
                (counts[half], counts[~half]),
                (counts[~half], counts[half]),
            ):
                edges = scan(own, metadata, **given)[1]
                seen = (other > 0).sum() >= 5
                edges = edges[
                    seen[edges.source].to_numpy() & seen[edges.target].to_numpy()
                ]
                there = residual_products(other, metadata, given, edges)
                shares = (own > 0).mean()
                rarer = np.minimum(
                    *(shares[edges[end]].to_numpy() for end in ("source", "target"))
                )
                judged.append(
                    pd.DataFrame({"same": there * edges.weight > 0, "rarer": rarer})
                )
        judged = pd.concat(judged)
        bins = pd.cut(
            judged["rarer"], [0, *PREVALENCES.values()], labels=list(PREVALENCES)
        )
        parts = {
            "All": judged["same"],
            **dict(list(judged["same"].groupby(bins, observed=True))),
        }
        rows.append(
            {"Study": name}
            | {k: f"{v.mean():.1%} of {len(v)}" for k, v in parts.items()}
        )
    show("Edges of half of the subjects whose sign holds in the other half", rows)


@kept
def exact_edges(data, name):
    counts, metadata = read_study(data, name)
    given = direct.STUDIES[name] | direct.SHORT
    _, found, edges = direct.infer(counts, metadata, **given)
    return list(found.mean.index), edges[["source", "target", "weight"]].values.tolist()


def beside_exact(data):
    rows = []
    for name in "ecam", "vandeputte2021":
        ids, exact = exact_edges(data, name)
        exact = {(a, b): weight for a, b, weight in exact}
        counts, metadata = read_study(data, name)
        found, edges = scan(
            counts, metadata, min_prevalence=0.1, **direct.STUDIES[name]
        )
        own = {(e.source, e.target): e.weight for e in edges.itertuples()}
        shared = sorted(own.keys() & exact.keys())
        weights = [[both[pair] for pair in shared] for both in (own, exact)]
        rows.append(
            {
                "Study": name,
                "Features": len(ids),
                "infer-network": len(exact),
                "scan-network": len(own),
                "Both": len(shared),
                "Same sign": int(np.sum(np.prod(weights, axis=0) > 0)),
                "Correlation of weights": np.corrcoef(weights)[0, 1],
            }
        )
    show("Edges on the same features, with subjects and without times", rows)


def metabolites(data):
    folder = Path(data, "cystic-fibrosis")
    counts = pd.read_csv(folder / "table.tsv.gz", sep="\t", index_col=0).T
    measured = pd.read_csv(folder / "metabolites.tsv.gz", sep="\t", index_col=0)
    known = set(map(tuple, pd.read_csv(folder / "truth.tsv", sep="\t").values))
    mixed = measured.set_axis(np.random.default_rng(0).permutation(measured.index))
    rows = []
    for samples, values in ("matched", measured), ("mismatched", mixed):
        for kind in "direct", "marginal":
            edges = scan(counts, kind=kind, measured=values)[1]
            edges = edges[edges.target.isin(measured.columns)]
            pairs = set(zip(edges.source, edges.target, strict=True))
            rows.append(
                {"Samples": samples, "Kind": kind, "Edges to metabolites": len(edges)}
                | {f"Of {len(known)} known": len(pairs & known)}
            )
    show("Products of Pseudomonas", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of real studies")
    run_parts(
        parser,
        [
            known_edges,
            micone,
            held_out,
            nulls,
            decoys,
            signs,
            beside_exact,
            metabolites,
        ],
    )
