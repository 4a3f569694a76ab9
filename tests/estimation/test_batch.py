import logging
import threading
import time

import pytest

from sca.estimation import batch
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


@pytest.fixture
def cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "_COUNT_SECONDS", 0.0)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as started:
        yield started


def lose_workers(cluster):
    async def settled():
        await cluster

    cluster.scale(0)
    cluster.sync(settled)


def test_a_batch_whose_workers_are_all_gone_says_so_and_stops(cluster, monkeypatch, caplog):
    monkeypatch.setattr(batch, "_PATIENCE_SECONDS", 0.0)
    with open_executor(scheduler=cluster.scheduler_address) as pool:
        results = run_batch(abs, range(100), pool)
        assert next(results) == 0
        lose_workers(cluster)
        with pytest.raises(InputError, match="lost all its workers"):
            list(results)
    assert "has no workers" in caplog.text


@pytest.mark.parametrize("had_workers", [True, False])
def test_a_batch_goes_on_when_a_worker_arrives(cluster, monkeypatch, had_workers):
    class StartWorker(logging.Handler):
        def emit(self, record):
            said.append(record.getMessage())
            cluster.scale(1)

    said = []
    monkeypatch.setattr(batch, "_PATIENCE_SECONDS", 600.0 if had_workers else 0.0)
    monkeypatch.setattr(logging.getLogger("sca"), "handlers", [StartWorker()])
    with cluster.get_client() as client:
        pool = client.get_executor(pure=False)
        if had_workers:
            assert list(run_batch(abs, [-1], pool)) == [1]
        lose_workers(cluster)
        assert list(run_batch(abs, range(-9, 0), pool)) == list(range(9, 0, -1))
    assert len(said) == 1 and ("to return" in said[0]) == had_workers


def test_a_batch_whose_scheduler_is_gone_says_so(cluster):
    with open_executor(scheduler=cluster.scheduler_address) as pool:
        results = run_batch(abs, range(100), pool)
        assert next(results) == 0
        cluster.close()
        with pytest.raises(InputError, match="scheduler no longer answers"):
            list(results)
