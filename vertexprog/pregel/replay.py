"""Recovery for a loop of the user's own, which we cannot start again: repeat its rounds unseen."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from vertexprog.errors import InputError
from vertexprog.spark.failures import Setback
from vertexprog.spark.recovery import Recovery

T = TypeVar("T")

OTHER_COUNTS = (
    "a round gave other counts when it was repeated after a loss. With checkpoint_dir, no round is "
    "repeated"
)


class Replay:
    """How a loop's tables came to be: by ``load``, and then by some rounds."""

    def __init__(self, recovery: Recovery, load: Callable[[], None]) -> None:
        self._recovery, self._load = recovery, load
        self._rounds: list[tuple[Callable[[], Any], Any]] = []
        self.whole = False  # the tables are there, and are those after all the rounds

    def note(self, repeat: Callable[[], T], outcome: T) -> None:
        """A round has run. To ``repeat`` it must give the same ``outcome``."""
        self._rounds.append((repeat, outcome))

    def outlast(self, action: Callable[[], T]) -> T:
        """Do something with the tables, which are made anew whenever they are found to be lost."""

        def attempt() -> T:
            if not self.whole:
                self._load()
                if any(repeat() != outcome for repeat, outcome in self._rounds):
                    raise InputError(OTHER_COUNTS)
                self.whole = True
            try:
                return action()
            except Setback:
                self.whole = False
                raise

        return self._recovery.outlast(attempt)
