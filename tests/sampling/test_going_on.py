"""With thin=auto, chains that have each stopped go on while the verdict fails."""

import numpy as np
import pytest

from q2_arc._models.registry import MODELS
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.model import Kept, Model, Monitor, Part, Sampling
from q2_arc._posterior.monitors import entries
from q2_arc._posterior.state import Sampler
from q2_arc._sampling import stopping
from q2_arc._sampling.chain import Run
from q2_arc._settings import Settings
from tests.fits import arrays, quick_problem, sample

# How many sweeps each layer's chains take to come together.
APART = {"quick": 0, "slow": 100, "stuck": 10**9}


class Noise(Sampler):
    """Independent draws, about a level of its own for its first sweeps."""

    STATE = ("rng", "left", "value")

    def __init__(self, layer, rng):
        self.rng, self.left, self.value = rng, APART[layer], 0.0
        self.level = 100 * rng.standard_normal()

    def sweep(self, crew):
        self.left -= 1
        self.value = self.rng.standard_normal() + self.level * (self.left > 0)


class NoiseSettings(Settings):
    pass


VALUE = Monitor("value", "values", ("results",), entries)
NOISE = Model(
    name="noise",
    action="noise",
    settings=NoiseSettings,
    layers=tuple(APART),
    parts=(
        Part(
            tuple(APART),
            (Kept("value", ("draw",), lambda s: s.value, monitors=(VALUE,)),),
        ),
    ),
    axes=lambda *given: {},
    sampling=Sampling(
        starter=lambda study, settings: Noise,
        warm_up=lambda *given: [],
        check=lambda *given: None,
        working_bytes=lambda *given: 0,
        most_thin=lambda *shape: 64,
    ),
    advice=lambda *given: "",
)


@pytest.fixture
def noise(example, monkeypatch):
    """Fits in which the last chain stops by itself at thin=4, and the others at 1."""
    monkeypatch.setitem(MODELS, "noise", NOISE)
    monkeypatch.setattr(
        stopping, "has_mixed", lambda run: run.number < 3 or run.thin >= 4
    )
    study = quick_problem(example[0])[0]
    usual = {"warmup": 0, "draws": 100, "random_seed": 1}
    return lambda **options: sample(study, NoiseSettings(**usual | options))


def thinning(fit):
    return {name: [draws.thin for draws in fit.layer(name)] for name in APART}


def test_only_failing_layers_go_on_until_they_pass_or_reach_the_cap(noise):
    fit = noise()
    found = thinning(fit)
    assert found["quick"] == [1, 1, 1, 4]
    assert 4 <= min(found["slow"]) == max(found["slow"]) < 64
    assert found["stuck"] == [64] * 4
    assert list(verdict(fit).table["converged"]) == [True, True, False]
    np.testing.assert_equal(arrays(noise(threads=3)), arrays(fit))


def test_the_least_thinned_chains_go_first(noise, monkeypatch):
    doubled, advance = [], Run.advance

    def noted(run, *given):
        if run.sweeps and not run.finished and run.layout.layer == "stuck":
            doubled.append((run.thin, run.number))
        advance(run, *given)

    monkeypatch.setattr(Run, "advance", noted)
    noise()
    assert doubled == sorted(doubled)
    assert [thin for thin, number in doubled if number == 3] == [4, 8, 16, 32]


def test_going_on_is_as_if_the_chain_had_never_stopped(noise, monkeypatch):
    stopped = noise().layer("stuck")
    monkeypatch.setattr(stopping, "has_mixed", lambda run: False)
    for first, second in zip(stopped, noise().layer("stuck"), strict=True):
        np.testing.assert_equal(first.arrays, second.arrays)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"draws": 20}, [1, 1, 1, 4]),
        ({"chains": 1, "draws": 400}, [1]),
        ({"thin": 2}, [2] * 4),
    ],
)
def test_too_few_draws_or_a_given_thinning_end_the_run(noise, options, expected):
    assert thinning(noise(**options))["stuck"] == expected
