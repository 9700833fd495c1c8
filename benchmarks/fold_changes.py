"""Differential abundance: replication, known biology, planted and sham changes."""

import argparse
import functools
import itertools
import resource
import time
import warnings
from pathlib import Path

import biom
import numpy as np
import pandas as pd
from scipy import sparse, stats

import q2_arc
from benchmarks.changes_peers import METHODS, TERM, ours
from benchmarks.common import fit, read_study, run_parts, show, unit
from q2_arc._posterior.effects import effects

RATE = 0.05
# Each table's study and body sites.
TABLES = {
    "vandeputte2021": ("vandeputte2021", None),
    "ecam": ("ecam", None),
    "hmp-stool": ("hmp-v13", ["Stool"]),
    "hmp-plaque": ("hmp-v13", ["Subgingival_plaque", "Supragingival_plaque"]),
}
SUBJECTS = {"vandeputte2021": "subject", "ecam": "host_subject_id"}
SIZES, FOLDS, SHARES = (20, 60, 200), (2, 4), (0.05, 0.3)
MOST_FEATURES = 120


def changes(counts, metadata, formula="group", **options):
    found = q2_arc.differential_abundance(counts, metadata, formula=formula, **options)
    return found.fold_changes


def groups(second, index):
    return pd.DataFrame({"group": np.where(second, "b", "a")}, index)


def signs(found):
    """+1 or −1 for each call, and otherwise 0."""
    return np.sign(found["change"]) * (found["q"] <= RATE)


def halves(data, seeds):
    """Half of each cohort, as it is and shuffled, and Wilcoxon's z in the rest."""
    for path in sorted(Path(data, "case-control").glob("*.tsv.gz")):
        table = pd.read_csv(path, sep="\t", index_col=0)
        case = table.pop("case") == 1
        for seed in seeds:
            rng = np.random.default_rng(seed)
            draws = pd.Series(rng.random(len(case)), case.index)
            first = draws.groupby(case).rank(pct=True) <= 0.5
            ranks, rest = table[~first].rank(), 1.0 * case[~first]
            z = (rest - rest.mean()) @ ranks / (ranks.std() * rest.std(ddof=0))
            z = (z / np.sqrt(len(rest))).fillna(0)
            labels = case[first], rng.permutation(case[first])
            yield table[first], *(groups(x, case.index[first]) for x in labels), z


def replication(data, replicates, methods):
    """After Pelto et al. 2025. A call is seen again if p < 0.05 in the other half."""
    rows, studies = [], list(halves(data, range(3)))
    for name in methods:
        agreement, shams, seconds = [], [], 0
        for table, real, sham, z in studies:
            found, spent = METHODS[name](table, real)
            agreement.extend((signs(found) * z)[found["q"] <= RATE])
            shams.append(signs(METHODS[name](table, sham)[0]).any())
            seconds += spent
        again, reversed_ = (
            np.array(agreement) > stats.norm.isf(RATE / 2),
            np.array(agreement) < 0,
        )
        rows.append(
            {"Method": name, "Called": len(again)}
            | {"Seen again": f"{again.sum()} ({again.mean():.1%})"}
            | {"Reversed": f"{reversed_.sum()} ({reversed_.mean():.1%})"}
            | {"Shuffles with a call": f"{sum(shams)} of {len(shams)}"}
            | {"Seconds a table": seconds / len(shams)}
        )
    show("Calls in half of a cohort, and what the other half shows", rows)


def read_benchmark(data, name):
    table, metadata, truth = (
        pd.read_csv(Path(data) / name / f"{file}.tsv", sep="\t", index_col=0)
        for file in ("table", "metadata", "truth")
    )
    return table.T, metadata, truth


def ravel(data, replicates, methods):
    counts, metadata, truth = read_benchmark(data, "ravel-bv")
    sign = truth["expected_higher_in"].map({"healthy": -1, "bacterial_vaginosis": 1})
    metadata = groups(metadata["study_condition"] != "healthy", metadata.index)
    chosen = {name: METHODS[name] for name in methods}
    chosen["`part=abundance`"] = functools.partial(ours, part="abundance")
    rows = []
    for name, method in chosen.items():
        agree = signs(method(counts, metadata)[0]) * sign
        rows.append({"Method": name, "Right": sum(agree > 0), "Wrong": sum(agree < 0)})
    show("ravel-bv: 13 genera of known direction", rows)


def barlow(data, replicates, methods):
    counts, metadata, truth = read_benchmark(data, "barlow")
    truth, rows = truth.pivot(columns="term", values="coef"), []
    for part in "abundance", "overall":
        found = changes(
            counts, metadata, "Diet + Day", subject_column="mouse", part=part
        )
        rows.append(
            {"Part": part}
            | {
                term: found[term].corr(truth[theirs], method="spearman")
                for term, theirs in [("Diet[Keto]", "DietKeto"), ("Day", "Day")]
            }
        )
    show("barlow: rank correlation with the absolute effects", rows)


