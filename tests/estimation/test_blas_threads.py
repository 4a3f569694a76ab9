"""Blocks are opened and closed in a chosen order, each in a thread that stays alive."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the limits are set.
from hypothesis import example, given
from hypothesis import strategies as st
from threadpoolctl import ThreadpoolController

from sca.estimation.blas_threads import one_thread

BLAS = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not BLAS.lib_controllers, reason="this BLAS has no thread limit that can be set")


def counts():
    return {library["num_threads"] for library in BLAS.info()}


def test_it_acts_in_another_thread_after_the_main_thread_has_used_it():
    def limited():
        with one_thread():
            return counts()

    with BLAS.limit(limits=2), ThreadPoolExecutor(1) as other:
        assert limited() == {1}
        assert other.submit(limited).result() == {1}
        assert counts() == {2}


# A thread's number appears twice for each of its blocks: once to open it and once to close it.
@given(st.permutations([0, 0, 1, 1, 2, 2, 0, 0]))
@example([0, 1, 0, 1])
def test_overlapping_blocks_hold_the_limit_and_the_last_gives_it_back(order):
    with BLAS.limit(limits=2), ExitStack() as stack:
        threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in range(3)]
        before = [thread.submit(counts).result() for thread in threads]
        blocks = {}
        for number in order:
            if number in blocks:
                threads[number].submit(blocks.pop(number).close).result()
            else:
                blocks[number] = ExitStack()
                threads[number].submit(blocks[number].enter_context, one_thread()).result()
            assert all(threads[inside].submit(counts).result() == {1} for inside in blocks)
        assert [thread.submit(counts).result() for thread in threads] == before
        assert counts() == {2}
