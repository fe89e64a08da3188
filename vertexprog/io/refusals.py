"""Refusing an input, and giving all the flags for each reading if it has several likely ones.

A reader raises ``Doubt`` at the first question that the input leaves open. ``explored`` then tries
each answer, and any answers to the questions behind it. So the user gets one refusal, in which
every line is a whole set of flags, and none leads to another error.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import replace
from itertools import count
from typing import Any, TypeVar

from vertexprog.errors import InputError, is_command, worded
from vertexprog.graph.edges import ReadOptions

MOST_TRIALS = 60
MOST_SHOWN = 12

Flags = Mapping[str, Any]  # values for fields of ``ReadOptions``
T = TypeVar("T")


class Doubt(InputError):
    """``readings`` maps each thing that the input may mean to the flags that say so."""

    def __init__(self, cause: str, readings: Mapping[str, Any]) -> None:
        super().__init__(cause, readings)
        self.cause, self.readings = cause, readings

    def __str__(self) -> str:
        lines = [(_spelt(flags), meaning) for meaning, flags in self.readings.items()][:MOST_SHOWN]
        width = max((len(flags) for flags, _ in lines), default=0)
        listed = "".join(f"\n  {flags:<{width}}  # {meaning}" for flags, meaning in lines)
        advice = ". Add the line that fits:" if lines[1:] else ". If it fits, add:" * bool(lines)
        return f"{worded(self.cause)}{advice}{listed}"


def _spelt(flags: Flags) -> str:
    """Flags that are ready to paste into the command, or keywords into the call."""
    if not is_command():
        return ", ".join(f"{name}={value!r}" for name, value in flags.items())
    words = []
    for name, value in flags.items():
        flag, text = "--" + name.replace("_", "-"), str(value)
        if value is False:
            words.append("--undirected" if name == "directed" else f"--no-{name}")
        elif value is True:
            words.append(flag)
        else:
            words.append(f"{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}")
    return " ".join(words)


def explored(
    read: Callable[[ReadOptions], T],
    options: ReadOptions,
    stand_in: Callable[[ReadOptions], object] | None = None,
    whole: bool = True,
) -> T:
    """What ``read`` gives, or a ``Doubt`` whose readings have been tried.

    A large input is not read again for that. A ``stand_in`` reads it instead, and unless that reads
    the ``whole``, an error may come from the cut, and so rules no reading out.
    """
    try:
        return read(options)
    except Doubt as raised:
        first = Doubt(raised.cause, raised.readings)  # with no traceback to hold what was read
    causes, trials = [first.cause], count()
    failures: list[str] = []

    def followed(doubt: Doubt, meant: str, given: Flags) -> Iterator[tuple[str, Flags]]:
        for meaning, more in doubt.readings.items():
            meaning, flags = f"{meant}; {meaning}" if meant else meaning, {**given, **more}
            tried = replace(options, **flags)
            if {**more, **given} != flags or tried == replace(options, **given):
                continue  # it would undo an earlier answer, or change nothing
            try:
                if next(trials) < MOST_TRIALS:
                    (stand_in or read)(tried)
            except InputError as error:
                further = error if isinstance(error, Doubt) else Doubt(error.args[0], {})
                found = list(followed(further, meaning, flags))
                if found:
                    causes.append(further.cause)
                elif whole:
                    failures.append(f"If {meaning}, then {further.cause}")
                yield from found or [(meaning, flags)] * (not whole)
            else:
                yield meaning, flags

    readings = dict(followed(first, "", {}))
    place = first.cause.partition(": ")[0] + ": "
    others = [f"Also, {cause}" for cause in dict.fromkeys(causes) if cause != first.cause][:3]
    others += failures[-1:] if len(readings) < 2 else []
    raise Doubt(".\n".join([first.cause, *(c.replace(place, "") for c in others)]), readings)


def empty(name: str) -> InputError:
    return InputError(f"{name} is empty: it has no vertices and no edges")


def check_not_empty(name: str, records: int, vertices: Sized | None) -> None:
    if not records and (vertices is None or not len(vertices)):
        raise empty(name)


def shown(value: object) -> str:
    """A value from the input, made short and printable for a message."""
    text = repr(value[:200] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 80 else text[:77] + "..."
