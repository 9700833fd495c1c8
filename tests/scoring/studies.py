"""Scores of small tables."""

import numpy as np

from q2_arc._numerics.runtime.work import Work
from q2_arc._scores.pairs import tested as pairs_tested
from q2_arc._scores.scoring import score_study
from q2_arc._settings import ScanSettings
from q2_arc._study.prepare import prepare


def study_of(counts, metadata=None, measured=None, **settings):
    return prepare(counts, metadata, ScanSettings(**settings), measured)


def scores_of(counts, metadata=None, rank=0, **settings):
    study = study_of(counts, metadata, **settings)
    return score_study(study, np.random.default_rng(0), rank)


def every_pair(scores):
    return pairs_tested(scores, *np.triu_indices(len(scores.values), 1), Work())
