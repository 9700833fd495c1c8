"""Fold changes against known biology, planted changes and shuffled labels."""

import argparse
import functools
import hashlib
import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from skbio.stats.composition import ancombc2

import q2_arc
from benchmarks.common import fit, kept, read_study, run_parts, show
from q2_arc._changes.fold_changes import fold_changes
from q2_arc._changes.rates import q_values
from q2_arc._posterior.effects import effects
from tests.fits import quick_problem

RATE = 0.05
# Each table's study and body site. The method was developed on the first two.
TABLES = {
    "vandeputte2021": ("vandeputte2021", None),
    "ecam": ("ecam", None),
    "hmp-stool": ("hmp-v13", "Stool"),
    "hmp-tongue": ("hmp-v13", "Tongue_dorsum"),
}
SUBJECTS = {"vandeputte2021": "subject", "ecam": "host_subject_id"}
SIZES, FOLDS, SHARES = (20, 60, 200), (2, 4), (0.05, 0.3)
MOST_FEATURES = 120
TERM = "group[b]"
# Part of each kept result's name, so that a change to the method makes them void.
_SOURCES = sorted(Path(q2_arc.__file__).parent.glob("_changes/fold_*.py"))
CODE = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]


def study_of(counts, metadata, **model):
    """Fold changes read the study of a fit and not its draws, so none are made."""
    return quick_problem(counts, metadata, **model)[0]


def ours(study, term, part="overall", relative_to="typical"):
    found = fold_changes(study, part, relative_to)
    return found[term], found[f"{term}:fsr"]


def peers(counts, metadata, formula, term):
    """Each peer's estimates and Benjamini-Hochberg q-values for the first column."""
    runs = []
    for pseudocount in (0, 0.1, 0.5, 1):
        run = ancombc2(counts, metadata, formula, None, pseudocount, p_adjust="bh")
        runs.append(run.result.xs(term, level=1).reindex(counts.columns))
    change, rates = runs[0]["Log(FC)"].fillna(0), [r["qvalue"].fillna(1) for r in runs]
    found = {
        "ANCOM-BC2": (change, rates[0]),
        "ANCOM-BC2, screened": (change, pd.concat(rates, axis=1).max(axis=1)),
    }
    if "[" in term:
        shares = counts.div(counts.sum(axis=1), axis=0)
        second = metadata.iloc[:, 0] == metadata.iloc[:, 0].max()
        test = stats.mannwhitneyu(shares[second], shares[~second])
        above = test.statistic - second.sum() * (~second).sum() / 2
        rate = benjamini_hochberg(np.nan_to_num(test.pvalue, nan=1))
        found["Wilcoxon"] = tuple(pd.Series(x, counts.columns) for x in (above, rate))
    return found


def benjamini_hochberg(p):
    order, rates = np.argsort(-p), np.empty(len(p))
    rates[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return rates


def read_benchmark(data, name):
    table, metadata, truth = (
        pd.read_csv(Path(data) / name / f"{file}.tsv", sep="\t", index_col=0)
        for file in ("table", "metadata", "truth")
    )
    return table.T, metadata, truth


def ravel(data, replicates):
    counts, metadata, truth = read_benchmark(data, "ravel-bv")
    sign = truth["expected_higher_in"].map({"healthy": -1, "bacterial_vaginosis": 1})
    ill = metadata["study_condition"] != "healthy"
    metadata = pd.DataFrame({"group": ill.map({False: "a", True: "b"})})
    study = study_of(counts, metadata, formula="group")
    found = {
        f"{part}, {reference}": ours(study, TERM, part, reference)
        for reference in ("total", "typical")
        for part in ("overall", "abundance")
    } | peers(counts, metadata.loc[counts.index], "group", "group[T.b]")
    rows = []
    for method, (change, rate) in found.items():
        agree = (change * sign).reindex(rate.index)[rate <= RATE]
        rows.append(
            {"Method": method, "Right": sum(agree > 0), "Wrong": sum(agree < 0)}
        )
    show("ravel-bv: 13 genera of known direction", rows)


def barlow(data, replicates):
    counts, metadata, truth = read_benchmark(data, "barlow")
    truth = truth.pivot(columns="term", values="coef")
    study = study_of(counts, metadata, formula="Diet + Day", subject_column="mouse")
    counts, rows = counts[list(study.feature_ids)], {}
    design = metadata.loc[counts.index, ["Diet", "Day"]]
    for name, theirs in [("Diet[Keto]", "Diet[T.Keto]"), ("Day", "Day")]:
        found = {
            part: ours(study, name, part, "total") for part in ("abundance", "overall")
        }
        found["ANCOM-BC2"] = peers(counts, design, "Diet + Day", theirs)["ANCOM-BC2"]
        absolute = truth[name.replace("[", "").replace("]", "")]
        for method, (change, _) in found.items():
            row = rows.setdefault(method, {"Method": method})
            row[name] = change.corr(absolute, method="spearman")
    show("barlow: rank correlation with the absolute effects", list(rows.values()))


@functools.cache
def real_table(data, name):
    """The samples with 2,000 reads or more."""
    study, site = TABLES[name]
    counts, metadata = read_study(data, study)
    rows = counts.sum(axis=1) >= 2000
    if site:
        rows &= metadata["bodysite"] == site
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
        pd.DataFrame({"group": np.where(second, "b", "a")}, counts.index),
        pd.Series(sign * np.log2(fold), counts.columns),
    )


