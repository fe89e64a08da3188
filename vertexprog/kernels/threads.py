"""Kernels release the GIL, so plain threads put them on every core."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

WORTH_A_THREAD = 20_000  # elements of work an item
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


def in_parallel(function: Callable[[T], R], items: Sequence[T], size: int) -> list[R]:
    """``function`` of every item, where one call touches about ``size`` elements."""
    if _alone or len(items) < 2 or size < WORTH_A_THREAD:
        return [function(item) for item in items]
    with ThreadPoolExecutor(min(cores(), len(items))) as pool:
        return list(pool.map(function, items))
