"""Finding the title, the header and the first record of a delimited file."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

from vertexprog.errors import InputError
from vertexprog.io.column_names import has_ends, has_usual_ends, is_weight, words_of
from vertexprog.io.columns import position
from vertexprog.io.limits import TITLE_ROWS
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.spelling import is_number, is_run
from vertexprog.io.text.count_rows import Counts, count_lines, find_counts
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.dialect import BLANKS, Dialect, names_ends, sniffed

Row = list[str]


@dataclass(frozen=True)
class TextTable:
    """The shape of a delimited file."""

    dialect: Dialect
    names: Row | None
    above: int  # lines before the records, as far as the last title or header line
    rows: list[Row]  # the first records
    place: str  # of the header, or else of the first record
    counts: Counts | None = None
    unsure: bool = False  # the first record may be a header, unless one of its ends recurs

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows if index < len(row) and row[index]]


def header_or_edge(place: str, row: Row) -> Doubt:
    readings = {"it is a header": {"header": True}, "it is an edge": {"header": False}}
    return Doubt(f"{place}: {shown(row)} may be a header or an edge", readings)


class _Top:
    """The first rows of a file."""

    def __init__(self, head: Head) -> None:
        self.head, self.options = head, head.options
        self.dialect, lines, self.declared = sniffed(head)
        numbered = [(number, row) for number, row in self.dialect.rows(lines) if any(row)]
        if not numbered:
            raise _nothing(head, lines)
        self.numbers, self.rows = [n for n, _ in numbered], [row for _, row in numbered]
        self.texts = [head.lines[number - 1] for number in self.numbers]
        if self.dialect.separator == BLANKS and "#" in self.dialect.comments:
            self.rows = _without_remarks(self.rows)

    def place(self, row: int) -> str:
        return self.head.place(self.numbers[row])

    def table(self, first: int, names: Row | None = None) -> TextTable:
        """The reading whose records start at row ``first``, below any header."""
        place, header = self.place(first - (names is not None)), self.texts[first - 1]
        if (
            names
            and self.rows[first:]
            and all(re.fullmatch("[-=:+]*", c) for c in self.rows[first])
        ):
            first += 1  # a rule
        rows = self.rows[first:]
        width = len(names or rows[0])
        if names is None and self.dialect.separator != BLANKS:  # its last fields may be blank
            fields = self.texts[first].count(self.dialect.separator) + 1
            width = max(width, min(fields, max(map(len, rows))))
        # Where vertices are letters, a later "u v" is an edge.
        repeats = names is not None and (len(names) > 2 or max(map(len, names)) > 1)
        dialect = replace(self.dialect, width=width, header=header * repeats)
        rows = [row for row in rows if not repeats or row != names]
        above = self.numbers[first - 1] if first else self.declared
        return TextTable(dialect, names, above, rows, place)


def find_table(head: Head) -> TextTable:
    top, options = _Top(head), head.options
    rows = top.rows
    if options.header is False:
        return top.table(0)
    if counted := count_lines(top.texts, rows):
        text, line = " ".join(top.texts[:counted]), top.numbers[counted - 1]
        counts = find_counts(top.place(0), line, text, rows[counted:], shaped=False)
        if counts or options.header:
            return replace(top.table(counted), counts=None if options.header else counts)
    if (at := _named_header(top)) is None:
        at = _titles(rows)
        if not at and (table := _with_row_names(top, 0)):
            return table
        if not options.header and not _is_header(top, at):
            return _unheaded(top, at)
    names, below = rows[at], rows[at + 1 :]
    if table := _with_row_names(top, at):
        return table
    if below and all(map(is_number, names)):
        return top.table(at + 1)
    if names[0] == "" and is_run(names[1:], starts=[0]) and len(names) < 5:  # as from pandas
        names = ["", "src", "dst", "weight"][: len(names)]
    return top.table(at + 1, names)


def _nothing(head: Head, lines: list[tuple[int, str]]) -> InputError:
    if lines:
        return InputError(f"{head.place(lines[0][0])}: {shown(lines[0][1])} is no row of a table")
    for number, line in enumerate(head.lines, 1):
        if re.fullmatch(r"\s*[#%][^\s#%,;|]+([\t,;|].+| \S+( [0-9.]+)?)", line[:600]):
            cause = "there are only comments, and this one has the shape of an edge"
            return Doubt(f"{head.place(number)}: {cause}", {"they are edges": {"comments": "none"}})
    return head.nothing()


def _without_remarks(rows: list[Row]) -> list[Row]:
    """A word with # after the two ends opens a comment, unless every row has such a value there."""
    cuts = [next((at for at, c in enumerate(row) if at > 1 and c[:1] == "#"), None) for row in rows]
    later = list(zip(rows, cuts, strict=True))[len(rows) > 1 :]
    alike = len({cut for _, cut in later}) == 1 == len({len(row) for row in rows})
    if alike and all(cut and row[cut] != "#" for row, cut in later):
        return rows
    return [row[:cut] for row, cut in zip(rows, cuts, strict=True)]


