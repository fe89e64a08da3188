"""The bookkeeping of one call: counts, progress, the clock, and what a resumed call needs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

Event = dict[str, Any]


class OutOfTime(Exception):
    """The deadline passed between two rounds."""


@dataclass
class Stop:
    """What ended a search early: "timeout", "interrupt", or nothing."""

    reason: str | None = None


@dataclass
class Run:
    """Shared by the loops of one call."""

    listeners: list[Callable[[Event], None]] = field(default_factory=list)
    timeout: float | None = None
    journal: Callable[[dict[str, Any]], None] | None = None  # makes a checkpoint of ``saved``
    label: Callable[[str], None] | None = None  # names the Spark jobs that follow
    rounds: int = 0
    work: int = 0
    history: list[Event] = field(default_factory=list)
    saved: dict[str, Any] = field(default_factory=dict)  # each loop's state, as JSON, by name
    started: float = field(default_factory=time.perf_counter)
    activity: str = ""
    interrupted: bool = False  # Ctrl-C came while Spark was busy, and has yet to be raised
    mismatched: bool = False  # in an earlier attempt, a reader found other rows than were written

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C comes out as KeyboardInterrupt, even where it made a kernel or a job fail."""
        try:
            yield
        except Exception as error:
            cause: BaseException | None = error
            while isinstance(cause, Exception):
                cause = cause.__cause__ or cause.__context__
            if not isinstance(cause, KeyboardInterrupt) and not self.interrupted:
                raise
            self.interrupted = False
            raise KeyboardInterrupt from None

    @contextmanager
    def stoppable(self) -> Iterator[Stop]:
        """A timeout or Ctrl-C ends only this block, so that the call can still give its answer."""
        stop = Stop()
        try:
            with self.interruptible():
                yield stop
        except OutOfTime:
            stop.reason = "timeout"
        except KeyboardInterrupt:
            stop.reason = "interrupt"
        self.interrupted = False  # a Ctrl-C that came at the very end must not cost the answer
        self.timeout = None

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For loops that are part of loading: they are not timed or counted, and save nothing."""
        timeout, self.timeout = self.timeout, None
        yield
        self.timeout, self.rounds, self.work, self.history, self.saved = timeout, 0, 0, [], {}

    def _check_interrupt(self) -> None:
        if self.interrupted:
            self.interrupted = False
            raise KeyboardInterrupt

    def check_clock(self) -> None:
        self._check_interrupt()
        if self.timeout is not None and self.seconds > self.timeout:
            raise OutOfTime

    def begin(self, activity: str) -> None:
        """Announce what the next rounds or jobs are for."""
        self._check_interrupt()
        self.activity = activity
        if self.label:
            self.label(activity)
        self._tell({"phase": "activity", "activity": activity})

    def advance(self, done: int, total: int | None) -> None:
        """Report the progress of an activity that has no rounds."""
        self._check_interrupt()
        self._tell({"phase": "part", "done": done, "total": total})

    def report(self, detail: str) -> None:
        """Say how an activity stands, in its own words."""
        self._tell({"phase": "detail", "detail": detail})

    def begin_round(self) -> None:
        self.check_clock()
        if self.label:
            self.label(f"{self.activity}, round {self.rounds + 1}")

    def end_round(self, work: int) -> None:
        self.rounds += 1
        self.work += work
        self._tell({"phase": "round", "activity": self.activity})

    def add_work(self, work: int) -> None:
        self.work += work

    def record(self, phase: str, **values: Any) -> None:
        """Add an entry to the result's history."""
        self.history.append(self._tell({"phase": phase, **values}))

    def _tell(self, event: Event) -> Event:
        event.update(round=self.rounds, seconds=self.seconds)
        for listener in self.listeners:
            listener(event)
        return event

    def save(self, name: str, state: dict[str, Any]) -> None:
        """A stage or a batch is finished: a resumed run finds ``state`` in ``saved[name]``."""
        self.saved[name] = state
        if self.journal:
            counts = {"rounds": self.rounds, "work": self.work, "history": self.history}
            self.journal({**self.saved, "run": counts})

    def resume(self, saved: dict[str, Any]) -> None:
        """Take over from the run whose journal stored this."""
        self.saved = dict(saved)
        counts = self.saved.pop("run")
        self.rounds, self.work, self.history = counts["rounds"], counts["work"], counts["history"]
