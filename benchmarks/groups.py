"""How well compare-networks finds the edges that differ, and only those."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import q2_arc
from benchmarks.common import kept, read_study, run_parts, seconds, show
from tests import known_differences as known
from tests.models.groups.joint import CASES, z_scores

RATE = 0.05
CHAINS = {"default": {}, "brief": {"chains": 2, "warmup": 250, "thin": 1}}


def compared(counts, metadata, chains, **more):
    return q2_arc.compare_networks(
        counts, metadata, group_column="group", random_seed=1, **CHAINS[chains], **more
    )


def upper(frame, ids):
    return frame.loc[ids, ids].to_numpy()[np.triu_indices(len(ids), 1)]


def z_test(counts, metadata, ids, chains):
    """The signs that two fits call, by Benjamini and Hochberg's rule.

    It tests all pairs, or only the edges: those that either fit more likely links.
    """
    means, variances, tested = [], [], False
    for _, rows in metadata.groupby("group"):
        direct = q2_arc.infer_network(
            counts.loc[rows.index, ids],
            min_prevalence=0,
            random_seed=1,
            **CHAINS[chains],
        ).correlation("direct")
        means.append(upper(direct.mean, ids))
        tested |= upper(direct.lfsr, ids) < 0.5
        width = upper(direct.upper, ids) - upper(direct.lower, ids)
        # An interval that is all spike is no evidence of an exact zero.
        variances.append(np.maximum((width / 3.92) ** 2, 1 / len(rows)))
    z = (means[1] - means[0]) / np.sqrt(sum(variances))
    p = 2 * stats.norm.sf(np.abs(z))
    for name, among in ("all pairs", np.ones_like(tested)), ("edges", tested):
        ranked = np.sort(p[among])
        passed = ranked[ranked <= RATE * np.arange(1, len(ranked) + 1) / len(ranked)]
        yield name, np.sign(z) * (among & (p <= passed.max(initial=-1)))


@kept
def planted_table(process, seed, chains):
    counts, metadata, truths = known.two_groups(seed, process=process, changes=["mean"])
    comparison = compared(counts, metadata, chains)
    difference = comparison.difference("a", "b")
    ids, truth = list(difference.mean), truths[1] - truths[0]
    called = comparison.changes()
    signs = np.sign(
        [truth.at[pair] for pair in zip(called.source, called.target, strict=True)]
    )
    true, separate = upper(truth, ids), {}
    for name, sign in z_test(counts, metadata, ids, chains):
        separate[f"z on {name}: found"] = int(np.sum(sign * true > 0))
        separate[f"z on {name}: false"] = int(np.sum((sign != 0) & (sign * true <= 0)))
    covered = (upper(difference.lower, ids) <= true) & (
        true <= upper(difference.upper, ids)
    )
    return {
        "removed": int(np.count_nonzero(truth)) // 2,
        "found": int(np.sum(signs == np.sign(called.difference))),
        "false": int(np.sum(signs != np.sign(called.difference))),
        **separate,
        "removed and fitted": int(np.count_nonzero(true)),
        "in their interval": int(np.sum(covered[true != 0])),
        "strength": np.abs(true[true != 0]).mean(),
    }


def planted(seeds, chains, **_):
    rows = []
    for process in known.PROCESSES:
        each = pd.DataFrame([planted_table(process, s, chains) for s in range(seeds)])
        totals = {name: each[name].sum() for name in each.select_dtypes(int)}
        rows.append({"process": process, **totals, **each.select_dtypes(float).mean()})
    show("Two groups of 400, 60 features, 15 edges removed, means shifted", rows)


@kept
def unchanged_table(change, chains):
    counts, metadata, _ = known.two_groups(0, (450, 150), removed=0, changes=[change])
    return len(compared(counts, metadata, chains).changes())


def unchanged(chains, **_):
    rows = [{"change": c, "called": unchanged_table(c, chains)} for c in known.CHANGES]
    show("One network in groups of 450 and 150, with a change in the features", rows)


@kept
def lone_table(seed, strength, chains):
    """Groups of 200 with 30 features. The first two are linked in one alone."""
    rng = np.random.default_rng(seed)
    truths = np.zeros((2, 30, 30))
    truths[:, 2:, 2:] = known.random_network(rng, 28)
    truths[0, 0, 1] = truths[0, 1, 0] = strength
    values = [known.gaussian(rng, truth, 200) for truth in truths]
    comparison = compared(*known.counted(rng, values), chains)
    called = comparison.changes()
    found = ((called.source == "f0000") & (called.target == "f0001")).any()
    return int(found), comparison.contrasts["detectable"][0]


def lone(seeds, chains, **_):
    stated = round(lone_table(0, 0.0, chains)[1], 2)
    found = [lone_table(seed, stated, chains)[0] for seed in range(5 * seeds)]
    row = {"strength": stated, "tables": len(found), "found": sum(found)}
    show("The loss of one edge, of the strength that is stated as detectable", [row])


def halves(data, site, share):
    """A site's samples, with that share of the subjects in one group."""
    counts, metadata = read_study(data, "hmp-v13")
    rows = metadata[(metadata["bodysite"] == site) & (counts.sum(axis=1) >= 1000)]
    subjects = np.random.default_rng(0).permutation(rows["host_subject_id"].unique())
    first = rows["host_subject_id"].isin(subjects[: int(share * len(subjects))])
    groups = pd.DataFrame({"group": np.where(first, "a", "b")}, rows.index)
    return counts.loc[rows.index], groups


@kept
def split_site(data, site, share, chains):
    comparison = compared(*halves(data, site, share), chains, min_prevalence=0.25)
    network = comparison.correlation("a").network(min_correlation=0)
    return {
        "site": site,
        "samples": " and ".join(map(str, comparison.summary["samples"])),
        "features": len(network.nodes),
        "edges": len(network.edges),
        "differences": len(comparison.changes()),
        "converged": comparison.converged,
    }


def split(data, chains, **_):
    sites = ("Stool", "Tongue_dorsum")
    rows = [split_site(data, s, share, chains) for s in sites for share in (0.5, 0.25)]
    show("Sites of hmp-v13, split at random by subject", rows)


def timing(data, chains, **_):
    """On the same features, since a comparison keeps fewer."""
    tables = {
        "planted": (*known.two_groups(0, changes=["mean"])[:2], 0.1),
        "Stool": (*halves(data, "Stool", 0.5), 0.25),
    }
    rows = []
    for name, (counts, metadata, least) in tables.items():
        first = compared(counts, metadata, "brief", min_prevalence=least)  # compiles
        table = counts[first.nodes["feature-id"].unique()]

        def single(table=table):
            posterior = q2_arc.infer_network(table, random_seed=1, **CHAINS[chains])
            return posterior.correlation("direct")

        one, two = seconds(single), seconds(compared, table, metadata, chains)
        rows.append({"table": name, "one": one, "two groups": two, "ratio": two / one})
    show("Seconds for infer-network, and for two groups of the same table", rows)


@kept
def largest_drift(case, replicates):
    return max(map(abs, z_scores(case, replicates).values()))


def proof(replicates, **_):
    rows = [{"case": str(c), "largest z": largest_drift(c, replicates)} for c in CASES]
    show("The joint-distribution test", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder that holds hmp-v13")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--chains", choices=CHAINS, default="default")
    parser.add_argument("--replicates", type=int, default=2000)
    run_parts(parser, [planted, lone, unchanged, split, timing, proof])
