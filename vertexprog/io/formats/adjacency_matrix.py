"""An adjacency matrix as delimited text, as pandas, R, NumPy and spreadsheets write it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

from vertexprog.errors import InputError
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats, matrices, spelling
from vertexprog.io.column_names import has_ends
from vertexprog.io.columns import says_edges
from vertexprog.io.files import File, only_file
from vertexprog.io.flags import SEPARATORS
from vertexprog.io.text.decoding import Head, text_lines
from vertexprog.io.text.dialect import BLANKS, MARKS, Dialect, Line
from vertexprog.io.text.other_formats import refuse_other_formats
from vertexprog.io.text.whole_file import check_marks

NAMES = (*matrices.NAMES, "csv", "tsv", "spaces")
_WIDE = 100  # columns, from which the values are left for the reader to judge
_SAMPLE = 200  # lines; a narrower matrix has fewer


def claim(head: Head) -> int:
    lines = _first_rows(head)
    if len(lines) < 2 or says_edges(head.options) or head.options.header is not None:
        return formats.NO
    with suppress(InputError):
        dialect = _dialect(head)
        width = len(dialect.cells(lines[len(lines) // 2], ""))
        if width >= _WIDE and not has_ends(dialect.cells(lines[0], "")):
            height = sum(_is_row(line, BLANKS) for line in head.lines)
            square = matrices.may_be(height, width, head.options)
            return formats.BY_SHAPE * (square if head.whole else height <= width)
        if head.whole and len(lines) < _SAMPLE:
            rows = list(_rows(head.name, enumerate(head.lines, 1), dialect, []))
            width = max(map(len, rows), default=0)
            filled = sum(len(r) == width and bool(re.search("[0-9]", "".join(r[1:]))) for r in rows)
            return formats.BY_SHAPE * (
                filled <= width + 1 and matrices.resembles(_numbers(rows, ","))
            )
    return formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    refuse_other_formats(head)
    file, options, dialect = only_file(files, "matrix"), head.options, _dialect(head)
    places: list[str] = []
    seen: dict = {}
    spellings: set[str] = set()
    for row in _rows(file.name, text_lines(file, options), dialect, places):
        for cell in set(row) - spellings:
            kinds = (kind for kind, mark in spelling.NUMERALS.items() if re.match(mark, cell))
            for kind in kinds if cell != "0" and spelling.is_number(cell) else ():
                seen.setdefault(kind, partial(str, places[-1]))
        spellings.update(row if len(spellings) < 1000 else ())
        if "decimal point" in seen or "decimal comma" in seen:
            break
    if not options.unweighted:
        check_marks(seen, dialect.separator, options)
    decimal, thousands, _ = spelling.marks_of(seen, dialect.separator, options)
    places.clear()
    rows = _rows(file.name, text_lines(file, options), dialect, places)
    numbers = _numbers(rows, decimal, thousands)
    edges = matrices.as_matrix(numbers, file.name, "matrix", options, places.__getitem__, True)
    if edges is None:
        raise InputError(
            f"{file.name}: the table is square, but is no adjacency matrix; if each row is an "
            "edge, choose its columns with --src, --dst and --weight"
        )
    return edges


def _numbers(rows: Iterable[list[str]], decimal: str, thousands: str = "") -> Iterator[list[str]]:
    """The rows with a decimal point, and no thousands mark, in each number."""
    other = thousands if decimal == "." else decimal
    marked = re.compile(f"[{re.escape(other + thousands)}]")
    for row in rows:
        cells = filter(marked.search, set(row))
        plain = {cell: str(spelling.as_number(cell, decimal, thousands)) for cell in cells}
        yield [plain.get(cell, cell) for cell in row] if plain else row


def _dialect(head: Head) -> Dialect:
    """The separator is the mark that the later lines all have. A title need not."""
    options, lines = head.options, _first_rows(head)
    if stated := options.separator or re.sub(r'(?i)^"?sep=(.)"?$|.*', r"\1", "".join(lines[:1])):
        return Dialect(SEPARATORS.get(stated, stated))
    later = [re.sub('"[^"]*"', "q", line).strip(" ") for line in lines[len(lines) // 2 :][:5]]
    for mark in MARKS:
        if all(mark in line for line in later):
            words = [word for line in later for word in line.split()]
            numbers = len(words) > len(later) and all(map(spelling.is_number, words[:50]))
            spaced = numbers and all(" " in line and ", " not in line for line in later)
            return Dialect(BLANKS if spaced else mark)  # aligned by tabs and spaces, or 0 1,5 2
    return Dialect(BLANKS)


def _first_rows(head: Head) -> list[str]:
    return list(islice((line for line in head.lines if _is_row(line, BLANKS)), _SAMPLE))


def _is_row(line: str, separator: str) -> bool:
    """A line of tabs is a vertex with no edges, and ``#N/A`` is a blank and no comment."""
    if text := line.lstrip(" \t"):
        return text[0] not in "#%" or text.startswith("#N/A")
    return separator in line and separator != BLANKS


def _rows(
    name: str, lines: Iterable[Line], dialect: Dialect, places: list[str]
) -> Iterator[list[str]]:
    """The cells of each line. Its place goes to ``places``."""
    for number, line in lines:
        if _is_row(line, dialect.separator) and not re.match('(?i)"?sep=', line):
            places.append(f"{name}, line {number}")
            yield dialect.cells(line, places[-1])
