"""Rounded draws take under half the room, and give the same results."""

import h5py
import numpy as np
import pytest

from q2_arc import Posterior
from q2_arc._io.hdf5 import write_compressed
from q2_arc._sampling import keeping
from tests.fits import advanced, arrays, quick_fit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
OPTIONS = {"formula": "diet + age", "rank": 12, "occurrence_rank": 12, "draws": 250}


@pytest.fixture(scope="module")
def pair(example, tmp_path_factory):
    """The file of a fit, and the same chain with every bit of its draws."""
    path = tmp_path_factory.mktemp("size") / "posterior.h5"
    Posterior(quick_fit(*example, chains=1, **OPTIONS)).save(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(keeping, "rounded", lambda values, *given: values)
        return path, Posterior(quick_fit(*example, chains=1, **OPTIONS))


def test_the_large_arrays_take_under_half_the_room(pair):
    with h5py.File(pair[0]) as file:
        for layer in file["chains/0"].values():
            for name in ("loadings", "factors"):
                assert layer[name].id.get_storage_size() < 0.45 * layer[name].nbytes


@pytest.mark.parametrize("kind", ["abundance", "occurrence", "overall", "covariate"])
def test_correlations_agree_within_monte_carlo_error(pair, kind):
    """That of a mean of 1,000 independent draws is 0.03 of their spread."""
    found, exact = Posterior.load(pair[0]).correlation(kind), pair[1].correlation(kind)
    above = np.triu_indices(len(exact.mean), 1)
    spread = (exact.upper - exact.lower).to_numpy()[above] / 4
    for name, most in (("mean", 0.01), ("lower", 0.03), ("upper", 0.03)):
        gap = (getattr(found, name) - getattr(exact, name)).to_numpy()[above]
        assert (np.abs(gap) <= most * spread).all()


@pytest.mark.slow
def test_many_factors_take_a_third_of_the_room_within_monte_carlo_error(
    example, tmp_path, monkeypatch
):
    """That of an end of a 95% interval, from 1,000 independent draws, is 0.085."""
    options = OPTIONS | {"rank": 40, "occurrence_rank": 40, "chains": 1}
    Posterior(quick_fit(*example, **options)).save(path := tmp_path / "posterior.h5")
    with h5py.File(path) as file:
        for layer in file["chains/0"].values():
            for name in ("loadings", "factors"):
                assert layer[name].id.get_storage_size() < layer[name].nbytes / 3
    monkeypatch.setattr(keeping, "rounded_rows", lambda values, *given: values)
    pair = Posterior.load(path), Posterior(quick_fit(*example, **options))
    for kind in ("abundance", "occurrence"):
        found, exact = (posterior.correlation(kind) for posterior in pair)
        above = np.triu_indices(len(exact.mean), 1)
        spread = (exact.upper - exact.lower).to_numpy()[above] / 4
        for name, most in (("mean", 0.01), ("lower", 0.085), ("upper", 0.085)):
            gap = (getattr(found, name) - getattr(exact, name)).to_numpy()[above]
            assert 0 < np.max(np.abs(gap) / spread) < most


def test_every_kept_value_agrees_within_monte_carlo_error(pair):
    found, exact = arrays(Posterior.load(pair[0])._fit), arrays(pair[1]._fit)
    changed = [key for key in exact if not np.array_equal(found[key], exact[key])]
    assert {name for _, _, name in changed} == {"loadings", "coefficients", "factors"}
    for key in changed:
        for summary in (np.mean, np.std):
            gap = summary(found[key], axis=0) - summary(exact[key], axis=0)
            assert (np.abs(gap) < 0.01 * exact[key].std(axis=0)).all()


@pytest.mark.parametrize("shape", [(7, 300, 301), (1, 600, 600), (3, 2, 1), (4, 5, 0)])
def test_compression_loses_nothing_and_shows_damage(shape, tmp_path):
    values, path = np.random.default_rng(1).random(shape, np.float32), tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        write_compressed(file, "draws", values)
    with h5py.File(path) as file:
        np.testing.assert_equal(file["draws"][()], values)
        if not values.size:
            return
        chunk = file["draws"].id.get_chunk_info(0)
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + chunk.size // 5] ^= 1
    path.write_bytes(content)
    with h5py.File(path) as file, pytest.raises(OSError):
        file["draws"][()]


def test_a_finished_chain_stores_no_value_for_each_cell(example):
    fit = quick_fit(example[0], warmup=0, draws=4, rank=2, occurrence_rank=2)
    cells = np.prod(fit.study.proportions.shape)
    for stopped, holds_cells in ((fit, False), (advanced(fit, 1), True)):
        sizes = [np.size(v) for state in stopped.states for v in state.sampler.values()]
        assert (max(sizes) >= cells) == holds_cells
