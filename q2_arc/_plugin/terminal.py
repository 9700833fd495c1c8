"""Getting warnings and progress past a command line that hides an action's output."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr

from q2_arc._plugin.compat import ShownWarning

_SHOWN: dict = {}


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a warning that the user will see."""
    with terminal():
        for message in messages:
            # Named for the plugin: a line of its source would tell the user nothing.
            warnings.warn_explicit(message, ShownWarning, "q2-arc", 0, registry=_SHOWN)


@contextmanager
def terminal() -> Iterator[None]:
    """Send ``sys.stderr`` to the terminal while a user waits there for ``qiime``."""
    if not _user_is_waiting():
        yield
        return
    with open(os.dup(0), "w") as screen, redirect_stderr(screen):
        yield


def _user_is_waiting() -> bool:
    if "q2cli" not in sys.modules or {"--quiet", "--verbose"} & set(sys.argv):
        return False
    try:
        os.write(0, b"")
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:  # Standard input is not a terminal that we can write to.
        return False