_read_once = functools.cache(read_study)


@functools.cache
def real_table(data, name):
    """The samples with 2,000 reads or more."""
    study, sites = TABLES[name]
    counts, metadata = _read_once(data, study)
    rows = counts.sum(axis=1) >= 2000
    if sites:
        rows &= metadata["bodysite"].isin(sites)
    return counts.loc[rows, counts[rows].any()].astype(int), metadata[rows]


def commonest(counts):
    """The most prevalent features, and the samples that have reads of them."""
    prevalence = (counts > 1).sum()
    common = prevalence[prevalence >= max(8, 0.15 * len(counts))]
    counts = counts[common.nlargest(MOST_FEATURES).index]
    return counts[counts.sum(axis=1) >= 100]


def planted_table(data, name, size, fold, share, seed):
    """Counts, metadata, and the true log₂ changes, two in three of which are rises.

    Reads are thinned, as if the lower group had held less of the feature, and then
    again so that depth tells nothing of the group.
    """
    rng = np.random.default_rng([seed, size, fold, round(100 * share)])
    counts = real_table(data, name)[0]
    counts = commonest(counts.iloc[rng.permutation(len(counts))[:size]])
    second, features = np.arange(len(counts)) % 2, counts.shape[1]
    sign = np.zeros(features)
    changed = rng.choice(features, round(share * features), replace=False)
    sign[changed] = np.where(rng.random(len(changed)) < 2 / 3, 1, -1)
    weights = np.where(np.outer(2 * second - 1, sign) < 0, 1 / fold, 1)
    left = np.average(weights, axis=1, weights=counts)[:, None]
    thinned = rng.binomial(counts, np.minimum(weights / left / fold, 1))
    return (
        pd.DataFrame(thinned, counts.index, counts.columns),
        groups(second, counts.index),
        pd.Series(sign * np.log2(fold), counts.columns),
    )


def planted_tables(data, replicates, sizes=SIZES, shares=SHARES):
    for case in itertools.product(TABLES, sizes, FOLDS, shares, range(replicates)):
        yield case[1], *planted_table(data, *case)


def found_and_false(right):
    """Of a list of calls, each True if its sign is the planted one."""
    return f"{sum(right)} ({1 - np.mean(right):.1%})" if len(right) else "0"


def planted(data, replicates, methods):
    calls, total = {name: {size: [] for size in SIZES} for name in methods}, 0
    for size, counts, metadata, truth in planted_tables(data, replicates):
        total += np.count_nonzero(truth)
        for name in methods:
            called = signs(METHODS[name](counts, metadata)[0])
            calls[name][size] += list((called * truth > 0)[called != 0])
    rows = [
        {"Method": name, "All": found_and_false(sum(own.values(), []))}
        | {f"{size} samples": found_and_false(own[size]) for size in SIZES}
        for name, own in calls.items()
    ]
    show(
        f"Of {total} planted changes, those found (and the share of calls false)", rows
    )


def intervals(data, replicates, methods):
    runs = [
        changes(counts, metadata, relative_to="typical").assign(truth=truth, size=size)
        for size, counts, metadata, truth in planted_tables(data, replicates)
    ]
    found, rows = pd.concat(runs, ignore_index=True), []
    for label, own in [("All", found), *found.groupby("size")]:
        held = own["truth"].between(own[f"{TERM}:lower"], own[f"{TERM}:upper"])
        changed = own["truth"] != 0
        rows.append(
            {"Samples": label, "Unchanged": held[~changed].mean()}
            | {"Changed": held[changed].mean()}
            | {"Estimate / truth": (own[TERM] / own["truth"])[changed].median()}
        )
    show("95% intervals that hold the planted change", rows)


def coefficients(data, replicates, methods):
    """The model's own coefficients, called while their mean lfsr is within the rate."""
    short = {"chains": 2, "warmup": 250, "draws": 250, "thin": 1, "threads": 1}
    rows = []
    for share in SHARES:
        right = []
        for _, counts, metadata, truth in planted_tables(
            data, replicates, [60], [share]
        ):
            model = fit(counts, metadata, formula="group", occurrence_rank=0, **short)
            table = effects(model).sort_values(f"{TERM}:lfsr")
            called = table[TERM][table[f"{TERM}:lfsr"].expanding().mean() <= RATE]
            right += list(called * truth[called.index] > 0)
        rows.append({"Changed": f"{share:.0%}", "effects": found_and_false(right)})
    show("Planted changes found in 60 samples (and the share false)", rows)


def by_sample(first, second, rng, metadata, subjects):
    rows = rng.permutation(metadata.index)[: first + second]
    return groups(np.arange(len(rows)) < first, rows), {}


def by_subject(first, second, rng, metadata, subjects):
    """Up to five samples of each."""
    of = metadata[subjects].iloc[rng.permutation(len(metadata))]
    chosen = rng.permutation(of.unique())[: first + second]
    of = of[of.isin(chosen)].groupby(of).head(5)
    sham = groups(of.isin(chosen[:first]), of.index).assign(subject=of)
    return sham, {"subject_column": "subject"}


