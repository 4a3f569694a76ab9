import threading
import time

import pytest

from sca.estimation.batch import Failure, open_executor, random_stream, run_batch
from sca.tables import InputError


def test_results_keep_their_order_and_a_failure_stops_nothing():
    def job(number):
        time.sleep(0.002 * (5 - number))
        return 12 // (number - 2)

    calls = []
    with open_executor(3) as pool:
        results = list(run_batch(job, range(5), pool, lambda *call: calls.append(call), "jobs"))
    assert results[:2] + results[3:] == [-6, -12, 12, 6]
    assert isinstance(results[2], Failure) and "ZeroDivisionError" in results[2].reason
    assert calls == [("jobs", done, 5) for done in range(6)]


def test_an_interrupt_leaves_the_rest_of_a_long_batch_unrun():
    started, release = [], threading.Event()

    def job(number):
        started.append(number)
        return number == 0 or release.wait(10)

    def interrupt(label, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_executor(2) as pool:
        list(run_batch(job, range(10**9), pool, interrupt))
    release.set()
    pool.shutdown()
    assert len(started) <= 3


def test_only_a_few_items_are_taken_ahead():
    taken = []
    with open_executor(2) as pool:
        for done, _ in enumerate(run_batch(abs, (taken.append(n) or n for n in range(200)), pool)):
            assert len(taken) - done <= 8
    assert len(taken) == 200


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 2, "scheduler": "unused"}])
def test_impossible_executors_are_refused(options):
    with pytest.raises(InputError, match="workers"), open_executor(**options):
        pass


def test_streams_differ_by_seed_and_by_place():
    draws = [random_stream(*key).random() for key in ((1, 0), (1, 1), (0, 1), (1, 0))]
    assert len(set(draws)) == 3 and draws[0] == draws[3]
    with pytest.raises(InputError, match="seed"):
        random_stream(-1)
