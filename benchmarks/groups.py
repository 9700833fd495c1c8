"""How well compare-networks finds the edges that differ, and only those."""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import q2_arc
from benchmarks.common import read_study, run_parts, seconds, show, unit
from q2_arc._changes.rates import q_values
from tests import known_differences as known
from tests.models.groups.joint import CASES, z_scores

RATE = 0.05
BRIEF = {"chains": 2, "warmup": 250, "thin": 1}
SERIES = {"subject_column": "host", "time_column": "day"}


def compared(counts, metadata, seed=1, **more):
    return q2_arc.compare_networks(
        counts, metadata, group_column="group", random_seed=seed, **more
    )


def scored(counts, metadata, truths, **more):
    comparison = compared(counts, metadata, **more)
    truth = (truths[1] - truths[0]).stack()
    called = comparison.changes()
    true = truth[list(zip(called.source, called.target, strict=True))].to_numpy()
    rows = comparison.differences.set_index(["source", "target"])
    tested = truth[list(rows.index)].set_axis(rows.index)
    covered = tested.between(rows["lower"], rows["upper"])
    return {
        "changed": np.count_nonzero(truth) // 2,
        "found": int(np.sum(true * called.difference > 0)),
        "false": int(np.sum(true * called.difference <= 0)),
        "tested": int(np.sum(tested != 0)),
        "in their interval": int(covered[tested != 0].sum()),
    }


def planted(seeds, methods, **_):
    shifted = partial(known.two_groups, changes=["mean"])
    cases = {
        **{process: partial(shifted, process=process) for process in known.PROCESSES},
        "links of 0.35": partial(known.two_groups, strength=0.35),
        "3 links reversed": known.reversed_links,
    }

    def totals(make, method):
        each = (scored(*make(s), method=method, **BRIEF) for s in range(seeds))
        return pd.DataFrame(each).sum()

    rows = (
        {"tables": name, "method": method, **totals(make, method)}
        for name, make in cases.items()
        for method in methods
    )
    show(f"Two groups of 400 with 60 features: totals of {seeds} tables", rows)


def lone_table(seed, strength):
    """Groups of 200 with 30 features. The first two are linked in one alone."""
    rng = np.random.default_rng(seed)
    truths = np.zeros((2, 30, 30))
    truths[:, 2:, 2:] = known.random_network(rng, 28)
    truths[0, 0, 1] = truths[0, 1, 0] = strength
    values = [known.gaussian(rng, truth, 200) for truth in truths]
    comparison = compared(*known.counted(rng, values))
    called = comparison.changes()
    found = ((called.source == "f0000") & (called.target == "f0001")).any()
    return int(found), comparison.contrasts["detectable"][0]


def lone(runs, **_):
    stated = round(lone_table(0, 0.0)[1], 2)
    found = [lone_table(seed, stated)[0] for seed in range(runs)]
    row = {"strength": stated, "tables": len(found), "found": sum(found)}
    show("The loss of one edge, of the strength that is stated as detectable", [row])


def false_alarms(name, comparisons):
    """How many of these comparisons of like networks show each kind of difference."""
    rows = pd.DataFrame(
        {
            "any change": not c.changes().empty,
            "whole network": c.p_value <= RATE,
            "a statistic, on average": (
                c.topology()["p_value"].dropna() <= RATE
            ).mean(),
            "density": (
                c.contrasts.density_lower * c.contrasts.density_upper > 0
            ).mean(),
        }
        for c in comparisons
    )
    return {"study": name, "runs": len(rows), **rows.sum().round(1)}


def unchanged(runs, **_):
    def unlike(change, seed):
        return known.two_groups(seed, (450, 150), removed=0, changes=[change])[:2]

    cases = {f"another {c}": (partial(unlike, c), {}) for c in known.CHANGES} | {
        "12 series": (known.series, SERIES),
        "12 series, no times": (known.series, {"subject_column": "host"}),
        "the end of each series": (partial(known.series, within=True), SERIES),
        "paired samples": (known.paired, {"subject_column": "host"}),
    }
    rows = (
        false_alarms(name, (compared(*make(s), s, **more) for s in range(runs)))
        for name, (make, more) in cases.items()
    )
    show("One simulated network in both groups", rows)


def common(data, name, sites=None):
    """A study without the features that no group could keep."""
    counts, metadata = read_study(data, name)
    if sites:
        rows = metadata["bodysite"].isin(sites) & (counts.sum(axis=1) >= 1000)
        rows &= ~metadata.duplicated(["host_subject_id", "bodysite"])
        counts, metadata = counts[rows], metadata[rows]
    return counts.loc[:, (counts > 0).mean() >= 0.1], metadata


def over_subjects(metadata, column, shares, seed):
    """Groups that hold these shares of the subjects, at random."""
    subjects = np.random.default_rng(seed).permutation(metadata[column].unique())
    ends = np.cumsum(shares) * len(subjects)
    group = pd.Series(np.searchsorted(ends, np.arange(len(subjects)) + 0.5), subjects)
    return metadata.assign(group=metadata[column].map(group))