def within_subjects(rng, metadata, subjects):
    """The first or the last half of each subject's days."""
    known = metadata.dropna(subset="day")
    late = known.groupby(subjects)["day"].rank(pct=True) > 0.5
    turned = known.groupby(subjects)["day"].transform(lambda _: rng.integers(2)) == 1
    sham = groups(late ^ turned, known.index).assign(subject=known[subjects])
    return sham, {"subject_column": "subject"}


def lone_series(rng, metadata, subjects):
    """One subject's first half of the days against the second."""
    day = metadata["day"][
        metadata[subjects] == rng.choice(metadata[subjects].unique())
    ].dropna()
    sham = groups(day > day.median(), day.index).assign(day=day)
    return sham, {"time_column": "day"}


DESIGNS = {
    "5 against 5": (TABLES, functools.partial(by_sample, 5, 5)),
    "10 against 10": (TABLES, functools.partial(by_sample, 10, 10)),
    "6 against 54": (TABLES, functools.partial(by_sample, 6, 54)),
    "80 against 80": (TABLES, functools.partial(by_sample, 80, 80)),
    "Plaque, 100 against 100": (["hmp-plaque"], functools.partial(by_sample, 100, 100)),
    "3 subjects against 3": (SUBJECTS, functools.partial(by_subject, 3, 3)),
    "5 subjects against 15": (SUBJECTS, functools.partial(by_subject, 5, 15)),
    "Half of each subject's days": (["vandeputte2021"], within_subjects),
    "Half of one subject's days": (["vandeputte2021"], lone_series),
}
OPTIONS = {
    "Default": {},
    "`part=abundance`": {"part": "abundance"},
    "`relative_to=typical`": {"relative_to": "typical"},
    "`relative_to=load`": {"relative_to": "load", "load_column": "load"},
}


def shuffled(data, replicates, methods):
    """Each design has 20 studies a replicate. The other options get one in five."""
    runs = []
    for design, (names, assign) in DESIGNS.items():
        for seed, name in zip(range(20 * replicates), itertools.cycle(names)):
            counts, metadata = real_table(data, name)
            sham, model = assign(
                np.random.default_rng(seed), metadata, SUBJECTS.get(name)
            )
            sham = sham.join(metadata.filter(["load"]))
            cells = counts.loc[sham.index].to_numpy().T
            table = biom.Table(cells, counts.columns, sham.index)
            for option, settings in list(OPTIONS.items())[: 1 if seed % 5 else None]:
                if "load_column" in settings and "load" not in sham:
                    continue
                found = changes(table, sham, **model, **settings)
                runs.append(
                    {"Design": design, "Option": option}
                    | {"Call": (found[f"{TERM}:q"] <= RATE).any()}
                    | {"Exclude": (found[f"{TERM}:p"] < RATE).mean()}
                )
    every = pd.DataFrame(runs)
    defaults = every[every["Option"] == "Default"]
    rows = [
        {"Design or option": label}
        | {"Studies with a call": f"{own['Call'].sum()} of {len(own)}"}
        | {"95% intervals that exclude zero": own["Exclude"].mean()}
        for frame, key in [(defaults, "Design"), (every, "Option")]
        for label, own in frame.groupby(key, sort=False)
    ]
    show("Sham groups in real tables", rows)


def large_table(size=10_000, density=0.1):
    rng, ids = np.random.default_rng(0), [f"id{i}" for i in range(size)]
    rows = [
        sparse.csr_matrix(
            rng.geometric(0.05, size) * (rng.random(size) < density), dtype=float
        )
        for _ in ids
    ]
    metadata = groups(np.arange(size) % 2, ids).assign(age=rng.normal(size=size))
    return biom.Table(sparse.vstack(rows), ids, ids), metadata


def scale(data, replicates, methods):
    """On one core. The peak memory is the process's, so run this part alone."""
    hmp = Path(data, "hmp-v13")
    metadata = pd.read_csv(hmp / "metadata.tsv", sep="\t", index_col=0, dtype=str)
    studies = {
        "hmp-v13, `bodysite` and subjects": (
            lambda: (biom.load_table(str(hmp / "table.biom")), metadata),
            {"formula": "bodysite", "subject_column": "host_subject_id"},
        ),
        "10,000 × 10,000, 90% zeros": (large_table, {"formula": "group + age"}),
    }
    rows = []
    for name, (read, model) in studies.items():
        inputs, start = read(), time.process_time()
        changes(*inputs, **model)
        seconds = time.process_time() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        rows.append(
            {"Study": name, "Seconds": f"{seconds:.1f}"}
            | {"Units": f"{seconds / unit():.1e}", "Peak GiB": f"{peak:.1f}"}
        )
    show("Time and memory", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--replicates", type=int, default=1)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parts = [replication, ravel, barlow, planted, intervals, coefficients, shuffled]
    run_parts(parser, [*parts, scale])
