"""First rows that state the numbers of vertices and edges, as OR-Library and many courses write.

The head of a file shows whether its ids fit the number of vertices. Only the whole file shows
whether its rows match the number of edges, so the readers ask ``Counts`` after counting the rows.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from vertexprog.io.refusals import Doubt, Flags

DOZENS = 24  # rows, from which a count that comes true is no coincidence
_COUNTS = re.compile(r"[1-9][0-9]{0,17}(?:[ \t,;|]+(?:0|[1-9][0-9]{0,17})){0,3}")


@dataclass(frozen=True)
class Counts:
    place: str
    line: int  # the last line that holds the counts
    numbers: tuple[int, ...]
    rows: tuple[int, ...]  # how many may follow if they are counts; empty if they do not say
    shaped: bool  # the row is as wide as an edge
    likely: bool = True  # unless the ids, or the order of the rows, speak for an edge
    stray: bool = False  # as an edge, it would end far beyond all the other ids

    @property
    def skipped(self) -> bool:
        """Whether the row is taken for counts at first, so that few files are read twice."""
        return self.likely or not self.shaped

    def was_right(self, read: int) -> bool:
        """Whether that first reading stands, given the rows that it gave."""
        rows = read - (not self.skipped)
        true = rows in self.rows or not self.rows
        if true and (not self.shaped or (rows >= DOZENS and self.likely)):
            return True
        if not true and self.shaped and not (self.stray and rows >= DOZENS):
            return not self.skipped
        readings: dict[str, Flags] = {"it is no edge": {"skip_rows": self.line}}
        readings |= {"it is an edge": {"header": False}} if self.shaped else {}
        cause = "may be an edge, or may count the vertices and the edges"
        if not true:
            cause = f"seems to promise {self.rows[0]:,} rows, but there are {rows:,}"
        raise Doubt(f"{self.place}: '{' '.join(map(str, self.numbers))}' {cause}", readings)


def count_lines(texts: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    """How many first rows hold only integers, and are not as wide as all the rows below."""
    for count in range(1, min(len(rows), 4)):
        if not _COUNTS.fullmatch(texts[count - 1].strip(" \t,;|")):
            break
        widths = {len(row) for row in rows[count:]}
        if len(widths) == 1 and min(widths) > 1:
            return count if all(len(row) not in widths for row in rows[:count]) else 0
    return 0


def find_counts(
    place: str, line: int, text: str, below: Sequence[Sequence[str]], shaped: bool
) -> Counts | None:
    """The counts in ``text``, if the ids in the first rows ``below`` it agree with them."""
    if not below or not _COUNTS.fullmatch(text.strip(" \t,;|")):
        return None
    numbers = tuple(map(int, re.findall("[0-9]+", text)))
    # The ends come first, unless an arrow stands between them.
    ids = {cell for row in below for cell in [c for c in row if re.search(r"\w", c)][:2]}
    integers = [int(cell) for cell in ids if re.fullmatch("[0-9]{1,18}", cell)]

    def holds(vertices: int) -> bool:
        return len(ids) <= vertices and max(integers, default=0) <= vertices

    if len(numbers) == 1:
        return Counts(place, line, numbers, () if holds(numbers[0]) else numbers, shaped)
    first, second, *rest = numbers
    pairs = [(first, second), (second, first)]
    if rest and first == second:  # the size line of a matrix
        pairs.insert(0, (first, rest[0]))
    rows = [edges for vertices, edges in pairs if holds(vertices)]
    if not rows:  # but ids with gaps may exceed the number of vertices
        gapped = len(ids) == first or (len(ids) < first and second >= DOZENS)
        return (
            Counts(place, line, numbers, (second,), shaped, len(ids) == first) if gapped else None
        )
    if holds(first) and second > 1:
        rows.append(2 * second)  # each edge in both directions
    # A path or a tree that is listed from its last vertex down opens with 29 28, above 28 rows.
    starts = [int(row[0]) for row in below if row and re.fullmatch("[0-9]{1,18}", row[0])]
    falling = len(starts) > 1 and starts == sorted(starts, reverse=True)
    likely = not (falling and abs(first - second) <= 1)
    return Counts(
        place, line, numbers, tuple(rows), shaped, likely, holds(first) and second > 1.25 * first
    )
