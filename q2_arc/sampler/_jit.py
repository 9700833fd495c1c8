"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


class _Cache(FunctionCache):
    """Numba's cache, which on its own misses a change in a callee's file."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _DIGEST

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk or quota must not stop a fit
            super().save_overload(sig, data)


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher: Any = njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # nowhere is writable, so compile on every run
        dispatcher._cache = _Cache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that runs without the GIL."""
    return _compiled(function)


def leaf(function: Function) -> Function:
    """As `kernel`, for code that allocates nothing and so counts no references."""
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """As `leaf`, for a few lines that belong inside their caller's loop."""
    return _compiled(function, _nrt=False, forceinline=True)
