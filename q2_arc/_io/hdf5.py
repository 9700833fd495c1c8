"""Opening and writing HDF5 files, without trusting one or losing one."""

import json
import math
import os
import shutil
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# A file's arrays may take this many times its size, and this many bytes more. We
# compress only draws, which have a random byte in every four.
_MOST_EXPANSION, _ALLOWANCE = 10, 2**24
_CHUNK_BYTES = 2**20
_DAMAGE = (OSError, KeyError, TypeError, RuntimeError, OverflowError)


@contextmanager
def reading(path: str | os.PathLike[str], what: str) -> Iterator[h5py.File]:
    """Open a file that holds a ``what``; every sign of damage is a ValueError.

    All of its datasets can then be read in a small multiple of its size. HDF5 is
    handed the open file and so takes no lock, which another process might hold.
    """
    with open(path, "rb") as stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise ValueError(f"This is not an ARC {what}: it is not an HDF5 file.")
        try:
            with h5py.File(stream, "r") as file:
                _check_sizes(file, os.fstat(stream.fileno()).st_size)
                yield file
        except (*_DAMAGE, json.JSONDecodeError) as error:
            if "already open for write" in str(error):
                raise ValueError(
                    f"Another program has this {what} open for writing, or ended "
                    "without closing it. Close it there, and try again."
                ) from error
            raise ValueError(f"The {what} is truncated or damaged: {error}") from error


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """A new file, which takes the place of ``path`` only once it is whole."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        # Lustre and some NFS mounts refuse locks, and nobody else knows this name.
        with h5py.File(partial, "w", locking=False) as file:
            yield file
        with partial.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.is_file():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def write_array(group: h5py.Group, name: str, values: np.ndarray) -> None:
    """With a checksum where HDF5 allows one, so that damage shows when it is read."""
    checked = values.ndim > 0 and values.size > 0
    group.create_dataset(name, data=values, fletcher32=checked, track_times=False)


def write_compressed(group: h5py.Group, name: str, values: np.ndarray) -> None:
    """With HDF5's shuffle and deflate filters, whose stream has its own checksum.

    Draws have runs of zero bytes but repeat nothing else. HDF5 cannot be told so, and
    would spend time and space on chance matches, so the chunks are deflated here.
    """
    if not values.size:
        return write_array(group, name, values)
    count = min(-(-values.nbytes // _CHUNK_BYTES), len(values))
    chunk = np.empty((-(-len(values) // count), *values.shape[1:]), values.dtype)
    filters = {"chunks": chunk.shape, "shuffle": True, "compression": "gzip"}
    dataset = group.create_dataset(
        name, values.shape, values.dtype, track_times=False, **filters
    )
    for first in range(0, len(values), len(chunk)):
        rows = values[first : first + len(chunk)]
        chunk[: len(rows)], chunk[len(rows) :] = rows, 0
        deflater, stream = zlib.compressobj(strategy=zlib.Z_RLE), b""
        for plane in chunk.view(np.uint8).reshape(-1, values.itemsize).T:
            stream += deflater.compress(plane.tobytes()) + deflater.flush(zlib.Z_BLOCK)
        corner = (first, *[0] * (values.ndim - 1))
        dataset.id.write_direct_chunk(corner, stream + deflater.flush())


def _check_sizes(file: h5py.File, file_size: int) -> None:
    left = _MOST_EXPANSION * file_size + _ALLOWANCE
    for dataset in _datasets(file):
        name, shape, chunk = dataset.name, dataset.shape, dataset.chunks
        cells = math.prod(shape)
        left -= max(cells, math.prod(chunk or ())) * dataset.dtype.itemsize
        if left < 0 or (dataset.dtype.hasobject and cells > 1):
            raise OSError(
                f"{name} declares a shape of {shape}, which is more than a file of "
                f"{file_size} bytes can hold."
            )
        if cells and not _is_written(dataset):
            raise OSError(f"the values of {name} are not all in the file.")


def _datasets(file: h5py.File) -> Iterator[h5py.Dataset]:
    """Every dataset. Links could lead out of the file, or to one many times over."""
    waiting, seen = [file["/"]], set()
    while waiting:
        item = waiting.pop()
        if item.id in seen:
            raise OSError(f"{item.name} is a link.")
        seen.add(item.id)
        if isinstance(item, h5py.Dataset):
            yield item
        elif isinstance(item, h5py.Group):
            for name in item:
                if not isinstance(item.get(name, getlink=True), h5py.HardLink):
                    raise OSError(f"{name} in {item.name} is a link.")
                waiting.append(item[name])


def _is_written(dataset: h5py.Dataset) -> bool:
    """HDF5 would read zeros for what was never written."""
    if dataset.is_virtual or dataset.external:
        return False
    if dataset.chunks is None:
        return bool(dataset.id.get_storage_size() > 0)
    pairs = zip(dataset.shape, dataset.chunks, strict=True)
    return bool(dataset.id.get_num_chunks() >= math.prod(-(-a // b) for a, b in pairs))
