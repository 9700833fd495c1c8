"""How kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit

from q2_arc._numerics.runtime.cache import KernelCache
from q2_arc._numerics.runtime.callees import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher: Any = njit(**_OPTIONS | options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    dispatcher.__class__, dispatcher.options = Kernel, _OPTIONS | options
    # With nowhere to write, or no source to read, compile on every run.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = KernelCache(function)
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


def summing(function: Function) -> Function:
    """As `leaf`, for loops whose sums may be reordered so that they vectorise."""
    return _compiled(function, _nrt=False, fastmath={"contract", "reassoc"})


def is_worth_compiling_ahead(function: Any) -> bool:
    """Whether it has never been compiled, and another process could do so for us."""
    cache = getattr(function, "_cache", None)
    return (
        isinstance(cache, KernelCache) and not function.signatures and cache.is_empty()
    )
