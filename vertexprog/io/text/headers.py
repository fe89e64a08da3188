"""Finding the title and the header of a delimited file from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import dropwhile, islice

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io.columns import is_source, is_target, is_weight, lists_edges, position
from vertexprog.io.limits import TITLE_ROWS, shown
from vertexprog.io.text.cells import BLANKS, cells_of, is_number, is_run, split, unquoted
from vertexprog.io.text.counts import HEADED, Counts, count_lines, find_counts
from vertexprog.io.text.decoding import Head, decode
from vertexprog.io.text.separators import declared_in, find_separator, names_ends

_SAMPLE = 200  # rows that the choices rest on
_ROW_BYTES = 1 << 20
_QUANTITY = re.compile(r"[$€£~]?\s*[+-]?\.?[0-9][0-9.,\s]*(?:[eE][+-]?[0-9]+)?[^\W\d]{0,7}[%€]?")
_SLASHES = "the first lines open with // and are skipped as comments; --format edgelist keeps them"
_ENDS = (is_source, is_target)

Row = list[str]


@dataclass(frozen=True)
class TextTable:
    """The shape of a delimited file."""

    separator: str
    names: Row | None
    above: int  # lines before the records, as far as the last title or header line
    rows: list[Row]  # the first records
    place: str  # of the header, or else of the first record
    notes: tuple[str, ...] = ()
    counts: Counts | None = None
    indexed: bool = False  # the first column only numbers the rows

    @property
    def width(self) -> int:
        return len(self.rows[0] if self.names is None else self.names)

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows if index < len(row) and row[index]]

    def numeric(self, index: int) -> bool:
        """Whether a column has numbers, be they with a unit."""
        return any(_QUANTITY.fullmatch(cell.strip()) for cell in self.column(index))


def find_table(head: Head, options: ReadOptions) -> TextTable:
    lines = [(n, text) for n, text in islice(head.content(), _SAMPLE) if text.strip(" \t,;|")]
    declared = declared_in(lines[0][1]) if lines else None
    above = lines.pop(0)[0] if declared else 0
    notes: list[str] = []
    while lines[1:] and re.match("//( |$)", lines[0][1]) and not lists_edges(options):
        above = lines.pop(0)[0]
        notes = [_SLASHES]
    if not lines:
        raise head.nothing()
    for number, text in lines:
        if len(text) > _ROW_BYTES:
            raise InputError(f"{head.place(number)}: too long for a row of an edge list")
    numbers, texts = [number for number, _ in lines], [text for _, text in lines]
    separator = declared or find_separator(texts, options, notes)
    rows = [cells_of(text, separator) for text in texts]
    headed = options.format == HEADED

    def table(first: int, names: Row | None = None, titled: bool = False) -> TextTable:
        """The reading whose records start at row ``first``."""
        place = head.place(numbers[first - (names is not None)])
        title = [f"the text above {place} is skipped as a title"] * titled
        last = numbers[first - 1] if first else above
        return TextTable(separator, names, last, rows[first:], place, (*notes, *title))

    if counted := count_lines(texts, rows):
        place, text = head.place(numbers[0]), " ".join(texts[:counted])
        counts = find_counts(place, numbers[counted - 1], text, rows[counted:], shaped=False)
        if counts or headed:
            return replace(table(counted), counts=None if headed else counts)
    if named := _with_row_names(head, lines, separator, options):
        return named
    if _numbers_columns(rows, options):
        indexed = not rows[0][0]
        return replace(table(1, titled=not headed and not indexed), indexed=indexed)
    if (at := _usual_header(head, numbers, rows, options)) is not None:
        sure = any(is_number(cell) for row in rows[at + 1 :] for cell in row)
        records = [row for row in rows[at + 1 :] if row != rows[at]]
        by_name = options.src is not None and position(options.src) is None
        if not (sure or by_name or _fresh([rows[at][:2], *records])):
            notes.append(
                f"{head.place(numbers[at])} is read as a header, though a vertex has one of its "
                "names; if it is an edge, put the header src, dst above it"
            )
        titled = any(len(row) > 1 and (not sure or is_number(row[0])) for row in rows[:at])
        return table(at + 1, rows[at], titled)
    at = _titles(rows)
    place = head.place(numbers[at])
    if headed or _is_header(place, rows[at:], separator, options):
        return table(at + 1, rows[at], at > 0)
    for number in range(numbers[at] - 1, max(0, numbers[at] - TITLE_ROWS), -1):  # as from SNAP
        comment = decode(head.lines[number - 1][:_ROW_BYTES]).lstrip("#%/ \t")
        for names in (cells_of(comment, separator), re.split(r"[\s,;]+", comment.strip())):
            if len(names) == len(rows[at]) and names_ends(names, options):
                return replace(table(at), names=names, above=number, place=head.place(number))
    if not at and head.start[:1] not in b"#%" and _may_be_header(rows, separator, options):
        notes.append(
            f"the first row, {shown(texts[at])}, is read as an edge; pass --format {HEADED} if it "
            "is a header of names or column numbers, or --format edgelist if it is an edge"
        )
    counts = find_counts(place, numbers[at], texts[at], rows[at + 1 :], shaped=True)
    return replace(table(at, titled=at > 0), counts=counts)


def _numbers_columns(rows: list[Row], options: ReadOptions) -> bool:
    """Whether the first row is surely no edge, and names no column: ``,0,1`` as from pandas."""
    first, *below = rows
    indexed = first[:1] == [""]
    if not below or not first or not all(map(is_number, first[indexed:])):
        return False
    if options.format == HEADED:
        return True
    words = not any(is_number(cell) for row in below for cell in row[:2])
    sure = _labels_rows(below) if indexed else words and not lists_edges(options)
    return sure and len(first) > 1 + indexed and is_run(first[indexed:], starts=[0])


def _may_be_header(rows: list[Row], separator: str, options: ReadOptions) -> bool:
    """Whether a first row that is read as an edge is unlike the rest, or opens as 0,1 or V1,V2."""
    first, *below = rows
    if not below or len(first) < 2:
        return False
    if lists_edges(options):
        return _numbers_columns(rows, ReadOptions())
    if is_run(first, starts=[0]):
        # pandas seldom writes spaces, and many an edge list opens with 0 1 and goes on so.
        return separator != BLANKS or below[0][:2] not in (["0", "2"], ["1", "0"], ["1", "2"])
    stem = first[0][:-1]
    if is_run([cell.removeprefix(stem) for cell in first]):
        alike = re.compile(re.escape(stem) + "[0-9]+")
        return not any(alike.fullmatch(cell) for row in below for cell in row[:2])
    ends = [cell for row in below for cell in row[:2]]
    unlike = _above_numbers(rows) or (_stands_apart(rows) and len(set(ends)) < len(ends))
    return unlike and not any(map(is_number, first))


def _with_row_names(
    head: Head, lines: list[tuple[int, str]], separator: str, options: ReadOptions
) -> TextTable | None:
    """A table whose header has no cell for the first column, which names the rows, as from R."""
    for at, (number, text) in enumerate(lines[: min(TITLE_ROWS, len(lines) - 1)]):
        names = cells_of(text, separator)
        if any(map(is_number, names)):
            return None
        if len(names) < 2 or len(cells_of(lines[at + 1][1], separator)) != len(names) + 1:
            continue
        fields = [split(line, separator) or [] for _, line in lines[at + 1 :]]
        rows = [cells_of(line, separator) for _, line in lines[at + 1 :]]
        if any(len(row) <= len(names) for row in fields) or not _is_index(rows):
            return None
        usual, place = names_ends(names, options), head.place(number)
        first, second, third = (
            {(row[c].startswith('"'), is_number(unquoted(row[c]))) for row in fields}
            for c in range(3)
        )
        numbered = all(row[0].isdigit() for row in rows)
        padded = len(split(text, separator) or []) > len(names)  # the last column may be unnamed
        sure = not first & second and second == third and (usual or not at) and not padded
        linked = {row[1] for row in rows if row[2:]} & {row[2] for row in rows if row[2:]}
        if sure and (usual or (numbered and (linked or text.startswith('"')))):
            return TextTable(separator, ["", *names], number, rows, place)
        if not usual or not all(map(is_number, rows[0][:1])):
            return None
        if options.src is not None and position(options.src) is not None:
            return TextTable(separator, None, number, rows, place)
        raise InputError(
            f"{place}: the header has {len(names)} names for {len(names) + 1} columns; if the "
            "first column names the rows, pass --src 2 --dst 3, and if not, --src 1 --dst 2, each "
            "with --weight and a position, or with --unweighted"
        )
    return None


def _is_index(rows: list[Row]) -> bool:
    """Whether the first column has a value of its own for each row."""
    return len({row[0] for row in rows if row and row[0]}) == len(rows)


def _labels_rows(rows: list[Row]) -> bool:
    """Whether the first column may be an index, which repeats itself if frames were joined."""
    return _is_index(rows) or all(row and row[0].isdigit() for row in rows)


def _usual_header(
    head: Head, numbers: list[int], rows: list[Row], options: ReadOptions
) -> int | None:
    """The row that names both ends, if only a title stands above it."""
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if not names_ends(row, options):
            continue
        below = rows[index + 1 :]
        cells = [cell for other in rows if other is not row for cell in other]
        if all(len(cell) == 1 for cell in row) and not any(map(is_number, cells)):
            # u and v are as good for vertices as for columns
            if any(position(c) is None for c in (options.src, options.dst) if c is not None):
                return index
            if index or options.src is not None:
                return None
            if set(row) & set(cells):
                raise _header_or_edge(head.place(numbers[0]), row)
        shape = [is_number(cell) for cell in below[0]] if below else []
        for earlier in range(index):
            adjoins = numbers[earlier] + index - earlier == numbers[index]
            alike = [is_number(cell) for cell in rows[earlier]] == shape
            if (alike if below else len(rows[earlier]) > 1) and (adjoins or any(shape)):
                if options.src is not None and position(options.src) is not None:
                    return None
                raise InputError(
                    f"{head.place(numbers[index])}: this looks like a header, but line "
                    f"{numbers[earlier]} above it looks like an edge; open a title with #, or pass "
                    "--src 1 --dst 2 if both are edges"
                )
        return index
    return None


def _titles(rows: list[Row]) -> int:
    """How many rows of words stand above a table of numbers, or above its header."""
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    count = 0
    while count < min(len(rows) - 1, TITLE_ROWS) and len(rows[count]) != width:
        if not rows[count] or not rows[count][0][:1].isalpha():
            return 0
        count += 1
    body = rows[count:]
    headed = len(body) > 1 and not any(map(is_number, body[0])) and any(map(is_number, body[1]))
    numbers = width > 1 and all(is_number(cell) for row in body for cell in row)
    return count if (headed and _fresh(body)) or numbers else 0


def _fresh(rows: list[Row]) -> bool:
    """Whether no value of the first row recurs below it."""
    return not (set(rows[0]) - {""}) & {cell for row in rows[1:] for cell in row}


def _stands_apart(rows: list[Row]) -> bool:
    """Whether no value of the first row recurs below it, even with other digits."""
    return _fresh([[re.sub(r"\d+", "0", cell) for cell in row] for row in rows])


def _above_numbers(rows: list[Row]) -> bool:
    """Whether a value of the first row has only numbers below it."""
    named = (at for at, name in enumerate(rows[0]) if name)
    columns = ([row[at] for row in rows[1:] if row[at:] and row[at]] for at in named)
    return any(values and all(map(is_number, values)) for values in columns)


def _names_ends_beside_numbers(place: str, first: Row, below: list[Row]) -> bool:
    """``source,target,2020`` is a header, unless vertices have those names."""
    found = ([at for at, c in enumerate(first) if c[1:] and usual(c)] for usual in _ENDS)
    ends = [columns[0] for columns in found if columns]
    ids = {row[at] for row in below for at in ends if at < len(row)}
    if len(ends) < 2 or ids & {first[at] for at in ends}:
        return False
    if ids and all(map(is_number, ids)):
        return True
    raise InputError(
        f"{place} may be a header or an edge. If it is a header, give --src {first[ends[0]]} "
        f"--dst {first[ends[1]]}; if it is an edge, put a header above it"
    )


def _is_header(place: str, rows: list[Row], separator: str, options: ReadOptions) -> bool:
    """Whether a first row without the usual names is a header all the same."""
    first, below = rows[0], rows[1:]
    flags = [c for c in (options.src, options.dst, options.weight) if c is not None]
    if len(first) < 2:
        return False
    if any(map(is_number, first)):
        named = first[not first[0] :]
        if named[:2] == ["0", "1"] and any(len(c) > 1 and is_weight(c) for c in named[2:]):
            return True  # a frame with numbered columns, and one added
        return _names_ends_beside_numbers(place, first, below)
    if any(position(choice) is None for choice in flags):
        return True
    names = list(dropwhile(lambda cell: not cell, first))
    if not first[0] and len(names) > 1 and all(names) and below and _labels_rows(below):
        return True  # above a row index, as from pandas
    if any(len(cell) > 1 and is_weight(cell) for cell in first[2:]):
        return True
    if _above_numbers(rows) and _fresh(rows):
        return True
    wordy = separator != BLANKS and options.src is None and all(len(cell) > 2 for cell in first)
    thirds = [row[2:] for row in rows]
    if len(first) == 3 and not (flags or options.unweighted) and _above_numbers(thirds):
        raise InputError(
            f"{place}: the weight {shown(first[2])} is not a number; if this row is a header, pass "
            f"--format {HEADED}"
        )
    if below and wordy and _stands_apart(rows):
        raise _header_or_edge(place, first)
    return False


def _header_or_edge(place: str, row: Row) -> InputError:
    return InputError(
        f"{place}: {shown(row)} may be a header or an edge; pass --src and --dst with the names "
        "if it is a header, or --src 1 --dst 2 if it is an edge"
    )
