"""The quick joint-distribution test; benchmarks/proof.py runs the long one."""

import pytest

from tests.models.faults import FAULTS
from tests.models.joint import CASES, LIMIT, z_scores

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", CASES, ids=str)
def test_sweeps_keep_the_joint_distribution(case):
    scores = z_scores(case, replicates=500)
    assert {name: z for name, z in scores.items() if not abs(z) < LIMIT} == {}


@pytest.mark.parametrize("name", FAULTS)
def test_a_wrong_term_trips_the_test(name):
    case, fault = FAULTS[name]
    with fault(3.0):
        scores = z_scores(case, replicates=1500)
    assert max(map(abs, scores.values())) > LIMIT
