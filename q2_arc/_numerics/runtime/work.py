"""Running the pieces of a step on a fixed number of threads, with progress."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from q2_arc._numerics.runtime.threads import Crew

Piece = TypeVar("Piece")
Result = TypeVar("Result")
# The cells in a block of features, so that its few arrays stay in the cache.
_BLOCK_CELLS, _FEWEST_IN_BLOCK = 2**17, 16


@dataclass(frozen=True)
class Work:
    """The threads for a step, which spans ``start`` to ``stop`` of a job's progress."""

    threads: int = 1
    progress: Callable[[float], object] = lambda share: None
    start: float = 0.0
    stop: float = 1.0

    def part(self, start: float, stop: float) -> "Work":
        """The same, for that part of this step."""
        return replace(self, start=self._at(start), stop=self._at(stop))

    def map(
        self, function: Callable[[Piece], Result], pieces: Sequence[Piece]
    ) -> list[Result]:
        """The results in order. Ctrl-C waits for no piece, and starts no other."""
        crew = Crew(self.threads)
        done: list[None] = []

        def task(piece: Piece) -> Result:
            crew.check()
            result = function(piece)
            done.append(None)
            return result

        def report() -> None:
            self.progress(self._at(len(done) / len(pieces)))

        return crew.run([partial(task, piece) for piece in pieces], report)

    def _at(self, share: float) -> float:
        return self.start + share * (self.stop - self.start)


def spans(count: int, size: int) -> list[slice]:
    return [slice(at, min(at + size, count)) for at in range(0, count, size)]


def blocks(features: int, samples: int) -> list[slice]:
    """Of features. They do not depend on the threads, so neither does any rounding."""
    return spans(features, max(_BLOCK_CELLS // samples, _FEWEST_IN_BLOCK))
