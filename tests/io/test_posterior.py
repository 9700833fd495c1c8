import dataclasses
import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

from q2_arc import Posterior
from q2_arc._io import posterior as _posterior
from q2_arc._io.posterior import FORMAT, validate
from q2_arc._io.versions import Format
from q2_arc._models.registry import MODELS
from tests.fits import arrays, quick_fit

DRAWS = "chains/1/abundance/"
TESTS = Path(__file__).parents[1]
RELEASED = [
    *sorted(TESTS.glob("released/*/*/posterior/posterior.h5")),
    TESTS / "plugin/data/posterior/posterior.h5",
]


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


def edit_settings(file, edit):
    settings = json.loads(file["settings"][()])
    edit(settings)
    replace(file, "settings", json.dumps(settings))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.attrs.update(version=99), "version 99.*Upgrade"),
        (lambda file: file.attrs.clear(), "not an ARC posterior"),
        (lambda file: file.attrs.update(model="later"), "model 'later'.*Upgrade"),
        (lambda file: edit_settings(file, lambda s: s.pop("link")), "lack link"),
        (lambda file: replace(file, DRAWS + "snapshots", range(1, 21)), "out of range"),
        (lambda file: replace(file, DRAWS + "snapshots", np.arange(20.0)), "of type"),
        (
            lambda file: replace(
                file, DRAWS + "loadings", file[DRAWS + "loadings"][..., 1:]
            ),
            "factors has shape",
        ),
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


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.parts[-3])
def test_every_setting_of_a_released_file_is_stored_or_migrated(released):
    """If this fails, a setting was added: state its old value in a migration."""
    with h5py.File(released) as file:
        stored, version = json.loads(file["settings"][()]), file.attrs["version"]
        header = FORMAT.migrate({**file.attrs, "settings": stored}, version)
    wanted = dataclasses.fields(MODELS[header["model"]].settings)
    assert set(header["settings"]) == {field.name for field in wanted}
    validate(released, thorough=True)


def test_an_older_file_gets_the_value_that_its_migration_states(path, monkeypatch):
    def add_the_floor(header):
        return header | {"settings": header["settings"] | {"min_occurrences": 2}}

    with h5py.File(path, "r+") as file:
        edit_settings(file, lambda settings: settings.pop("min_occurrences"))
    later = Format(FORMAT.name, (*FORMAT.migrations, add_the_floor))
    monkeypatch.setattr(_posterior, "FORMAT", later)
    assert Posterior.load(path)._fit.settings.min_occurrences == 2


def test_a_failed_save_leaves_the_old_file_and_nothing_else(
    posterior, path, monkeypatch
):
    def full(*arguments):
        raise OSError("No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(_posterior, "write_array", full)
    with pytest.raises(OSError, match="No space"):
        posterior.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_saving_keeps_a_link_and_the_permissions_and_names_a_bad_path(posterior, path):
    link = path.with_name("link.h5")
    link.symlink_to(path)
    path.write_bytes(b"old")
    path.chmod(0o640)
    posterior.save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    validate(path, thorough=True)
    with pytest.raises(FileNotFoundError, match="nowhere/fit.h5"):
        posterior.save(path.parent / "nowhere/fit.h5")


def test_a_file_that_another_process_has_locked_opens(posterior, path):
    code = (
        "import h5py, sys; f = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as holder:
        assert holder.stdout.readline()
        loaded = Posterior.load(path)
        holder.communicate(b"\n")
    np.testing.assert_equal(arrays(loaded._fit), arrays(posterior._fit))


def unwritten(file, name):
    file.create_dataset(name, (20, 60, 10**6), "f4", chunks=(1, 60, 100))


def compressed(file, name):
    file.create_dataset(name, data=np.zeros(2**23), compression="gzip")


def in_a_huge_chunk(file, name):
    shapes = {"chunks": (2**23,), "maxshape": (None,)}
    file.create_dataset(name, data=np.zeros(1), compression="gzip", **shapes)


def of_a_huge_type(file, name):
    file.create_dataset(name, (), "S1000000000")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["settings", "study/description", "study/arrays/depth", DRAWS + "loadings"]
)
@pytest.mark.parametrize(
    "huge", [unwritten, compressed, in_a_huge_chunk, of_a_huge_type]
)
def test_a_huge_dataset_is_refused_before_it_is_read(path, name, huge):
    with h5py.File(path, "r+") as file:
        del file[name]
        huge(file, name)
    tracemalloc.start()
    with pytest.raises(ValueError, match=f"{name} declares a shape"):
        Posterior.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22


@pytest.mark.parametrize(
    ("put", "message"),
    [
        (lambda f, name: f.create_dataset(name, (20, 9, 3), "f4"), "not all in the"),
        (
            lambda f, name: f.create_dataset(name, (20, 9), "f4", chunks=(1, 9)),
            "not all in the",
        ),
        (lambda f, name: f.update({name: f["chains"]}), "is a link"),
        (lambda f, name: f.update({name: h5py.ExternalLink("b.h5", "/")}), "is a link"),
    ],
)
def test_values_that_are_not_in_the_file_are_refused(path, put, message):
    with h5py.File(path, "r+") as file:
        del file[DRAWS + "loadings"]
        put(file, DRAWS + "loadings")
    with pytest.raises(ValueError, match=message):
        validate(path, thorough=False)


def test_draws_that_another_program_compressed_still_open(posterior, path):
    with h5py.File(path, "r+") as file:
        loadings = file.pop(DRAWS + "loadings")[()]
        file.create_dataset(DRAWS + "loadings", data=loadings, compression="gzip")
    np.testing.assert_equal(arrays(Posterior.load(path)._fit), arrays(posterior._fit))


def test_arviz_finds_the_same_diagnostics(posterior):
    arviz = pytest.importorskip("arviz")
    theirs = arviz.rhat(posterior.to_arviz(), var_names=["abundance_correlation"])
    ours = posterior.diagnostics().query(
        "layer == 'abundance' and quantity == 'correlation'"
    )
    np.testing.assert_allclose(theirs["abundance_correlation"], ours["rhat"], rtol=1e-6)
