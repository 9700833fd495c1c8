"""Every difference between the QIIME 2 releases that the plugin runs on."""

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

# The warning that the framework's interfaces know to be meant for the user.
ShownWarning = getattr(qiime2.core.exceptions, "RachisWarning", UserWarning)

_HOLDER: Any = getattr(qiime2.plugin, "CaptureHolder", None)
_CAPTURES = hasattr(_HOLDER, "get_or_set")

# The annotation that lets a drawn seed enter provenance.
Seed: Any = _HOLDER[int] if _CAPTURES else int

# Where seeds are captured a pipeline must be annotated; before that it must not.
Context: Any = qiime2.plugin.IContext if _CAPTURES else None


def settle_seed(seed: Any, draw: Any) -> int:
    """The user's seed or else ``draw()``, put in provenance where that is possible."""
    if _CAPTURES:
        return _HOLDER.get_or_set(seed, draw)
    return draw() if seed is None else seed


def threads_as_number(threads: int | str) -> int:
    """0 for ``auto``, as the framework's own type would give."""
    return 0 if threads == "auto" else int(threads)
