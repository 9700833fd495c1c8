"""Where warnings go: to Python's ``warnings``, unless a caller has asked for them."""

import re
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


_on_command_line = ContextVar("on_command_line", default=False)


@contextmanager
def spelling_for(command_line: bool) -> Iterator[None]:
    """Have this thread's advice spelt for the command line, or else for Python."""
    token = _on_command_line.set(command_line)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def spelt(advice: str, command: str | None = None) -> str:
    """Advice for Python, as it is to be typed in the interface in use.

    On the command line it is ``command``, or else has ``--p-a-b c`` for each ``a_b=c``.
    """
    if not _on_command_line.get():
        return advice
    return command or re.sub(
        r"\b([a-z_]+)=(?=\w)", lambda name: f"--p-{name[1].replace('_', '-')} ", advice
    )
