"""Progress: the user's callback, or else a bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

Progress = Callable[[float], object]
_BAR = "Sampling: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


@contextmanager
def reporting(progress: Progress | None) -> Iterator[Progress]:
    """``progress``, or by default a bar on standard error."""
    if progress is None:
        with bar_on(sys.stderr) as draw:
            yield draw
    elif callable(progress):
        yield progress
    else:
        raise TypeError(
            "progress must be a function that takes the share done, not "
            f"{progress!r}. For silence, give lambda share: None."
        )


@contextmanager
def bar_on(stream: TextIO) -> Iterator[Progress]:
    """A callback that draws a bar from its first call, if ``stream`` is a terminal."""
    from tqdm import tqdm

    bar = None

    def draw(share: float) -> None:
        nonlocal bar
        if bar is None:
            bar = tqdm(
                total=1.0, bar_format=_BAR, file=stream, disable=None, smoothing=0
            )
        bar.update(share - bar.n)

    try:
        yield draw
    finally:
        if bar is not None:
            bar.close()
