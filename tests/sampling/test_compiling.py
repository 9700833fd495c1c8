"""A first fit has its last layer compiled by a second process."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from q2_arc._models.arc.model import ARC
from q2_arc._sampling import compiling
from q2_arc._sampling.fitting import sample
from tests.fits import arrays, quick_problem

COLD = replace(ARC, sampling=replace(ARC.sampling, is_cold=lambda settings: True))


@pytest.fixture
def helpers(monkeypatch):
    """The processes that are started, on a machine of two cores."""
    started, start = [], subprocess.Popen

    def noted(*arguments, **keywords):
        started.append(start(*arguments, **keywords))
        return started[-1]

    monkeypatch.setattr(compiling.subprocess, "Popen", noted)
    monkeypatch.setattr(compiling, "thread_count", lambda threads: 2)
    return started


@pytest.mark.slow
def test_the_second_process_succeeds_and_changes_no_draw(example, helpers):
    problem = quick_problem(*example, formula="diet", subject_column="subject")
    aided = sample(COLD, *problem)
    assert [helper.returncode for helper in helpers] == [0]
    np.testing.assert_equal(arrays(aided), arrays(sample(ARC, *problem)))
    assert len(helpers) == 1  # None is needed once the kernels are compiled.


def test_a_fit_goes_on_if_no_process_can_be_started(example, helpers, monkeypatch):
    monkeypatch.setattr(compiling.sys, "executable", "/no/such/python")
    assert sample(COLD, *quick_problem(example[0])).has_all_draws
    assert helpers == []
