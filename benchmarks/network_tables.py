"""The tables that networks are scored on, and the score for those without a truth."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.common import read_study

SIZES, SEEDS = ((300, 120), (200, 80)), (1, 2)
SITES = (
    "Stool",
    "Tongue_dorsum",
    "Saliva",
    "Supragingival_plaque",
    "Buccal_mucosa",
    "Throat",
    "Anterior_nares",
    "L_Retroauricular_crease",
)


def micone_names(data, generator):
    return sorted(path.name for path in Path(data, "micone").glob(f"{generator}_*"))


def read_micone(data, name):
    """Counts, and the directed matrix of true interactions."""
    folder = Path(data, "micone", name)
    counts = pd.read_csv(folder / "table.tsv.gz", sep="\t", index_col=0).T
    truth = pd.DataFrame(0.0, counts.columns, counts.columns)
    for first, second, *values in pd.read_csv(folder / "truth.tsv", sep="\t").values:
        truth.loc[first, second], truth.loc[second, first] = values
    return counts, truth


@functools.cache
def _hmp(data):
    return read_study(data, "hmp-v13")


def read_site(data, site):
    """One site of hmp-v13: the samples with 500 reads, and their metadata."""
    counts, metadata = _hmp(data)
    rows = (metadata["bodysite"] == site) & (counts.sum(axis=1) >= 500)
    return counts[rows], metadata[rows]


def halves(data, site):
    """The features in a quarter of a site's samples, for each half of its subjects."""
    counts, metadata = read_site(data, site)
    counts = counts.loc[:, (counts > 0).mean() >= 0.25]
    subjects = metadata["host_subject_id"]
    first = subjects.isin(np.random.default_rng(0).permutation(subjects.unique())[::2])
    usable = (counts > 0).sum(axis=1) >= 2
    return counts[first & usable], counts[~first & usable]


def held_out_score(score, training, test):
    """The mean R² in ``test`` of each feature's ridge regression on its neighbours.

    The graph is the d / 2 pairs with the highest ``score``, and the values are the
    normal scores of the ranks of the proportions.
    """

    def normal_scores(counts):
        ranks = counts.div(counts.sum(axis=1), axis=0).rank().to_numpy()
        return np.nan_to_num(stats.zscore(special.ndtri(ranks / (len(ranks) + 1))))

    training, test, features = normal_scores(training), normal_scores(test), len(score)
    pairs = np.transpose(np.triu_indices(features, 1))
    best = np.argsort(-score[tuple(pairs.T)], kind="stable")[: features // 2]
    graph = np.zeros((features, features), bool)
    graph[tuple(pairs[best].T)] = True
    explained = 0.0
    for feature, neighbours in enumerate(graph | graph.T):
        if neighbours.any():
            known = training[:, neighbours]
            gram = known.T @ known + 0.15 * len(known) * np.eye(neighbours.sum())
            weights = np.linalg.solve(gram, known.T @ training[:, feature])
            errors = test[:, feature] - test[:, neighbours] @ weights
            explained += np.mean(test[:, feature] ** 2 - errors**2)
    return explained / features
