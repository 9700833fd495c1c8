"""Every difference between the QIIME 2 releases and interfaces that we run on."""

import os
import sys
import threading
import traceback
from importlib import metadata
from typing import Any

import qiime2.core.exceptions
import qiime2.plugin
from qiime2.plugin import Choices, Int, Range, Str


def _command_line_knows_threads() -> bool:
    """An older q2cli beside a newer framework fails on the type in every command."""
    try:
        return int(metadata.version("q2cli").split(".")[0]) >= 2024
    except metadata.PackageNotFoundError:
        return True


if hasattr(qiime2.plugin, "Threads") and _command_line_knows_threads():
    Threads = qiime2.plugin.Threads
else:
    Threads = Int % Range(0, None) | Str % Choices("auto")

# The command line's package, before 2026.10 and from then on.
COMMAND_LINES = ("q2cli", "rachis_cli")
GALAXY = "q2galaxy"


def running(*packages: str) -> bool:
    """Whether one of these interfaces is. A notebook may merely have imported it."""
    main = sys._current_frames().get(threading.main_thread().ident or 0)
    return any(
        frame.f_globals.get("__name__", "").split(".")[0] in packages
        for frame, _ in traceback.walk_stack(main)
    )


# The warning that the framework's interfaces know to be meant for the user.
ShownWarning = getattr(qiime2.core.exceptions, "RachisWarning", UserWarning)

# It came in 2026.1, and took its present form in 2026.4.
_HOLDER: Any = getattr(qiime2.plugin, "CaptureHolder", None)
_GENERIC = hasattr(_HOLDER, "get_or_set")

# The annotation that lets a drawn seed enter provenance.
Seed: Any = _HOLDER[int] if _GENERIC else _HOLDER or int

# From 2026.4 a pipeline is annotated, to capture its seed; before, it must not be.
Context: Any = qiime2.plugin.IContext if _GENERIC else None


def settle_seed(seed: Any, draw: Any) -> int:
    """The user's seed or else ``draw()``, put in provenance where that is possible."""
    if _GENERIC:
        return _HOLDER.get_or_set(seed, draw)
    if _HOLDER and isinstance(seed, _HOLDER):
        if not seed.is_set:
            seed.set_value(draw())
        return seed.value
    return draw() if seed is None else seed


def threads_as_number(threads: int | str) -> int:
    """0 for ``auto``, as the framework's own type would give.

    Galaxy's forms leave out threads, so there the default is the job's share.
    """
    if threads == 1 and "GALAXY_SLOTS" in os.environ and running(GALAXY):
        from q2_arc._numerics.runtime.resources import thread_count

        return thread_count(0)
    return 0 if threads == "auto" else int(threads)
