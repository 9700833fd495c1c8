"""Two tables whose depths vary apart: python -m benchmarks.tables [--data FOLDER]

Each fit has two short chains, unless --full. The targets, for unrelated features, are
under 1% of the pairs as edges from fit, and at most 2 edges from infer-network.
"""

import argparse
import math
import warnings

import numpy as np

import q2_arc
from benchmarks.common import kept, read_study, run_parts, show
from tests.several_tables import LINK, PROCESSES, STRUCTURED, edges_of, two_tables

SHORT = {"chains": 2, "warmup": 300, "draws": 150, "thin": 2}
KINDS = ("abundance", "occurrence", "overall", "direct")
# The samples, and the correlation of the planted pair's logs.
LINKS = ((100, 0.8), (300, 0.5))
STUDIES = ("hmp-v13", "soils88")


def networks(table, *others, full):
    """Each kind's network, as the actions give it by default."""
    given = {"other_tables": others, "random_seed": 1} | ({} if full else SHORT)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        posterior = q2_arc.fit(table, **given)
        found = {kind: posterior.correlation(kind).network() for kind in KINDS[:-1]}
        direct = q2_arc.infer_network(table, **given).correlation("direct")
        return found | {"direct": direct.network(min_correlation=0)}


@kept
def counted(process, samples, link, seed, how, full):
    """By kind: the pairs, the false edges, and whether the link is found."""
    first, second = two_tables(process, seed, samples, link=link)
    fits = {
        "together": [[first, second]],
        "merged": [[first.join(second)]],
        "each alone": [[first], [second]],
    }
    found, row = [networks(*tables, full=full) for tables in fits[how]], {}
    for kind in KINDS:
        every = set().union(*(edges_of(each[kind])[0] for each in found))
        pairs = sum(math.comb(len(each[kind].nodes), 2) for each in found)
        if process in STRUCTURED:
            every, pairs = edges_of(found[0][kind])[1], first.shape[1] * second.shape[1]
        if process == "blooms":  # Those that take turns do exclude each other.
            every = {pair for pair in every if set(pair) - set(second.columns[-3:])}
        row[kind] = pairs, len(every - {LINK} if link else every), LINK in every
    return row


def false_edges(replicates, full, **_):
    rows = []
    cases = [(process, "together") for process in PROCESSES]
    for process, how in [*cases, ("unrelated", "merged"), ("shallow", "each alone")]:
        runs = [counted(process, 100, 0, s, how, full) for s in range(replicates)]
        row = {"Tables": process, "Fitted": how, "Pairs": runs[0]["direct"][0]}
        for kind in KINDS:
            false = [run[kind][1] for run in runs]
            row[kind] = f"{np.mean(false):.1f} ({max(false):.0f})"
        rows.append(row)
    show(
        "False edges: the mean (and the most). With structure, those between tables",
        rows,
    )


def planted(replicates, full, **_):
    rows = []
    for samples, link in LINKS:
        runs = [
            counted("unrelated", samples, link, s, "together", full)
            for s in range(replicates)
        ]
        row = {"Samples": samples, "Correlation": link}
        for kind in ("abundance", "overall", "direct"):
            _, false, found = np.transpose([run[kind] for run in runs])
            row[kind] = f"{found.sum():.0f} of {replicates} ({false.mean():.1f})"
        rows.append(row)
    show("How often one link between the tables is found (and other edges)", rows)


@kept
def paired_at_random(data, seed, full):
    rng, tables = np.random.default_rng(seed), []
    for name, letter in zip(STUDIES, "ab", strict=True):
        counts, metadata = read_study(data, name)
        if name == "hmp-v13":
            counts = counts[metadata["bodysite"] == "Stool"]
        counts = counts[counts.sum(axis=1) >= 500]
        counts = counts.iloc[rng.permutation(len(counts))[:80]].reset_index(drop=True)
        common = (counts > 0).mean().nlargest(40).index
        tables.append(counts[common].add_suffix(letter).rename(index=str))
    found = networks(*tables, full=full)
    return {kind: list(map(len, edges_of(found[kind]))) for kind in KINDS}


def real(replicates, full, data):
    if data:
        runs = [paired_at_random(data, seed, full) for seed in range(replicates)]
        rows = []
        for kind in KINDS:
            every, between = np.transpose([run[kind] for run in runs])
            row = {"Kind": kind, "Edges": every.mean(), "Between": between.mean()}
            rows.append(row | {"At most": between.max()})
        show("Two real studies, whose samples are paired at random", rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--data", help="the folder of real studies")
    parser.add_argument("--full", action="store_true")
    run_parts(parser, [false_edges, planted, real])


if __name__ == "__main__":
    main()
