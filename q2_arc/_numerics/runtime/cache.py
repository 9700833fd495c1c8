"""Keeping compiled kernels on disk, for processes that may share the folder.

Numba's own cache misses a change in a callee's file, fails for good on a damaged
entry, and numbers its entries in an index that two processes can overwrite, after
which a signature loads another's code. Here an entry is one file, named for all that
it was compiled from, and it carries a checksum.
"""

import ast
import hashlib
import os
import pickle
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).resolve().parents[2]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """Numba's cache of one function, with `_Entries` in place of its files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _source_digest(Path(function.__code__.co_filename).resolve())
        base = self._impl.filename_base
        self._cache_file = _Entries(Path(self._cache_path), base, digest)

    def is_empty(self) -> bool:
        """Whether it holds nothing that was compiled from today's source."""
        return self._cache_file.is_empty()

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk or quota must not stop a fit
            super().save_overload(sig, data)


class _Entries:
    """A file for each signature, processor and compiler."""

    def __init__(self, folder: Path, base: str, digest: str) -> None:
        self._folder, self._base, self._digest = folder, base, digest

    def _path(self, key: Any) -> Path:
        text = repr((key, numba.__version__, llvmlite.__version__))
        name = hashlib.sha256(text.encode()).hexdigest()[:16]
        return self._folder / f"{self._base}.{self._digest}.{name}.nbc"

    def is_empty(self) -> bool:
        return not any(self._folder.glob(f"{self._base}.{self._digest}.*.nbc"))

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == checksum else None

    def save(self, key: Any, compiled: Any) -> None:
        data, partial = dumps(compiled), self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            os.replace(partial, self._path(key))
        finally:
            partial.unlink(missing_ok=True)
        self.flush(keeping=self._digest)

    def flush(self, keeping: str = "") -> None:
        """Remove the function's entries, but for those of one version of its source."""
        for path in self._folder.glob(f"{self._base}.*.nbc"):
            if not path.name.startswith(f"{self._base}.{keeping}."):
                path.unlink(missing_ok=True)


@cache
def _source_digest(path: Path) -> str:
    """Of a file and of each file of the package that it imports, however indirectly.

    Whatever a kernel calls or reads as a constant is in one of them.
    """
    digests, waiting = {}, [path]
    while waiting:
        if (file := waiting.pop()) not in digests:
            digests[file], imported = _read(file)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    source = path.read_bytes()
    files = [
        file
        for module in _imported(ast.parse(source), path)
        for file in (module.with_suffix(".py"), module / "__init__.py")
        if file.is_relative_to(_PACKAGE) and file.is_file()
    ]
    return hashlib.sha256(source).digest(), files


def _imported(tree: ast.AST, path: Path) -> Iterator[Path]:
    """Where each imported name would lie, were it a module of the package."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (
                _PACKAGE.parent.joinpath(*n.name.split(".")) for n in node.names
            )
        elif isinstance(node, ast.ImportFrom):
            root = path.parents[node.level - 1] if node.level else _PACKAGE.parent
            module = root.joinpath(*(node.module or "").split("."))
            yield from (module, *(module / name.name for name in node.names))
