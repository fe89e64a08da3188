"""Live progress: a bar on a terminal or in a notebook, and a log elsewhere."""

from __future__ import annotations

import sys
import threading
import time
from contextlib import suppress
from typing import Any

from vertexprog.errors import worded
from vertexprog.runtime.run import Event

SILENCE = 5.0  # seconds, after which the status is shown again with the time that has passed


def progress_for(quiet: bool | None) -> Progress:
    """With ``quiet`` unset, progress is shown only where someone is watching."""
    if quiet:
        return Progress()
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty()):
        return Bar()
    return Progress() if quiet is None else Log()


def length(value: float) -> str:
    """A distance for people to read."""
    return f"{int(value):,}" if value == int(value) and value < 2**53 else f"{value:,.10g}"


def rough(value: float) -> str:
    """An estimate for people to read."""
    return length(round(value)) if value >= 1e4 else f"{value:,.5g}"


def amount(count: int, noun: str) -> str:
    """Such as "1 edge" or "2,000 edges"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Progress:
    """Shows nothing. Subclasses show the status when the activity changes, and now and then."""

    every = float("inf")  # seconds

    def __init__(self) -> None:
        self._activity = self._part = self._detail = ""
        self._status, self._shown_at, self._began = "", 0.0, 0.0
        self._closed, self._clock = (
            threading.Event(),
            threading.Thread(target=self._tick, daemon=True),
        )
        self.fraction = 0.0  # of a step, or of the vertices covered, or lower / upper

    def update(self, event: Event) -> None:
        phase = event["phase"]
        news = phase == "activity" and event["activity"] != self._activity
        if phase == "activity":
            self._activity, self._part = event["activity"], ""
        elif phase == "part":
            done, total = event["done"], event["total"]
            self.fraction = min(done / total, 1.0) if total else 0.0
            self._part = f"{self.fraction:.0%}" if total else f"{done:,} edges" * bool(done)
        elif phase == "bounds":
            self.fraction = event["lower"] / event["upper"] if event["upper"] else 1.0
            measure = event.get("of", "diameter")
            self._detail = f"{length(event['lower'])} ≤ {measure} ≤ {length(event['upper'])}"
        elif phase == "detail":
            self._detail = event["detail"]
        elif phase == "resolved":
            self.fraction = event["share"]
            self._detail = f"{self.fraction:.1%} of the vertices done"
        elif phase == "estimates":
            (_, low, high), (_, lower, upper) = event["mean"], event["effective"]
            self.fraction = min(low / high if high else 1.0, lower / upper if upper else 1.0)
            self._detail = (
                f"{amount(event['sweeps'], 'source')}, mean {rough(low)} to {rough(high)}, "
                f"effective diameter {rough(lower)} to {rough(upper)}"
            )
        elif phase != "round":
            self.fraction = event["covered"]
            self._detail = f"Δ = {event['delta']:.4g}, {self.fraction:.1%} covered"
        rounds = f"round {event['round']}" if event["round"] else ""
        self._status = ", ".join(filter(None, (self._activity, self._part, rounds, self._detail)))
        if news or event["seconds"] - self._shown_at >= self.every:
            self._show_at(event["seconds"])
        if self._clock.ident is None and self.every < SILENCE:
            self._began = time.perf_counter() - event["seconds"]
            self._clock.start()

    def _show_at(self, seconds: float) -> None:
        self._shown_at = seconds
        self._show(f"[{seconds:.1f} s] {self._status}")

    def _tick(self) -> None:
        """One kernel or one job may take minutes, and reports nothing meanwhile."""
        while not self._closed.wait(SILENCE / 5):
            if (seconds := time.perf_counter() - self._began) - self._shown_at >= SILENCE:
                self._show_at(seconds)

    def _show(self, status: str) -> None:
        """Replace or extend what is shown."""

    def note(self, text: str) -> None:
        """Say something that should stay."""

    def close(self) -> None:
        """The call is over."""
        self._closed.set()
        if self._clock.is_alive():
            self._clock.join()


def _write(text: str) -> None:
    with suppress(OSError):  # a closed pipe is no reason to lose the answer
        print(text, end="", file=sys.stderr, flush=True)


class Log(Progress):
    every = 2.0

    def _show(self, status: str) -> None:
        _write(status + "\n")

    def note(self, text: str) -> None:
        _write(worded(text) + "\n")


class Bar(Progress):
    """One line, which is gone when the call ends."""

    every = 0.1
    _bar: Any = None

    def _show(self, status: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=1, bar_format="|{bar:10}| {desc}", leave=False, dynamic_ncols=True
            )
        self._bar.n = self.fraction
        self._bar.set_description_str(status)

    def note(self, text: str) -> None:
        from tqdm import tqdm

        tqdm.write(worded(text), file=sys.stderr)

    def close(self) -> None:
        super().close()
        if self._bar is not None:
            self._bar.close()
