import h5py
import numpy as np
import pytest

from q2_arc import Posterior
from q2_arc._io.posterior import validate
from tests.fits import arrays, quick_fit

DRAWS = "chains/1/abundance/"


@pytest.fixture(scope="module")
def posterior(example):
    options = {"subject_column": "subject", "detection": True, "occurrence_rank": 0}
    return Posterior(quick_fit(*example, formula="diet", random_seed=2**127, **options))


@pytest.fixture
def path(posterior, tmp_path):
    posterior.save(tmp_path / "posterior.h5")
    return tmp_path / "posterior.h5"


def test_everything_survives_saving(posterior, path):
    validate(path, thorough=True)
    loaded = Posterior.load(path)
    np.testing.assert_equal(arrays(loaded._fit), arrays(posterior._fit))
    assert loaded._fit.settings == posterior._fit.settings
    assert loaded.correlation("overall").lower.equals(
        posterior.correlation("overall").lower
    )
    assert loaded.diagnostics().equals(posterior.diagnostics())
    with h5py.File(path) as file:
        assert b"has not converged" in file["warnings"][()]


def replace(file, name, values):
    del file[name]
    file[name] = values


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.attrs.update(version=2), "version 2.*Upgrade"),
        (lambda file: file.attrs.clear(), "not an ARC posterior"),
        (lambda file: file.pop("chains/1"), "2 chains"),
        (lambda file: file.pop(DRAWS + "radius"), "damaged"),
        (lambda file: replace(file, DRAWS + "radius", [1.0]), "radius has shape"),
        (
            lambda file: replace(file, DRAWS + "radius", -file[DRAWS + "radius"][()]),
            "out of range",
        ),
    ],
)
def test_a_damaged_or_newer_file_is_refused_with_the_cause(path, damage, message):
    with h5py.File(path, "r+") as file:
        damage(file)
    for read in (Posterior.load, lambda path: validate(path, thorough=True)):
        with pytest.raises(ValueError, match=message):
            read(path)


def test_flipped_truncated_foreign_and_missing_files(path):
    with h5py.File(path) as file:
        offset = file[DRAWS + "loadings"].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    for damaged, message in [
        (content, "damaged"),
        (content[:9000], "truncated"),
        (b"id", "HDF5"),
    ]:
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=message):
            Posterior.load(path)
    with pytest.raises(FileNotFoundError):
        Posterior.load(path.with_name("absent.h5"))


def test_arviz_finds_the_same_diagnostics(posterior):
    arviz = pytest.importorskip("arviz")
    theirs = arviz.rhat(posterior.to_arviz(), var_names=["abundance_correlation"])
    ours = posterior.diagnostics().query(
        "layer == 'abundance' and quantity == 'correlation'"
    )
    np.testing.assert_allclose(theirs["abundance_correlation"], ours["rhat"], rtol=1e-6)