def calls_of(found, truth):
    """Each feature's least rate, and whether its sign is the planted one."""
    change, rate = found
    return {"rate": list(rate), "right": list(1 * (change * truth[change.index] > 0))}


@kept
def planted_in(data, code, *case):
    counts, metadata, truth = planted_table(data, *case)
    study = study_of(counts, metadata, formula="group")
    ids, samples = list(study.feature_ids), list(study.sample_ids)
    table, truth = fold_changes(study, relative_to="typical"), truth[ids]
    found = {"ARC": (table[TERM], table[f"{TERM}:fsr"])}
    found |= peers(
        counts.loc[samples, ids], metadata.loc[samples], "group", "group[T.b]"
    )
    held = (table[f"{TERM}:lower"] <= truth) & (truth <= table[f"{TERM}:upper"])
    return {
        "calls": {method: calls_of(pair, truth) for method, pair in found.items()},
        "planted": int(np.count_nonzero(truth)),
        "held": list(1 * held[truth != 0]),
        "held at zero": list(1 * held[truth == 0]),
        "ratios": list((table[TERM] / truth)[truth != 0]),
    }


def pooled(results, method):
    calls = pd.concat(pd.DataFrame(result["calls"][method]) for result in results)
    return calls.sort_values("rate", kind="stable")


def found_and_false(calls):
    right = calls["right"][calls["rate"] <= RATE]
    return f"{right.sum():.0f} ({1 - right.mean():.1%})" if len(right) else "0"


def found_at_true_rate(calls):
    """With the threshold that makes 5% false, which only a benchmark can know."""
    totals = calls.groupby("rate")["right"].agg(["sum", "size"]).cumsum()
    return int(
        np.max(
            totals["sum"][totals["sum"] >= (1 - RATE) * totals["size"]].to_numpy(),
            initial=0,
        )
    )


def planted(data, replicates):
    cases = list(itertools.product(TABLES, SIZES, FOLDS, SHARES, range(replicates)))
    results = {case: planted_in(data, CODE, *case) for case in cases}
    labels = {
        case: ["All", case[0], f"{case[1]} samples", f"{case[2]}-fold in {case[3]:.0%}"]
        for case in cases
    }
    rows, intervals = [], []
    for kind in range(4):
        for label in dict.fromkeys(own[kind] for own in labels.values()):
            chosen = [results[case] for case in cases if label in labels[case]]
            row = {"Tables": label, "Planted": sum(r["planted"] for r in chosen)}
            methods = chosen[0]["calls"]
            rows.append(row | {m: found_and_false(pooled(chosen, m)) for m in methods})
            if kind in (0, 2):
                held, zero, ratios = (
                    np.concatenate([r[key] for r in chosen])
                    for key in ("held", "held at zero", "ratios")
                )
                intervals.append(
                    {"Tables": label, "Unchanged": zero.mean(), "Changed": held.mean()}
                    | {"Estimate / truth": np.median(ratios)}
                )
    every = list(results.values())
    best = {m: found_at_true_rate(pooled(every, m)) for m in every[0]["calls"]}
    rows.append({"Tables": "All, at a true 5%", "Planted": rows[0]["Planted"]} | best)
    show("Planted changes found (and the share of calls that are false)", rows)
    show("95% intervals that hold the planted change", intervals)