def _named_header(top: _Top) -> int | None:
    """The row that names both ends, if only a title stands above it."""
    rows, options = top.rows, top.options
    at = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if names_ends(row, options)), None)
    if at is None:
        return None
    row, below = rows[at], [other for other in rows[at + 1 :] if other != rows[at]]
    stated = options.header or _chooses_by_name(top)
    usual = has_usual_ends(row)
    shape = [is_number(cell) for cell in below[0]] if below else []
    for earlier in range(at):
        adjoins = top.numbers[earlier] + at - earlier == top.numbers[at]
        alike = [is_number(cell) for cell in rows[earlier]] == shape
        if (alike if below else len(rows[earlier]) > 1) and (adjoins or any(shape)):
            if options.header:
                return None
            if not stated and (not usual or _recurs(row, rows) or max(map(len, row)) == 1):
                return None
            cause = f"this looks like a header, but line {top.numbers[earlier]} like an edge"
            readings = {
                "a title stands above the header": {"skip_rows": top.numbers[at] - 1},
                "both are edges": {"header": False},
            }
            raise Doubt(f"{top.place(at)}: {cause}", readings)
    if stated or (usual and any(map(is_weight, row))) or _above_numbers([row, *below]):
        return at
    stems = {words_of(cell)[:-1] for cell in row} - {()}
    if _recurs(row, below) or any(words_of(c)[:-1] in stems for other in below for c in other[:2]):
        if usual and _recurs(row, below) and not stems:
            raise header_or_edge(top.place(at), row)
        return at if usual and not _recurs(row, below) and not row[0][-1:].isdigit() else None
    if not usual and re.fullmatch("(?i)[^vx]1", row[0]):  # a1 and a2 are as good for vertices
        raise header_or_edge(top.place(at), row)
    return at


def _chooses_by_name(top: _Top) -> bool:
    choices = top.options.src, top.options.dst, top.options.weight
    return any(choice is not None and position(choice) is None for choice in choices)


def _recurs(row: Row, others: list[Row]) -> bool:
    """Whether one of the first two values of a row is in another."""
    ends = set([cell for cell in row if cell][:2])
    return any(not ends.isdisjoint(other) for other in others if other != row)


def _above_numbers(rows: list[Row]) -> bool:
    """Whether a word of the first row has only numbers below it."""
    words = (at for at, name in enumerate(rows[0]) if name and not is_number(name))
    columns = ([row[at] for row in rows[1:] if row[at:] and row[at]] for at in words)
    return any(values and all(map(is_number, values)) for values in columns)


def _titles(rows: list[Row]) -> int:
    """How many rows of words stand above a table of numbers, or above its header."""
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    count = 0
    while count < min(len(rows) - 1, TITLE_ROWS) and len(rows[count]) != width:
        if not rows[count][0][:1].isalpha():
            return 0
        count += 1
    body = rows[count:]
    headed = _above_numbers(body) and not _recurs(body[0], body)
    numbers = width > 1 and all(is_number(cell) for row in body for cell in row)
    row_names = count == 1 and len(rows[0]) == width - 1 > 1 and is_run([row[0] for row in body])
    return count if (headed or numbers) and not row_names else 0


