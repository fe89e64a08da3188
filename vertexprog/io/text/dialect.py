"""How the lines of a text file divide into fields, and choosing that from the first lines.

A CSV library does the splitting: Python's for the first lines, Arrow's here and Spark's there. What
people type beyond CSV, such as comments, runs of blanks and a stray separator at the end of a line,
is first rewritten away by patterns that Arrow and Spark read alike. Every line keeps its number.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io.column_names import has_ends, is_source, is_target
from vertexprog.io.columns import SAMPLE_ROWS, position
from vertexprog.io.flags import SEPARATORS
from vertexprog.io.limits import TITLE_ROWS
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.spelling import CELL_ERROR, PADDING, is_number
from vertexprog.io.text.decoding import Head

BLANKS = " "  # as a separator: any run of spaces and tabs
MARKS = "\t;|,"  # the rarer a mark is inside values, the earlier
OPEN_QUOTE = "a quote is left open, or text follows it"
_QUOTED = '"[^"]*(?:""[^"]*)*"'
_MARK = "(?:\ufeff)?"  # files that are joined keep their byte-order marks
_NOTHING = r"[^\s\S]"

Line = tuple[int, str]  # with its number from 1
Rewrite = tuple[str, str]  # a pattern in which ^ and $ bound lines, and what replaces it


@dataclass(frozen=True)
class Dialect:
    separator: str
    comments: str = "#%"  # the characters that open a comment
    strays: str = ";,|"  # the characters that may trail a line; none if ids are as they are spelt
    width: int = 2  # the fields of a record
    header: str = ""  # a line to skip wherever it recurs

    @classmethod
    def of(cls, separator: str, options: ReadOptions) -> Dialect:
        comments = {None: "#%", "none": ""}.get(options.comments, options.comments or "")
        return cls(separator, comments, "" if options.ids == "text" else ";,|")

    @property
    def gap(self) -> str:
        return "[ \t]+" if self.separator == BLANKS else re.escape(self.separator)

    @property
    def comment(self) -> str:
        """How a comment opens."""
        marks = [*map(re.escape, self.comments), *["//(?: |$)"] * (self.comments == "#%")]
        return f"{_MARK}[ \t]*(?:{'|'.join(marks)})" if marks else _NOTHING

    @property
    def error(self) -> str:
        """How a row opens whose first cell is a spreadsheet's error value, and no comment."""
        return f"{CELL_ERROR}{self.gap}" if self.separator != BLANKS else _NOTHING

    @property
    def field(self) -> str:
        if self.separator == BLANKS:
            return f'(?:{_QUOTED}|[^" \t\n][^ \t\n]*)'
        return f'(?: *{_QUOTED} *|[^"{self.gap}\n][^{self.gap}\n]*|)'

    @property
    def filler(self) -> str:
        """A run of the characters that may follow a record."""
        return f"[ \t{re.escape(self.strays + self.separator)}]*"

    @property
    def skipping(self) -> Rewrite:
        """Leave a line blank unless it holds a record."""
        header = f"|{_MARK}{re.escape(self.header)}" if self.header else ""
        return f"^(?:({self.error}.*)|{self.comment}.*|{self.filler[:-1]}+{header})$", r"\1"

    def rewrites(self) -> list[Rewrite]:
        """What turns any sound text into plain CSV. A quoted value may span lines, and stays."""
        blanks, others = self.separator == BLANKS, min(self.width, 1000) - 1
        last = self.field.replace("\n]*|", "\n]*?|").replace("\n]*)", "\n]*?)")
        record = f"((?:{self.field}{self.gap}){{{others}}}{last}){self.filler}"
        remark = "(?:[ \t]#.*)?" * ("#" in self.comments)
        record = f"[ \t]*{record}{remark}" if blanks else record
        lines = f"{self.skipping[0]}|^{record}$", r"\1\2"
        if blanks:
            return [lines, (f"[ \t]*({_QUOTED}|[^ \t\n]+)", r" \1"), ("^ |[ \t]+$", "")]
        return [lines, (f"({_QUOTED})| *({self.gap}) *|^ +| +$", r"\1\2")]

    def cells(self, line: str, place: str) -> list[str]:
        """All the fields of one line."""
        try:
            return _trimmed(next(self._reader([line], strict=True), []))
        except csv.Error:
            raise InputError(f"{place}: {OPEN_QUOTE}, in {shown(line)}") from None

    def rows(self, lines: Sequence[Line]) -> Iterator[tuple[int, list[str]]]:
        """The records in the first lines, up to their last field that is not empty."""
        texts = (text.rstrip(" \t" + self.strays + self.separator) for _, text in lines)
        reader, at = self._reader(texts), 0
        with suppress(csv.Error):  # a huge field, which the reader of the whole file will judge
            for row in reader:
                yield lines[at][0], _trimmed(row)
                at = reader.line_num

    def _reader(self, lines: Iterable[str], strict: bool = False) -> Any:
        if self.separator == BLANKS:
            lines = (line.replace("\t", " ").strip(" ") for line in lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip(PADDING) for cell in cells]


