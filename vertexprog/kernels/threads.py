"""Kernels release the GIL, so plain threads put them on every core."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import chain
from threading import Event
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

WORTH_A_THREAD = 20_000  # elements of work an item
MOST_AHEAD = 32  # items, whose results wait in memory
_alone = False


def stay_on_one_core() -> None:
    """For a Spark task, whose machine's other cores belong to other tasks."""
    global _alone
    _alone = True


def cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _pool(size: int) -> Iterator[ThreadPoolExecutor]:
    try:
        with ThreadPoolExecutor(size) as pool:
            yield pool
    except RuntimeError as error:
        if "can't start new thread" in str(error):  # there is no room for its stack
            raise MemoryError(str(error)) from None
        raise


def in_parallel(function: Callable[[T], R], items: Sequence[T], size: int) -> list[R]:
    """``function`` of every item, where one call touches about ``size`` elements."""
    if _alone or len(items) < 2 or size < WORTH_A_THREAD:
        return [function(item) for item in items]
    with _pool(min(cores(), len(items))) as pool:
        return list(pool.map(function, items))


def in_order(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """``function`` of each item in turn. The threads work a few items ahead."""
    workers = min(threads(), MOST_AHEAD // 2)
    with _pool(workers) as pool:
        ahead: deque[Future[R]] = deque()
        for item in items:
            ahead.append(pool.submit(function, item))
            if len(ahead) > 2 * workers:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def threads() -> int:
    """How many threads to keep busy."""
    return 1 if _alone else cores()


def in_steps(tasks: Sequence[Iterable[int]], size: int, tell: Callable[[int], None]) -> None:
    """Run long tasks, each of which yields the elements that it has just done, ``size`` in all.

    This thread only passes their sum to ``tell``, so it is free to take a Ctrl-C. On that, or on
    any failure, every task stops after the step in hand.
    """
    if size < 4 * WORTH_A_THREAD:
        for _ in chain.from_iterable(tasks):
            pass
        return
    done, stopped = [0] * len(tasks), Event()

    def run(index: int) -> None:
        steps = iter(tasks[index])
        while not stopped.is_set() and (step := next(steps, None)) is not None:
            done[index] += step

    with _pool(threads()) as pool:
        try:
            running = {pool.submit(run, index) for index in range(len(tasks))}
            while running:
                finished, running = wait(running, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                tell(sum(done))
        finally:
            stopped.set()


def slices(size: int, step: int) -> list[slice]:
    """``range(size)`` in pieces of ``step``."""
    return [slice(at, min(at + step, size)) for at in range(0, size, step)]