def _is_header(top: _Top, at: int) -> bool:
    """Whether a first row that does not name the ends is a header all the same."""
    first, *below = rows = top.rows[at:]
    if len(first) < 2:
        return False
    if _chooses_by_name(top):
        return not any(map(is_number, first)) or any(map(is_weight, first))
    names = first[next(column for column, cell in enumerate(first) if cell) :]
    if top.dialect.separator == BLANKS and below and len(first) > max(map(len, below)):
        return False
    if any(c[1:] and is_weight(c) and not _recurs([c], below) for c in first[2:]):
        return True
    if first[0] == "" and below and (is_run(names, starts=[0]) or not any(map(is_number, names))):
        return len(names) > 1  # above a row index, as from pandas
    if is_run(first, starts=[0]) and below and top.options.format != "edgelist":
        columns = ([row[at] for row in below if row[at:]] for at in range(len(first)))
        if any(column and not any(map(is_number, column)) for column in columns):
            return True  # column numbers above words
        decimals = all(not row[2].isdigit() for row in below if row[2:])
        if first[3:] or (first[2:] and decimals and top.dialect.separator != BLANKS):
            raise header_or_edge(top.place(at), first)
    if not _above_numbers(rows):
        return False
    if any(map(is_number, first[:2])):
        titled = first[0].istitle() and first[0][2:] and _above_numbers([row[:1] for row in rows])
        if titled and top.options.format != "edgelist":  # as in Graph 1
            raise header_or_edge(top.place(at), first)
        return False
    if _recurs(first, below):
        if any(map(is_number, first)):
            return False
        raise header_or_edge(top.place(at), first)
    return True


def _with_row_names(top: _Top, at: int) -> TextTable | None:
    """A table whose header has no cell for the first column, which names the rows, as from R."""
    names, *rows = top.rows[at:]
    if len(names) < 2 or not rows or any(map(is_number, names)):
        return None
    if max(map(len, rows)) != len(names) + 1 or len({row[0] for row in rows}) < len(rows):
        return None
    options, table = top.options, top.table(at + 1, ["", *names])
    quoted = all(text.startswith('"') for text in top.texts[at:])
    words = is_run(table.column(0)) and not any(map(is_number, table.column(1)))
    if (quoted and all(row[0].isdigit() for row in rows)) or words or _chooses_by_name(top):
        return table
    if not has_ends(names) or not is_number(rows[0][0]):
        return None
    if position(options.src) is not None:
        return replace(table, names=None)
    readings = {
        "the first column names the rows": {"src": names[0], "dst": names[1]},
        "the last column has no name": {"src": 1, "dst": 2},
    }
    cause = f"the header has {len(names)} names for {len(names) + 1} columns"
    raise Doubt(f"{table.place}: {cause}", readings)


def _unheaded(top: _Top, at: int) -> TextTable:
    """The table whose first row is a record, unless the rest of the file shows otherwise."""
    (first, *below), table, options = top.rows[at:], top.table(at), top.options
    for number in range(top.numbers[at] - 1, max(0, top.numbers[at] - TITLE_ROWS), -1):  # SNAP's
        comment = top.head.lines[number - 1][:10_000].lstrip("#%/ \t")
        for names in (comment.split(top.dialect.separator), re.split(r"[\s,;]+", comment.strip())):
            if len(names) == len(first) and names_ends(names, options):
                names = [name.strip() for name in names]
                return replace(table, names=names, above=number, place=top.head.place(number))
    if options.format == "edgelist" or not below:
        return table
    if options.skip_rows is None and (
        counts := find_counts(table.place, top.numbers[at], top.texts[at], below, shaped=True)
    ):
        return replace(top.table(at + counts.skipped), counts=counts)
    ends = [cell for row in below for cell in row[:2]]
    if is_run(first):
        unsure = not any(map(is_number, ends)) or (
            first[0] == "0" and top.dialect.separator != BLANKS
        )
    else:
        forms = {re.sub(r"\d+", "0", cell) for cell in ends}
        apart = not any(is_number(c) or re.sub(r"\d+", "0", c) in forms for c in first[:2])
        years = all(re.fullmatch("(1[89]|20)[0-9]{2}", c) for c in first[2:] if is_number(c))
        wordy = min(map(len, first[:2])) > 2 and top.dialect.separator != BLANKS
        unsure = apart and (has_ends(first) or (years and (wordy or len(set(ends)) < len(ends))))
    return replace(table, unsure=unsure and not _recurs(first, below))
