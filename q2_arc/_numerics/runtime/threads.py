"""A fixed number of threads, shared by the chains and within their sweeps."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

# In rough nanoseconds: the least work worth handing to another thread, and the
# most to do without looking for an interruption.
_SMALLEST_SHARE = 2e5
_LONGEST_CALL = 2e8


class Stopped(Exception):
    """Ends a task after an interruption, or after another task's failure."""


def _inherited_limits() -> Callable[[], None]:
    """What gives a new thread the limits that this one has on BLAS and OpenMP.

    MKL and OpenMP keep one for each thread, and a new thread would use every core.
    """
    pools = ThreadpoolController().lib_controllers
    limits = [pool.get_num_threads() for pool in pools]

    def inherit() -> None:
        for pool, limit in zip(pools, limits, strict=True):
            if limit and pool.get_num_threads() != limit:
                pool.set_num_threads(limit)

    return inherit


class Crew:
    """Runs tasks on threads, and lends idle threads to the tasks still running."""

    def __init__(self, threads: int = 1) -> None:
        self._threads, self._busy = threads, 1
        self._inherit: Callable[[], None] = lambda: None
        self._helpers = ThreadPoolExecutor(threads)
        self._lock, self._stop = threading.Lock(), threading.Event()

    def run(
        self,
        tasks: Sequence[Callable[[], Result]],
        while_waiting: Callable[[], None] = lambda: None,
    ) -> list[Result]:
        """Run the tasks while this thread stays free to take Ctrl-C."""
        queue = deque(enumerate(tasks))
        results: dict[int, Result] = {}
        errors: list[BaseException] = []

        self._inherit = _inherited_limits()

        def work() -> None:
            try:
                self._inherit()
                while True:
                    with self._lock:
                        if not queue:
                            self._busy -= 1
                            return
                        position, task = queue.popleft()
                    results[position] = task()
            except BaseException as error:
                errors.append(error)
                self._stop.set()

        self._busy = min(self._threads, len(tasks))
        # Daemons, since a thread that is compiling cannot be interrupted.
        workers = [
            threading.Thread(target=work, daemon=True) for _ in range(self._busy)
        ]
        try:
            for worker in workers:
                worker.start()
            for worker in workers:
                while worker.is_alive():
                    worker.join(0.2)
                    while_waiting()
        except BaseException:
            self._stop.set()
            raise
        finally:
            self._helpers.shutdown(wait=False)
        if errors:
            raise errors[0]
        return [results[position] for position in range(len(tasks))]

    def check(self) -> None:
        """Raise `Stopped` if the task that calls this should end."""
        if self._stop.is_set():
            raise Stopped

    def split(
        self, function: Callable[..., None], count: int, cost: float, *arguments: Any
    ) -> None:
        """Call ``function(start, stop, *arguments)`` on pieces of ``range(count)``.

        ``cost`` is the whole job's, in rough nanoseconds. The result must not
        depend on where the pieces begin.
        """

        def share(start: int, stop: int) -> None:
            step = max(1, int(count * _LONGEST_CALL / max(cost, 1.0)))
            for first in range(start, stop, step):
                self.check()
                function(first, min(first + step, stop), *arguments)

        def help_with(start: int, stop: int) -> None:
            self._inherit()
            share(start, stop)

        fair = self._threads // max(self._busy, 1)
        ways = min(fair, count, int(cost / _SMALLEST_SHARE))
        if ways <= 1:
            return share(0, count)
        own, *others = pairwise(count * way // ways for way in range(ways + 1))
        pending = [self._helpers.submit(help_with, *piece) for piece in others]
        share(*own)
        for future in pending:
            future.result()
