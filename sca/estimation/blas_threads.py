"""Keep BLAS, the linear algebra under numpy and scipy, to one thread while a fit runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_open_blocks = 0
# The thread counts to give back, to libraries with one limit for the whole process, when the last block ends.
_process_counts: dict[Any, int] = {}


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread within a `with` block.

    Matrices here are too small to gain from threads, and the thread count would change the last digits of results.
    Blocks may nest, and may overlap in any order across threads.
    """
    global _open_blocks
    counts_to_restore: dict[Any, int] = {}
    with _lock:
        for library in _libraries():
            count = library.get_num_threads()
            if count is not None and count > 1:
                if _has_a_limit_for_each_thread(library):
                    counts_to_restore[library] = count
                else:
                    _process_counts[library] = count
                _set_count(library, 1)
        _open_blocks += 1
    try:
        yield
    finally:
        with _lock:
            _open_blocks -= 1
            if _open_blocks == 0:
                counts_to_restore |= _process_counts
                _process_counts.clear()
            for library, count in counts_to_restore.items():
                _set_count(library, count)


@cache
def _libraries() -> list[Any]:
    # scipy has a BLAS of its own, and threadpoolctl finds only libraries that are already loaded.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _has_a_limit_for_each_thread(library: Any) -> bool:
    """True of MKL and of OpenMP builds. The OpenBLAS in numpy's and scipy's wheels has one limit for the process."""
    _release(library)
    return library.info(debugging_info=True)["thread_limit_scope"] == "current_thread"


def _set_count(library: Any, count: int) -> None:
    _release(library)
    library.set_num_threads(count)
    _release(library)


def _release(library: Any) -> None:
    """threadpoolctl gives OpenBLAS to the first thread that limits it, and ignores all others until it is released."""
    if library.internal_api == "openblas":
        library.clear_controlling_thread(force=True)
