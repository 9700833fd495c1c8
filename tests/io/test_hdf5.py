import fcntl

from q2_arc._io.hdf5 import writing


def test_saving_takes_no_lock_since_some_file_systems_refuse_them(tmp_path):
    with writing(tmp_path / "file.h5") as file, open(file.filename, "rb") as same:
        fcntl.flock(same, fcntl.LOCK_EX | fcntl.LOCK_NB)  # fails if HDF5 holds one
    assert [path.name for path in tmp_path.iterdir()] == ["file.h5"]
