import ctypes.util
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from q2_arc._numerics.runtime.threads import Crew


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("cost", [1.0, 1e7, 1e11])
def test_split_covers_every_item_once(threads, cost):
    visits = np.zeros(37, int)

    def visit(start, stop, amount):
        visits[start:stop] += amount

    Crew(threads).split(visit, len(visits), cost, 3)
    assert (visits == 3).all()


def test_idle_threads_join_a_running_task():
    crew, meeting = Crew(3), threading.Barrier(3, timeout=30)
    arrivals = []

    def task():
        crew.split(lambda start, stop: arrivals.append(meeting.wait()), 3, 1e7)

    crew.run([task])
    assert sorted(arrivals) == [0, 1, 2]


def test_no_more_threads_work_than_were_asked_for():
    crew, lock, active, peaks = Crew(2), threading.Lock(), set(), []

    def piece(start, stop):
        with lock:
            active.add(threading.get_ident())
            peaks.append(len(active))
        threading.Event().wait(0.002)
        with lock:
            active.remove(threading.get_ident())

    def task(number):
        for _ in range(5 * number):
            crew.split(piece, 8, 1e7)
        return number

    assert crew.run([lambda n=n: task(n) for n in range(5)]) == list(range(5))
    assert max(peaks) == 2


@pytest.mark.parametrize("error", [KeyboardInterrupt, ArithmeticError])
def test_an_interruption_or_a_failure_stops_every_task(error):
    crew, stopped = Crew(2), threading.Event()

    def endless():
        try:
            while True:
                crew.split(lambda start, stop: None, 1, 1.0)
        finally:
            stopped.set()

    def fail():
        raise error

    with pytest.raises(error):
        if error is KeyboardInterrupt:
            crew.run([endless], while_waiting=fail)
        else:
            crew.run([endless, fail])
    assert stopped.wait(30)


def test_every_thread_keeps_a_limit_that_the_library_holds_by_thread():
    if not (name := ctypes.util.find_library("gomp")):
        pytest.skip("needs GNU OpenMP")
    openmp, crew, seen = ctypes.CDLL(name), Crew(2), {}
    unlimited = openmp.omp_get_max_threads()

    def note(start, stop):
        seen[threading.get_ident()] = openmp.omp_get_max_threads()

    with threadpool_limits(unlimited + 1, "openmp"):
        crew.run([lambda: crew.split(note, 2, 1e7)])
    assert list(seen.values()) == [unlimited + 1] * 2
