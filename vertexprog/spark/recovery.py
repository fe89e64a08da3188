"""Outliving a loss that Spark cannot repair, by doing the work again from the input.

Tables on the executors have no lineage, so nothing short of the input can bring one back.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from vertexprog.errors import InputError
from vertexprog.spark.failures import Setback

T = TypeVar("T")

RESTARTS = 3
OTHER_INPUT = (
    "the input gave other rows when it was read again after a loss. Save it first, or give "
    "--checkpoint-dir, a folder in which its rows are kept"
)


def tell(line: str) -> None:
    """Also where no progress is shown, since a job's log must explain the time that it took."""
    if sys.stderr is not None:
        with suppress(OSError):  # a closed pipe is no reason to lose the answer
            print(line, file=sys.stderr, flush=True)


class Recovery:
    """What one piece of work remembers from attempt to attempt."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self.restarts = 0
        self.mismatched = False  # a reader has found other rows than were written for it
        self._input: Any = None

    def outlast(self, attempt: Callable[[], T]) -> T:
        """Make the ``attempt`` until no loss ends it, or the restarts are used up."""
        while True:
            try:
                return attempt()
            except Setback as setback:
                if self.restarts == RESTARTS:
                    raise
                self.restarts += 1
                self.mismatched |= setback.mismatch
                if not self._quiet:
                    tell(f"{setback.what}: starting again ({self.restarts} of {RESTARTS})")

    def check_input(self, checksum: Any) -> None:
        """Each attempt must read what the first did, or a loss would change the answer."""
        if self._input not in (None, checksum):
            raise InputError(OTHER_INPUT)
        self._input = checksum
