"""Saving over what is there, so that a failure leaves it as it was."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path


@contextmanager
def replacing_files(path: str | PathLike[str], names: Sequence[str]) -> Iterator[Path]:
    """An empty folder to write in, whose files then replace those of ``path``.

    ``names`` are all the files that the format can have. Those that were not
    written are removed from ``path``, and any other file there is left alone.
    """
    folder = Path(path)
    if folder.is_file():
        raise FileExistsError(f"Cannot save: {folder} is a file, not a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"Cannot save: {folder / name} is a folder.")
    work = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder))
    new, old = work / "new", work / "old"
    moved = []
    try:
        new.mkdir()
        old.mkdir()
        yield new
        for source, target in (folder, old), (new, folder):
            for name in names:
                if os.path.lexists(source / name):
                    os.replace(source / name, target / name)
                    moved.append((source / name, target / name))
    except BaseException:
        # Should this fail too, the old files stay in the working folder.
        for source, target in reversed(moved):
            os.replace(target, source)
        shutil.rmtree(work)
        raise
    shutil.rmtree(work)
