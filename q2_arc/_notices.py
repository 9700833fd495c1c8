"""Where warnings go: to Python's ``warnings``, unless a caller has asked for them."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


def _warn_in_python(message: str) -> None:
    """Attribute the warning to the nearest line that is the user's own."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("q2_arc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


_listener: ContextVar[Callable[[str], None]] = ContextVar(
    "listener", default=_warn_in_python
)


def warn(messages: Iterable[str]) -> None:
    """Tell the user each message, now."""
    for message in messages:
        _listener.get()(message)


@contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Give this thread's messages to ``listener`` instead."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
