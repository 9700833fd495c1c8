"""Convergence, speed and accuracy on real studies: python -m benchmarks.studies DATA

DATA holds a folder for each study, with table.biom or table.qza and metadata.tsv.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.common import (
    ABUNDANCE_ALONE,
    called,
    fit,
    kept,
    pairs_of,
    read_study,
    run_parts,
    seconds,
    show,
    unit,
)
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.effects import effects
from q2_arc._posterior.kinds import correlate

MODELS = {
    "moving-pictures": {"formula": "BodySite"},
    "ecam": {"formula": "month + delivery"},
    "soils88": {"formula": "ph"},
    "vandeputte2021": {"formula": "1"},
}
SUBJECTS = {"ecam": "host_subject_id", "vandeputte2021": "subject"}
SHAMS = [f"sham{number}" for number in range(5)]


def common_features(counts, share=0.05):
    return counts.loc[:, (counts > 0).mean() >= share]


def proportions(counts):
    return counts.div(counts.sum(axis=1), axis=0)


def clr(counts):
    logs = np.log(counts + 0.5)
    return logs.sub(logs.mean(axis=1), axis=0)


def agreement(estimate, truth):
    """The correlation, over pairs, between two labelled matrices."""
    truth = truth.loc[estimate.index, estimate.columns]
    return pd.Series(pairs_of(estimate)).corr(pd.Series(pairs_of(truth)))


def calls(result, layer, term):
    table = effects(result, layer, 0.95)
    return table[f"{term}:lower"] * table[f"{term}:upper"] > 0


def with_terms(name, terms):
    return " + ".join([MODELS[name]["formula"], *terms])


@kept
def convergence_of(data, name, subjects):
    subject = {"subject_column": SUBJECTS[name]} if subjects else {}
    result = fit(*read_study(data, name), **MODELS[name], **subject)
    outcome = verdict(result)
    row = {"Study": name + ", with subjects" * subjects}
    row["Size"] = "{} × {}".format(*result.study.proportions.shape)
    row |= outcome.table.groupby("layer")["rhat_95"].max().to_dict()
    least = outcome.table[["ess_bulk_5", "ess_tail_5"]].min().min()
    return row | {"Least ESS": round(least), "Converged": outcome.converged}


def convergence(data):
    cases = [(name, False) for name in MODELS] + [(name, True) for name in SUBJECTS]
    show("The worst group's R-hat", [convergence_of(data, *case) for case in cases])


def speed(data):
    counts, metadata = read_study(data, "ecam")

    def run(**parameters):
        result = fit(counts, metadata, **MODELS["ecam"], threads=2, **parameters)
        correlate(result, "abundance", 0.95, 2)

    run(warmup=10, draws=10, thin=1)
    time = seconds(run)
    show("ecam on two threads", [{"Seconds": time, "10⁹ units": time / unit() / 1e9}])


@kept
def absolute_of(data, seed):
    """Fit half of vandeputte2021; the truth is √(proportion × load) in the rest."""
    counts, metadata = read_study(data, "vandeputte2021")
    counts = counts[metadata["load"].notna()]
    features = common_features(counts, 0.2).columns
    fitted = counts.sample(frac=0.5, random_state=seed)
    relative = np.sqrt(proportions(counts)[features])
    absolute = relative.mul(np.sqrt(metadata["load"]), axis=0).loc[counts.index]
    held_out = absolute.drop(fitted.index)
    truths = {
        "abundance": held_out.where(held_out > 0).corr(min_periods=30),
        "overall": held_out.corr(),
    }
    scores = {}
    for load, raw in (("", relative), (", with the load", absolute)):
        given = {"metadata": metadata, "load_column": "load"} if load else {}
        result = fit(fitted[features], adjust_depth=False, occurrence_rank=0, **given)
        raw = raw.loc[fitted.index]
        plain = {"abundance": raw.where(raw > 0).corr(), "overall": raw.corr()}
        for kind, truth in truths.items():
            scores[kind + load] = {
                "ARC": agreement(correlate(result, kind, 0.95).mean, truth),
                "Same statistic, raw": agreement(plain[kind], truth),
                "CLR": np.nan
                if load
                else agreement(clr(fitted[features]).corr(), truth),
            }
    return scores


def absolute_abundance(data):
    splits = pd.concat(pd.DataFrame(absolute_of(data, seed)).T for seed in range(5))
    groups = splits.groupby(level=0, sort=False)
    table = groups.mean().assign(
        Lowest=groups["ARC"].min(), Highest=groups["ARC"].max()
    )
    show("Agreement with absolute abundance", table.reset_index(names="Kind"))


@kept
def shuffle_of(data, name):
    counts, metadata = read_study(data, name)
    table = common_features(proportions(counts))
    table = table.apply(np.random.default_rng(0).permutation)
    result = fit(table, metadata, **MODELS[name])
    row = {"Study": name}
    for kind in ("abundance", "occurrence", "overall"):
        row[kind] = called(correlate(result, kind, 0.95, 0))
    z = np.arctanh(pairs_of(np.sqrt(table).corr())) * np.sqrt(len(table) - 3)
    return row | {"Pearson's test": np.mean(np.abs(z) > 1.96)}


def shuffled(data):
    show("Pairs called after shuffling", [shuffle_of(data, name) for name in SUBJECTS])


@kept
def sham_of(data, name, by_subject):
    counts, metadata = read_study(data, name)
    units = pd.factorize(metadata[SUBJECTS[name]] if by_subject else metadata.index)[0]
    rng = np.random.default_rng(0)
    metadata[SHAMS] = rng.standard_normal((units.max() + 1, len(SHAMS)))[units]
    subject = {"subject_column": SUBJECTS[name]} if by_subject else {}
    result = fit(counts, metadata, formula=with_terms(name, SHAMS), **subject)
    logs = clr(common_features(counts)).to_numpy().T
    return [
        {layer: calls(result, layer, sham).mean() for layer in LAYERS}
        | {"CLR": np.mean([stats.pearsonr(metadata[sham], x)[1] < 0.05 for x in logs])}
        for sham in SHAMS
    ]


def sham_covariates(data):
    rows = []
    for name in SUBJECTS:
        for by_subject in (False, True):
            shares = pd.DataFrame(sham_of(data, name, by_subject))
            row = {"Study": name, "One value a": "subject" if by_subject else "sample"}
            rows.append(
                row | dict(shares.mean()) | {"Worst": shares[list(LAYERS)].max().max()}
            )
    show("Features called for sham covariates", rows)


@kept
def planted_in(data, name, seed):
    counts, metadata = read_study(data, name)
    rng, features = np.random.default_rng(seed), common_features(counts).columns
    changed = rng.choice(features, round(0.05 * len(features)), replace=False)
    treated = rng.permutation(len(counts)) % 2 == 1
    counts.loc[treated, changed] *= 4
    formula = with_terms(name, ["treated"])
    result = fit(
        counts,
        metadata.assign(treated=1.0 * treated),
        formula=formula,
        occurrence_rank=0,
    )
    logs = clr(counts[features])
    p = np.sort(plain := stats.ttest_ind(logs[treated], logs[~treated]).pvalue)
    cut = p[p <= 0.05 * np.arange(1, len(p) + 1) / len(p)].max(initial=0)
    found = {
        "ARC": calls(result, "abundance", "treated"),
        "CLR t-test, Benjamini-Hochberg": pd.Series(plain <= cut, features),
    }
    return {
        method: [
            len(changed),
            int(hits[hits.index.isin(changed)].sum()),
            int(hits.sum()),
        ]
        for method, hits in found.items()
    }


def planted_effects(data):
    rows = []
    for name in SUBJECTS:
        totals = sum(pd.DataFrame(planted_in(data, name, seed)) for seed in range(4))
        for method, (planted, right, found) in totals.items():
            rates = {"Power": right / planted, "False among called": 1 - right / found}
            rows.append({"Study": name, "Method": method, "Called": found} | rates)
    show("A fourfold change in 5% of the features", rows)


@kept
def log_normal_of(depth, seed, samples=300, features=100):
    """Multinomial reads of log-normal abundances whose correlation has rank 4."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.45, (features, 4))
    noise = rng.uniform(0.4, 0.8, features)
    logs = rng.normal(0, 1.5, features) + rng.standard_normal((samples, 4)) @ loadings.T
    abundance = np.exp(logs + noise * rng.standard_normal(logs.shape))
    reads = rng.lognormal(np.log(depth), 0.7, samples).astype(int)
    counts = pd.DataFrame(rng.multinomial(reads, abundance / abundance.sum(1)[:, None]))
    counts = counts.rename(index="S{}".format, columns="F{}".format)
    covariance = loadings @ loadings.T + np.diag(noise**2)
    spread = np.sqrt(np.diag(covariance))
    truth = pd.DataFrame(covariance / np.outer(spread, spread), *[counts.columns] * 2)
    result = fit(counts, **ABUNDANCE_ALONE)
    ids, row = list(result.study.feature_ids), {"Zeros": (counts == 0).mean().mean()}
    estimates = {k: correlate(result, k, 0.95).mean for k in ("abundance", "overall")}
    for method, values in (estimates | {"CLR": clr(counts[ids]).corr()}).items():
        error = pairs_of(values - truth.loc[ids, ids])
        row[f"{method} error"] = np.sqrt(np.mean(error**2))
        row[f"{method} agreement"] = agreement(values, truth)
    return row


def log_normal(data):
    rows = [
        {"Median depth": depth}
        | dict(pd.DataFrame(log_normal_of(depth, seed) for seed in range(3)).mean())
        for depth in (200, 1000, 10000)
    ]
    show("Counts from log-normal abundances", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    run_parts(
        parser,
        [
            convergence,
            speed,
            absolute_abundance,
            shuffled,
            sham_covariates,
            planted_effects,
            log_normal,
        ],
    )
