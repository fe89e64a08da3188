"""An Excel workbook. openpyxl reads the sheet, which then goes by the rules of CSV."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from vertexprog.errors import InputError
from vertexprog.io import formats
from vertexprog.io.archives import ZIP, opened_zip, seekable
from vertexprog.io.column_names import has_ends
from vertexprog.io.columns import position
from vertexprog.io.files import File, damage_named, only_file
from vertexprog.io.flags import OF_TEXT
from vertexprog.io.refusals import Doubt, empty, shown
from vertexprog.io.text.decoding import Head

NAMES = ("xlsx",)
TAKES = ("sheet", *(name for name in OF_TEXT if name not in ("encoding", "separator")))
ROWS = 1 << 20  # as in Excel
CELLS = 50_000_000  # blank ones too

Row = list[str]


def claim(head: Head) -> int:
    zipped = head.signature.startswith(ZIP)  # any other zip has been unpacked by now
    return formats.BY_CONTENT * (zipped and b".npy" not in head.signature[:200])


def count(files: Sequence[File], head: Head) -> int:
    """Roughly, at 120 bytes of XML a row."""
    with opened_zip(files[0]) as archive:
        return sum(member.file_size for member in archive.infolist()) // 120


def as_csv(files: Sequence[File], choice: str | int | None) -> File:
    """The sheet that holds the graph, with a line for each row."""
    file = only_file(files, "spreadsheet")
    formulas, stale = _check_parts(file)
    with _workbook(file, values=True) as book:
        sheet = _likely_sheet(file, book) if choice is None else _sheet(file, book, choice)
        name = f"{file.name}, sheet {sheet.title!r}"
        rows, unset = [], set()
        for cells in _rows(sheet, name):
            rows.append(_fields(cells))
            unset |= {c.coordinate for c in cells if formulas and _is_unset(c, stale)}
    if unset:
        with _workbook(file, values=False) as book:
            for cell in (cell for cells in _rows(book[sheet.title], name) for cell in cells):
                if cell.data_type == "f" and cell.coordinate in unset:
                    raise InputError(
                        f"{name}, cell {cell.coordinate}: the formula has no stored result; open "
                        "the workbook in a spreadsheet program and save it"
                    )
    margin, width = _margin(rows), max(map(len, rows))
    _check_cells(name, len(rows) * width)
    lines = (",".join((row + [""] * (width - len(row)))[margin:]) + "\n" for row in rows)
    return File(name, "".join(lines).encode())


def _check_parts(file: File) -> tuple[bool, bool]:
    """Apply the limits. Returns whether there may be formulas, and whether they await a result."""
    from vertexprog.io.formats._xml import refuse_entities

    formulas = stale = False
    with opened_zip(file) as archive:
        if not any(re.search(r"workbook\d*\.xml$", name) for name in archive.namelist()):
            raise InputError(f"{file.name} is no .xlsx workbook: save the table as .xlsx or CSV")
        for member in archive.infolist():
            with archive.open(member) as stream:
                refuse_entities(stream, f"{file.name}, part {member.filename}")
                stream.seek(0)
                last = b""
                while chunk := stream.read(1 << 20):
                    formulas = formulas or bool(re.search(rb"[<:]f[\s/>]", last + chunk))
                    last = chunk[-2:]
                    if "workbook" in member.filename:
                        stale |= bool(re.search(rb"fullCalcOnLoad=.(1|true)", chunk))
    return formulas, stale


@contextmanager
def _workbook(file: File, values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    with damage_named(file.name), warnings.catch_warnings(), seekable(file) as stream:
        warnings.simplefilter("ignore")  # about styles and extensions that it would not save
        with closing(
            load_workbook(stream, read_only=True, data_only=values, keep_links=False)
        ) as book:
            yield book


def _sheet(file: File, book: Any, choice: str | int) -> Any:
    titles, at = [sheet.title for sheet in book.worksheets], position(choice)
    named = [title for title in titles if title.casefold() == str(choice).casefold()]
    if found := named or [title for number, title in enumerate(titles, 1) if number == at]:
        return book[found[0]]
    raise InputError(f"{file.name}: --sheet {choice} is none of the sheets {shown(titles)}")


def _likely_sheet(file: File, book: Any) -> Any:
    """The only sheet in use, or else the only one whose name or header tells of edges."""
    tops = {}
    for sheet in book.worksheets:
        filled = filter(None, map(_fields, _rows(sheet, f"{file.name}, sheet {sheet.title!r}")))
        if top := list(islice(filled, 30)):
            tops[sheet.title] = top
    if not tops:
        raise empty(file.name)
    headed = [title for title in tops if any(map(has_ends, tops[title]))]
    named = [t for t in headed or tops if re.fullmatch(r"(?i)\s*(edge|link|arc)s?\W*(list)?\s*", t)]
    chosen = named or headed or list(tops)
    if len(chosen) > 1:
        cause = f"the sheets {shown(chosen)} could each hold the graph"
        raise Doubt(
            f"{file.name}: {cause}", {f"read {title}": {"sheet": title} for title in chosen}
        )
    return book[chosen[0]]


def _rows(sheet: Any, name: str) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # else openpyxl stops where the sheet says it ends, which may be wrong
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > ROWS:
            raise InputError(f"{name}: there are more than {ROWS:,} rows, the limit")
        _check_cells(name, cells := cells + len(row))
        yield row


def _check_cells(name: str, cells: int) -> None:
    if cells > CELLS:
        raise InputError(f"{name}: it spans more than {CELLS:,} cells, the limit; save it as CSV")


def _is_unset(cell: Any, stale: bool) -> bool:
    """Whether a cell has no value, or the 0 that XlsxWriter stores for a result to come."""
    unset = cell.value is None or (stale and cell.value == 0)
    return unset and cell.data_type == "n" and hasattr(cell, "coordinate")  # "" is typed as text


def _fields(cells: Sequence[Any]) -> Row:
    fields = [_field(cell.value) for cell in cells]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _field(value: Any) -> str:
    if type(value) in (int, float):
        return repr(value).removesuffix(".0")
    text = "" if value is None else re.sub(r"\r\n?|\n", "\u2028", str(value).strip())
    return text and '"' + text.replace('"', '""') + '"'


def _margin(rows: list[Row]) -> int:
    """The blank columns left of a table. Those of a triangular matrix are vertices, and stay."""
    starts = [next(at for at, field in enumerate(row) if field) for row in rows if row]
    return min(starts) if 2 * starts.count(min(starts)) > len(starts) else 0