@kept
def coefficients_in(data, *case):
    counts, metadata, truth = planted_table(data, *case)
    short = {"chains": 2, "warmup": 250, "draws": 250, "thin": 1, "threads": 1}
    table = effects(fit(counts, metadata, formula="group", occurrence_rank=0, **short))
    rate = q_values(table[f"{TERM}:lfsr"].to_numpy())
    return {"calls": {"effects": calls_of((table[TERM], rate), truth)}}


def coefficients(data, replicates):
    """The same rule of calling, on the model's own coefficients."""
    rows = []
    for share in SHARES:
        cases = list(itertools.product(TABLES, [60], FOLDS, [share], range(2)))
        draws = [coefficients_in(data, *case) for case in cases]
        logs = [planted_in(data, CODE, *case) for case in cases]
        row = {"Changed": f"{share:.0%}"}
        for method, results in [("effects", draws), ("ARC", logs)]:
            row[method] = found_and_false(pooled(results, method))
        rows.append(row)
    show("Planted changes found in 60 samples (and the share false)", rows)


DESIGNS = {
    "10 against 10": (10, 10, False),
    "100 against 100": (100, 100, False),
    "6 against 54": (6, 54, False),
    "3 subjects against 3": (3, 3, True),
    "8 subjects against 8": (8, 8, True),
}


@kept
def shuffled_in(data, code, name, design, seed):
    """For each option, the shares called and whose intervals exclude zero."""
    rng, (first, second, by_subject) = np.random.default_rng(seed), DESIGNS[design]
    counts, metadata = real_table(data, name)
    metadata, model = metadata.iloc[rng.permutation(len(metadata))], {}
    unit = pd.Series(metadata.index, metadata.index)
    if by_subject:
        model["subject_column"] = SUBJECTS[name]
        unit = metadata[SUBJECTS[name]].groupby(metadata[SUBJECTS[name]]).head(5)
    if "load" in metadata:
        model["load_column"] = "load"
    chosen = rng.permutation(unit.unique())[: first + second]
    unit = unit[unit.isin(chosen)]
    group = np.where(
        unit.isin(chosen[: len(chosen) * first // (first + second)]), "b", "a"
    )
    metadata = metadata.loc[unit.index].assign(group=group)
    study = study_of(
        commonest(counts.loc[unit.index]), metadata, formula="group", **model
    )
    references = ["total", "typical"] + ["load"] * ("load_column" in model)
    rows = []
    for part, reference in itertools.product(["overall", "abundance"], references):
        table = fold_changes(study, part, reference)
        called = table[f"{TERM}:fsr"] <= RATE
        missed = (table[f"{TERM}:lower"] > 0) | (table[f"{TERM}:upper"] < 0)
        rows.append(
            {"Design": design, "Option": f"{part}, {reference}"}
            | {"Called": called.mean(), "Any called": 1 * called.any()}
            | {"Exclude zero": missed.mean()}
        )
    return rows


def shuffled(data, replicates):
    table = pd.DataFrame(
        row
        for design, (*_, by_subject) in DESIGNS.items()
        for name in (SUBJECTS if by_subject else TABLES)
        for seed in range(replicates * (1 + by_subject))
        for row in shuffled_in(data, CODE, name, design, seed)
    )
    rows = [
        {"Tables": label} | dict(own.mean(numeric_only=True))
        for key in ("Design", "Option")
        for label, own in table.groupby(key, sort=False)
    ]
    show("Shuffled labels", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--replicates", type=int, default=5)
    run_parts(parser, [ravel, barlow, planted, coefficients, shuffled])
