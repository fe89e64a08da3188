"""Checks on parameters. Each names the flag, which is also the keyword."""

from __future__ import annotations

import math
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
    real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not real >= least or (strictly and real == least) or (finite and math.isinf(real)):
        kind, relation = (
            "a finite number" if finite else "a number",
            "above" if strictly else "of at least",
        )
        raise InputError(f"{name} must be {kind} {relation} {least:g}, not {value!r}")
    return real
