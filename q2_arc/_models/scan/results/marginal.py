"""The marginal kind: each pair's correlation given the covariates alone.

It is not stored. The scores are made again from the study and the seed.
"""

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from q2_arc._models.scan.limits import check
from q2_arc._models.scan.results.listing import listed
from q2_arc._numerics.runtime.resources import thread_count
from q2_arc._numerics.runtime.work import Work
from q2_arc._posterior.fit import Fit
from q2_arc._records.correlation import Correlation
from q2_arc._records.level import tail_of
from q2_arc._scores.agreement import judge
from q2_arc._scores.pairs import Tests, surest_pairs, tested
from q2_arc._scores.rates import false_sign_rates, families
from q2_arc._scores.scoring import Scores, score_study

# Every pair is listed, up to this many. Beyond that, each node has its share of them,
# among those whose deviates exceed _LEAST_DEVIATE.
MOST_PAIRS, _FEWEST_A_NODE, _LEAST_DEVIATE = 500_000, 10, 2.0


def marginal_correlation(fit: Fit, level: float, threads: int = 1) -> Correlation:
    """Estimates are not shrunk, and intervals are those of Fisher's z."""
    reach, work = -special.ndtri(tail_of(level)), Work(thread_count(threads))
    check(fit.study, 0, work.threads)
    with threadpool_limits(1):
        rng = np.random.default_rng(fit.chains[0].seed)
        scores = score_study(fit.study, rng, 0, work)
        tests, least = _tests(scores, work)
        support, errors = judge(scores, tests, work)
        rates = np.ones(len(errors))
        family, sizes = families(scores.tables, tests.first, tests.second)
        for each in np.unique(family):
            own = family == each
            rates[own] = false_sign_rates(tests.deviates[own], sizes[each], least)
    attenuation = scores.attenuation(tests.first, tests.second)
    centre = np.arctanh(tests.correlations.clip(-0.9999, 0.9999))
    pairs = pd.DataFrame(
        {
            "first": tests.first,
            "second": tests.second,
            "lfsr": 1 - support * (1 - rates),
        }
    )
    for name, side in ("mean", 0), ("lower", -1), ("upper", 1):
        pairs[name] = np.tanh((centre + side * reach * errors) / attenuation)
    return listed(fit, "marginal", pairs, level)


def _tests(scores: Scores, work: Work) -> tuple[Tests, float]:
    """The pairs to list, and the deviate that those left out are taken to be within."""
    nodes, features = len(scores.values), scores.features
    if features * (nodes - (features + 1) / 2) <= MOST_PAIRS:
        return tested(scores, *np.triu_indices(features, 1, nodes), work), 0.0
    each = max(MOST_PAIRS // nodes, _FEWEST_A_NODE)
    pairs = surest_pairs(scores, each, _LEAST_DEVIATE, work)
    return tested(scores, *pairs, work), _LEAST_DEVIATE
