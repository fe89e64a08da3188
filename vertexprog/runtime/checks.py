"""Checks on parameters. Each names the flag, which is also the keyword."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

from vertexprog.errors import InputError


def whole(name: str, value: Any, least: int, most: int = 2**63 - 1) -> int:
    """``value`` as an int in a range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limits = (
            f"of at least {least}"
            if most == 2**63 - 1 and least >= 0
            else f"from {least} to {most}"
        )
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def number(
    name: str, value: Any, least: float, strictly: bool = False, finite: bool = True
) -> float:
    """``value`` as a float that is at least ``least``, or ``strictly`` above it."""
    real = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            real = float(value)
    if not real >= least or (strictly and real == least) or (finite and math.isinf(real)):
        kind, relation = (
            "a finite number" if finite else "a number",
            "above" if strictly else "of at least",
        )
        raise InputError(f"{name} must be {kind} {relation} {least:g}, not {value!r}")
    return real


def switch(name: str, value: Any) -> bool:
    """``value`` as a bool. Text is refused, since "no" would be true."""
    if value not in (True, False, None):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def path(name: str, value: Any) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{name} must be a path, not {value!r}")
    return os.fsdecode(value)


def apart(paths: dict[str, str | None]) -> None:
    """Refuse two outputs that are one place, however it is spelt."""
    seen: dict[str, str] = {}
    for name, given in paths.items():
        if given is not None:
            place = os.path.realpath(given.removeprefix("file:"))
            if seen.setdefault(place, name) != name:
                raise InputError(f"{seen[place]} and {name} must be different paths")