def within_subjects(metadata, seed):
    """A sham treatment, for the first or the last half of each person's days."""
    subjects = metadata["subject"].unique()
    flips = np.random.default_rng(seed).random(len(subjects)) < 0.5
    late = metadata["day"] > metadata.groupby("subject")["day"].transform("median")
    flipped = metadata["subject"].map(pd.Series(flips, subjects))
    return metadata.assign(group=np.where(late ^ flipped, "treated", "not"))


def shuffled(data, runs, **_):
    host = "host_subject_id"
    ecam = *common(data, "ecam"), {"subject_column": host, "formula": "month"}
    days = {"subject_column": "subject", "time_column": "day", "missing": "drop"}
    daily = *common(data, "vandeputte2021"), days
    stool = *common(data, "hmp-v13", ["Stool"]), {"min_prevalence": 0.25}

    def split(column, *shares):
        return lambda metadata, seed: over_subjects(metadata, column, shares, seed)

    cases = {
        "ecam, halves": (ecam, split(host, 0.5, 0.5)),
        "ecam, three unequal groups": (ecam, split(host, 0.5, 0.3, 0.2)),
        "vandeputte2021, halves": (daily, split("subject", 0.5, 0.5)),
        "vandeputte2021, within subjects": (daily, within_subjects),
        "hmp-v13 stool, 1 to 3": (stool, split(host, 0.25, 0.75)),
    }
    rows = (
        false_alarms(
            name, (compared(counts, label(metadata, s), s, **more) for s in range(runs))
        )
        for name, ((counts, metadata, more), label) in cases.items()
    )
    show("Real studies, in groups made at random", rows)


def two_fits(counts, metadata, units, shuffles=19, **more):
    """The plain way: a scan of each group, and again with whole units shuffled.

    Returns each pair's difference, and its q-value from the shuffles of all the pairs.
    """
    rng, labels = np.random.default_rng(0), metadata["group"].groupby(units).first()

    def difference(own):
        first, second = (
            q2_arc.scan_network(
                counts.loc[rows.index], rows if more else None, random_seed=1, **more
            )
            .correlation("direct")
            .mean.reindex(index=counts.columns, columns=counts.columns, fill_value=0)
            for _, rows in metadata.groupby(units.map(own))
        )
        return (second - first).to_numpy()[np.triu_indices(counts.shape[1], 1)]

    seen = difference(labels)
    null = [
        difference(pd.Series(rng.permutation(labels), labels.index))
        for _ in range(shuffles)
    ]
    pool = np.sort(np.abs(null), axis=None)
    beyond = len(pool) - np.searchsorted(pool, np.abs(seen))
    return seen, q_values((beyond + 1) / (len(pool) + 1))


def beside(data, **_):
    rows, host = [], "host_subject_id"
    counts, metadata = common(data, "ecam")
    metadata = metadata.assign(group=metadata["delivery"])
    cases = {"ecam": (counts, metadata, metadata[host], None, {"subject_column": host})}
    for seed in range(2):
        counts, metadata, truths = known.two_groups(seed, changes=["mean"])
        units, truth = metadata.index.to_series(), truths[1] - truths[0]
        cases[f"lognormal {seed}"] = counts, metadata, units, truth, {}
    for name, (counts, metadata, units, truth, more) in cases.items():
        start = time.process_time()
        ours = compared(counts, metadata, **more)
        middle, ids = time.process_time(), ours.nodes["feature-id"].unique()
        seen, q = two_fits(counts[ids], metadata, units, **more)
        row = {"table": name, "changes": len(ours.changes()), "CPU s": middle - start}
        row |= {"two fits": np.sum(q <= RATE), "their s": time.process_time() - middle}
        if truth is not None:
            true = truth.loc[ids, ids].to_numpy()[np.triu_indices(len(ids), 1)]
            row["their false"] = int(np.sum((q <= RATE) & (seen * true <= 0)))
        rows.append(row)
    show("Beside two scans with 19 shuffles", rows)


def timing(data, **_):
    counts, metadata = read_study(data, "ecam")
    given = counts, metadata.assign(group=metadata["delivery"])
    compared(*known.paired(0))  # compiles
    taken = seconds(compared, *given, subject_column="host_subject_id")
    show("ecam by delivery, one thread", [{"seconds": taken, "units": taken / unit()}])


def proof(replicates, **_):
    drifts = (max(map(abs, z_scores(case, replicates).values())) for case in CASES)
    rows = {"case": list(map(str, CASES)), "largest z": list(drifts)}
    show("The joint-distribution test of method=joint", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder that holds the real studies")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--methods", nargs="+", default=["scan", "joint"])
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--replicates", type=int, default=1000)
    run_parts(parser, [planted, lone, unchanged, shuffled, beside, timing, proof])
