"""The doubts that only a whole file can raise or settle, judged alike here and on Spark.

Any text makes an id, so a mark for a missing value or a stray separator would change the graph
unseen. Each distinct id is therefore looked at once, after the reading.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Protocol

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io import limits, spelling
from vertexprog.io.refusals import Doubt, Flags, explored, shown
from vertexprog.io.row_rules import NO_EDGE
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.headers import header_or_edge
from vertexprog.io.text.layout import TextLayout

FEW = 50  # ids
_AS_TEXT: dict[str, Flags] = {"each id is as it is spelt": {"ids": "text"}}
_TOTAL = "^(?i:(grand |sub)?(totals?|totale|totaal|totalt|sum|summe|somme|suma|gesamt|итого)):?$"
_SUMMARY = "^(?i:average|avg|mean|median|min|max|count|mittel(wert)?|moyenne|media|promedio):?$"
_PADDED_NUMBER = r"^(\+[0-9]+|-?0[0-9]+|-?[0-9]+\.0*)$"
_STOP = "[.:]$"
_ODD = {
    r"^[0-9](\.[0-9]+)?[eE]\+[0-9]+$": "is a number with an exponent, which may have been rounded",
    "[,;|]$": "ends with a separator",
    "^[0-9]+ *[,;|] *[0-9]+ *[,;|]|^[0-9]+ *[;|] *[0-9]+$": "may be several ids",
    "^(:?[-=]{2,}:?|:-:?|-:)$": "may draw a rule in a table",
    " #[^0-9 ]| # [^0-9]| // ": "may hold a comment",
    r'\\.*"$': "may have had a backslash before a quote, as Spark writes without escape='\"'",
}


class TextIds(Protocol):
    """The distinct ids of a graph."""

    def count(self) -> int: ...

    def matching(self, pattern: str, most: int) -> list[str]:
        """The least ids in which a pattern is found."""

    def twins(self, rewrite: tuple[str, str], lower: bool) -> tuple[str, str] | None:
        """Two ids that are the same after a rewrite, and if asked, in ``lower`` case."""


@dataclass(frozen=True)
class Findings:
    """What a reader has found in the whole input."""

    rows: int
    seen: Mapping[str, Callable[[], str]]  # for each kind of line, the place of the first
    ids: TextIds | None  # None if they are integers
    last: Callable[[], Sequence[str]]  # the ends of the last row


def check_whole_file(head: Head, layout: TextLayout, found: Findings) -> list[str]:
    """Refuse what is in doubt, or breaks the header's promise. Returns the remarks that are left.

    The kinds in ``seen`` are the ``NUMERALS``, a "lookalike" comment, and a row in which an end of
    the first "recurs".
    """
    promised, rows = layout.records, found.rows
    if promised is not None and (rows < promised or (layout.exact and rows > promised)):
        cause = "it may be truncated" if rows < promised else "it may be two files joined"
        way_out = "" if layout.exact else " (delete that line if the cut is intended)"
        raise InputError(
            f"{layout.promise}: the header promises {promised:,} entries, but the file has "
            f"{rows:,}; {cause}{way_out}"
        )
    if layout.vertices is not None:
        limits.check_declared(layout.vertices, rows, layout.promise)
    ids = _Ids(head, found.ids, found.last) if found.ids else None
    explored(partial(_check, head, layout, found, ids), head.options)
    return ids.remarks() if ids and head.options.ids != "text" else []


def check_marks(
    seen: Mapping[str, Callable[[], str]], separator: str, options: ReadOptions
) -> None:
    if not spelling.marks_of(seen, separator, options)[2]:
        kind, mark = ("point", ".") if "either point" in seen else ("comma", ",")
        raise Doubt(
            f"{seen[f'either {kind}']()}: the {kind} in this weight may mark decimals or thousands",
            {
                f"1{mark}200 is less than 2": {"decimal": mark},
                f"1{mark}200 is 1200": {"thousands": mark},
            },
        )


def _check(
    head: Head, layout: TextLayout, found: Findings, ids: _Ids | None, options: ReadOptions
) -> None:
    seen = found.seen
    if layout.first and "recurs" not in seen and options.header is None:
        numbers = (n for n, line in head.content() if n > layout.above)
        raise header_or_edge(head.place(next(numbers, 1)), list(layout.first))
    opens_with_id = 0 in (layout.columns.src, layout.columns.dst)
    likely_edge = found.ids or not opens_with_id or not (found.rows or layout.vertex_file)
    if "lookalike" in seen and likely_edge and options.comments is None:
        readings = {"it is an edge": {"comments": "none"}, "it is a comment": {"comments": "#%"}}
        raise Doubt(f"{seen['lookalike']()}: this line may be a comment or an edge", readings)
    check_marks(seen, layout.dialect.separator, options)
    if ids:
        ids.check(options)


class _Ids:
    """The questions about text ids. Each is put to the ids once, since on Spark it costs a job."""

    def __init__(self, head: Head, ids: TextIds, last: Callable[[], Sequence[str]]) -> None:
        self._head, self._last, self._count = head, cache(last), ids.count
        self._matching, self._twins = cache(partial(ids.matching, most=FEW)), cache(ids.twins)

    def _place(self, vertex: str) -> str:
        """The first line with an id, if that is in the head."""
        cell = re.compile(rf"(?<![^\s,;|\"]){re.escape(vertex)}(?![^\s,;|\"])")
        numbers = (n for n, line in enumerate(self._head.lines, 1) if cell.search(line))
        return next(map(self._head.place, numbers), self._head.name)

    def _words(self) -> list[str]:
        """The ids that are no numbers, if nearly all are."""
        words = self._matching("[^0-9.-]")
        return words if len(words) < FEW and self._count() >= 2.5 * len(words) else []

    def check(self, options: ReadOptions) -> None:
        odd = self._matching("|".join((spelling.MISSING, _TOTAL, _PADDED_NUMBER, _STOP, *_ODD)))
        if options.skip_footer is None and (self._words() or (odd and self._matching(_TOTAL))):
            self._check_footer()
        if not odd:
            return
        for vertex in self._matching(spelling.MISSING) if options.missing_end is None else ():
            cause = f"{self._place(vertex)}: {shown(vertex)} may stand for a missing end"
            raise Doubt(cause, {**NO_EDGE, "it is a vertex": {"missing_end": "id"}})
        if options.ids is not None:
            return
        as_numbers = {"numbers are compared by their value": {"ids": "numbers"}}
        if self._matching(_PADDED_NUMBER) and (pair := self._twins(spelling.ZEROS, False)):
            cause = f"{self._place(pair[0])}: {pair[0]!r} and {pair[1]!r} spell the same number"
            raise Doubt(cause, as_numbers | _AS_TEXT)
        if self._matching(_STOP) and (pair := self._twins((_STOP, ""), False)):
            cause = f"{shown(pair[0])} and {shown(pair[1])} may be one vertex; if so, mend the file"
            raise Doubt(f"{self._place(pair[1])}: {cause}", _AS_TEXT)
        for pattern, doubt in _ODD.items():
            for vertex in self._matching(pattern):
                cause = (
                    f"{self._place(vertex)}: the id {shown(vertex)} {doubt}; if so, mend the file"
                )
                raise Doubt(cause, _AS_TEXT)

    def _check_footer(self) -> None:
        ends, words, totals = self._last(), self._words(), self._matching(_TOTAL)
        totals = totals and totals + self._matching(_SUMMARY)
        if (len(words) == 2 and set(ends) == set(words)) or set(ends) & set(totals):
            readings = {"it is a footer": {"skip_footer": 1}, "it is an edge": {"skip_footer": 0}}
            if totals[1:]:
                readings[f"the last {len(totals)} rows are a footer"] = {"skip_footer": len(totals)}
            cause = f"the last row, {shown(list(ends))}, may be no edge"
            raise Doubt(f"{self._place(ends[0])}: {cause}", readings)

    def remarks(self) -> list[str]:
        notes = []
        if pair := self._twins(("[ \xa0]+", ""), True):
            names = f"{shown(pair[0])} and {shown(pair[1])}"
            notes.append(f"ids that differ only in case or in spaces, such as {names}, stay apart")
        if (words := self._words()) and self._count() >= 10 * len(words):
            notes.append(f"the ids are read as text, because of {shown(words[:5])}")
        return notes