def names_ends(row: Sequence[str], options: ReadOptions) -> bool:
    """Whether a row has names for both ends: the user's, or else the usual ones."""
    given = [
        c if isinstance(c, str) and position(c) is None else None
        for c in (options.src, options.dst)
    ]
    if given == [None, None]:
        return has_ends(row) and not any(map(is_number, row))
    return all(
        any(map(usual, row)) if name is None else name.casefold() in map(str.casefold, row)
        for name, usual in zip(given, (is_source, is_target), strict=True)
    )


def sniffed(head: Head) -> tuple[Dialect, list[Line], int]:
    """The dialect, the first lines that are no comments, and the line of a ``sep=;``, if any."""
    options, declared = head.options, 0
    separator = SEPARATORS.get(options.separator or "", options.separator)
    separator = separator or {"tsv": "\t", "spaces": BLANKS}.get(options.format or "")
    plain = Dialect.of(BLANKS, options)
    comment, error = re.compile(plain.comment), re.compile(f"{CELL_ERROR}[\t;|,]")
    content = (
        (number, text)
        for number, text in enumerate(head.lines, 1)
        if text.strip(" \t,;|") and (error.match(text) or not comment.match(text))
    )
    lines = list(islice(content, SAMPLE_ROWS))
    if lines and (excel := re.fullmatch(r'(?i)"?sep=(.)"?', lines[0][1])):
        separator, declared = separator or excel[1], lines.pop(0)[0]
    return Dialect.of(separator or _separator(head, lines[:200]), options), lines, declared


def _separator(head: Head, lines: Sequence[Line]) -> str:
    """A header that names both ends settles it, or else the rarest mark that splits most lines.

    Ids and prose may hold any mark. So another reading raises a doubt if its rows are sound too,
    and share as many vertices with each other.
    """
    options = head.options
    bare = [re.sub(r'(?<![^\s,;|])(?:"[^"]*")+| # .*', "q", t).rstrip(" ;,|") for _, t in lines]
    later = bare[min(len(bare) // 2, TITLE_ROWS) :]  # a title need not have the mark
    marks = [mark for mark in MARKS if 2 * sum(mark in line for line in later) >= len(later) > 0]
    marks += [mark for mark in MARKS if mark not in marks and bare and mark in bare[0]]
    rows = {m: [row for _, row in Dialect.of(m, options).rows(lines)] for m in (*marks, BLANKS)}
    for mark, table in rows.items():
        for at, row in enumerate(table[:TITLE_ROWS]):
            below = {len(other) for other in table[at + 1 :]}
            prose = mark == BLANKS and any(other in bare[at] for other in marks)
            fits = below <= {len(row)} or (mark != BLANKS and max(below) > 1)
            if fits and not prose and names_ends(row, options):
                return mark
    marks = [mark for mark in marks if 2 * sum(mark in line for line in later) >= len(later)]
    words = [word for row in rows[BLANKS][-len(later) :] for word in row]
    if not marks or (marks == ["\t"] and all(map(is_number, words)) and _is_even(rows[BLANKS])):
        return BLANKS
    stated = "csv" in (head.suffix, options.format) or head.suffix == "tsv"
    sound = [mark for mark in (*marks, BLANKS) if _is_sound(rows[mark], mark)]
    sound = [mark for mark in sound if mark != BLANKS or options.format != "csv"]
    if not sound or sound[0] == "\t":
        return (sound or marks)[0]
    usual, ends = sound[0], {mark: [row[:2] for row in rows[mark]] for mark in sound}
    links = {mark: sum(map(len, ends[mark])) - len({*chain(*ends[mark])}) for mark in sound}
    for rival in sound[1:]:
        inside = [cell for row in rows[usual] for cell in row if rival in cell]
        weights = all(is_number(cell) for row in rows[rival][1:] for cell in row[2:3])
        likely = not stated and links[rival] and weights if rival == BLANKS else True
        if likely and links[rival] >= links[usual] and not all(map(is_number, inside)):
            names = {value: name for name, value in SEPARATORS.items()}
            raise Doubt(
                f"{head.place(lines[0][0])}: the fields may be split at {usual!r} or at {rival!r}",
                {
                    f"the ends are {shown(ends[mark][-1])}": {"separator": names.get(mark, mark)}
                    for mark in (usual, rival)
                },
            )
    return usual


def _is_even(rows: Sequence[Sequence[str]]) -> bool:
    return len({len(row) for row in rows[min(len(rows) // 2, TITLE_ROWS) :]}) == 1


def _is_sound(rows: Sequence[Sequence[str]], mark: str) -> bool:
    """Whether the later rows have two ends, and neither is a list of numbers or ends in a mark."""
    later = rows[min(len(rows) // 2, TITLE_ROWS) :]
    torn = re.compile(r"[0-9.]+([ \t][0-9.]+)+$|.*[;,|]$|[;,|]")
    whole = [len(row) > 1 and not any(map(torn.match, row[:2])) for row in later]
    return all(whole) if mark != BLANKS else all(whole) and _is_even(rows)
