"""The limits on the size of an input. Those on how far it may expand are in ``archives``."""

from __future__ import annotations

from vertexprog.errors import InputError

LINE_BYTES = 128 << 20  # a METIS line lists all the neighbours of a hub
HEAD_LINES = 10_000  # the first record must come within these
TITLE_ROWS = 30  # that may stand above a header or a matrix
ISOLATED_VERTICES = 50_000_000  # that a header may declare beyond two for each edge
EXACT_INTEGER = 2**53


def check_declared(vertices: int, records: int, place: str) -> None:
    """Refuse a vertex count that the edges cannot justify, before anything is allocated for it."""
    if vertices > 2 * records + ISOLATED_VERTICES:
        raise InputError(
            f"{place}: {vertices:,} vertices are declared for {records:,} edges; the limit is two "
            f"for each edge plus {ISOLATED_VERTICES:,}"
        )
