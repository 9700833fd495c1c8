"""A chain that is stopped, saved and continued is the chain that ran on."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from q2_arc._io import run_states
from q2_arc._sampling import chain as _chain
from q2_arc._sampling.fitting import advance, finish, new_states, sample
from tests.fits import EVERY_OPTION, arrays, quick_problem

SHORT = {"formula": "diet", "chains": 1, "warmup": 10, "draws": 5, "thin": 2}
OPTIONS = [
    {},
    {"warmup": 0, "rank": 2, "occurrence_rank": 0},
    {"prior": "paper", "subject_column": "subject"},
    EVERY_OPTION,
    EVERY_OPTION | {"link": "probit"},
    EVERY_OPTION | {"prior": "paper"},
]
CONTINUE = """
import pathlib, pickle, sys
from q2_arc._io import run_states
from q2_arc._sampling.fitting import finish
folder = pathlib.Path(sys.argv[1])
problem = pickle.loads((folder / "problem").read_bytes())
fits = [finish(*problem, run_states.load(path)) for path in folder.glob("*.h5")]
(folder / "fits").write_bytes(pickle.dumps(fits))
"""


def stopped_at_every_sweep(study, settings):
    """The fit, with each sweep made by a sampler that was built anew for it."""
    states, sweeps = new_states(study, settings), 0
    while not all(state.finished for state in states):
        states = advance(study, settings, states, sweeps)
        assert {state.sweeps for state in states} == {sweeps}
        sweeps += 1
    return finish(study, settings, states)


@pytest.mark.parametrize("options", OPTIONS)
def test_a_chain_can_be_stopped_at_every_sweep(example, options):
    problem = quick_problem(*example, **SHORT | options)
    np.testing.assert_equal(
        arrays(stopped_at_every_sweep(*problem)), arrays(sample(*problem))
    )


def test_a_chain_can_be_stopped_while_its_thinning_doubles(example, monkeypatch):
    monkeypatch.setattr(_chain.Run, "_has_mixed", lambda run: run.state.thin == 4)
    problem = quick_problem(*example, **SHORT | {"thin": "auto", "draws": 6})
    fit = stopped_at_every_sweep(*problem)
    assert fit.layer("abundance")[0].thin == 4
    np.testing.assert_equal(arrays(fit), arrays(sample(*problem)))


def test_another_process_continues_from_a_file(example, tmp_path):
    options = EVERY_OPTION | {"link": "probit", "chains": 2, "random_seed": 2**127}
    problem = quick_problem(*example, **SHORT | options)
    (tmp_path / "problem").write_bytes(pickle.dumps(problem))
    for sweeps in (0, 4, 15, 20):
        states = advance(*problem, new_states(*problem), sweeps)
        run_states.save(states, tmp_path / f"{sweeps}.h5")
    subprocess.run([sys.executable, "-c", CONTINUE, tmp_path], check=True)
    fits = pickle.loads((tmp_path / "fits").read_bytes())
    np.testing.assert_equal(list(map(arrays, fits)), [arrays(sample(*problem))] * 4)


def test_a_state_serves_twice_and_only_the_fit_that_it_began(example):
    problem = quick_problem(*example, **SHORT)
    states = advance(*problem, new_states(*problem), 13)
    first, second = (finish(*problem, states) for _ in range(2))
    assert [state.sweeps for state in states] == [13, 13]
    np.testing.assert_equal(arrays(first), arrays(second))
    for other in (
        quick_problem(*example, **SHORT | {"link": "logit"}),
        quick_problem(example[0].iloc[1:], example[1], **SHORT),
    ):
        with pytest.raises(ValueError, match="another table or other settings"):
            finish(*other, states)
