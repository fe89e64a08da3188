"""The limits on input, and the refusals that every reader words alike."""

from __future__ import annotations

import math
from collections.abc import Sized

from vertexprog.errors import InputError

LINE_BYTES = 128 << 20  # a METIS line lists all the neighbours of a hub
HEAD_LINES = 10_000  # the first record must come within these
TITLE_ROWS = 30  # that may stand above a header or a matrix
ISOLATED_VERTICES = 50_000_000  # that a header may declare beyond two for each edge
EXACT_INTEGER = 2**53


def empty(name: str) -> InputError:
    return InputError(f"{name} is empty: it has no vertices and no edges")


def check_not_empty(name: str, records: int, vertices: Sized | None) -> None:
    if not records and (vertices is None or not len(vertices)):
        raise empty(name)


def check_declared(vertices: int, records: int, place: str) -> None:
    """Refuse a vertex count that the edges cannot justify, before anything is allocated for it."""
    if vertices > 2 * records + ISOLATED_VERTICES:
        raise InputError(
            f"{place}: {vertices:,} vertices are declared for {records:,} edges; the limit is two "
            f"for each edge plus {ISOLATED_VERTICES:,}"
        )


def weight_fault(weight: object) -> str | None:
    """What is wrong with a weight given as a Python number, if anything."""
    if weight is None:
        return "the weight is missing"
    if isinstance(weight, bool) or not isinstance(weight, int | float):
        return f"the weight {shown(weight)} is not a number"
    if isinstance(weight, float) and not math.isfinite(weight):
        return f"the weight {weight} is not finite"
    if weight < 0:
        return f"the weight {weight} is negative"
    if isinstance(weight, int) and weight > EXACT_INTEGER:
        return f"the integer weight {weight} is above 2^53, where sums stop being exact"
    return None


def shown(value: object) -> str:
    """A value from the input, made short and printable for a message."""
    text = repr(value[:200] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 80 else text[:77] + "..."
