"""Many independent jobs, on threads or on a cluster, with their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from sca.estimation.blas_threads import one_thread
from sca.tables import InputError, import_extra

Item = TypeVar("Item")
Result = TypeVar("Result")
# Called with a label, the number of jobs done and their total.
Progress = Callable[[str, int, int], None]

MOST_WORKERS = 1024
# Enough to keep every worker busy while the oldest job, which must be handed over first, is slow.
_JOBS_FOR_EACH_WORKER = 4
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a job that raised an error."""

    reason: str


def run_batch(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    executor: Executor | None = None,
    progress: Progress | None = None,
    label: str = "",
) -> Iterator[Result | Failure]:
    """Yield `function(item)` for each item in order, or a Failure where it raised.

    Only a few jobs are submitted ahead, so memory does not grow with the batch, and an interrupt waits for no more
    than the jobs already running. For a cluster, `function` and the items must be picklable.
    """
    total = len(items) if isinstance(items, Sized) else 0
    waiting, running = iter(items), deque[Future[Any]]()
    with _threads_unless(executor) as pool, one_thread():
        room, done = _JOBS_FOR_EACH_WORKER * _worker_count(pool), 0
        try:
            while True:
                running.extend(pool.submit(_attempt, function, item) for item in islice(waiting, room - len(running)))
                if progress:
                    progress(label, done, max(total, done + len(running)))
                if not running:
                    return
                result = _outcome(running[0])
                running.popleft()
                done += 1
                yield result
        finally:
            for future in running:
                future.cancel()


def _attempt(function: Callable[[Item], Result], item: Item) -> Result | Failure:
    try:
        with one_thread():
            return function(item)
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> Failure:
    return Failure(" ".join(error.problems) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


def _outcome(future: Future[Result]) -> Result | Failure:
    # On Windows an untimed wait cannot be interrupted.
    while not future.done():
        wait([future], timeout=0.2)
    try:
        return future.result()
    except Exception as error:  # The job was lost with its worker, or could not be sent.
        return _failure(error)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _worker_count(executor: Executor) -> int:
    """The Executor interface does not tell, so this asks those that we know."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    return getattr(executor, "_max_workers", None) or _cores()


@contextmanager
def _threads_unless(executor: Executor | None) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    with open_executor() as pool:
        yield pool


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Threads, one for each core unless `workers` says how many; or the Dask cluster at the address `scheduler`."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own number of workers.")
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False)
        return
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers must be from 1 to {MOST_WORKERS}, not {workers}.")
    pool = ThreadPoolExecutor(workers or _cores(), thread_name_prefix="sca")
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}" ({error}). Give the address that `dask scheduler` printed.'
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f'The scheduler at "{address}" has no workers. Start some with `dask worker`.') from None
        yield client


def random_stream(seed: int, *place: int) -> np.random.Generator:
    """Random numbers that depend only on the seed and a job's place in its batch, never on who runs it."""
    check_whole("seed", seed, 0, 2**63 - 1)
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=place))


def check_whole(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
