"""Reading files with one edge a line, on this machine.

Blocks of about a megabyte are split and checked on all cores, while the next are being
decompressed. The records go to a ``Spool``, since reading them back costs less than parsing again.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vertexprog.errors import InputError
from vertexprog.graph.stream import UNWATCHED, EdgeStream, Size, Watch
from vertexprog.io import spelling
from vertexprog.io.buffers import numbers_of, offsets_of
from vertexprog.io.column_names import bare_name, has_usual_ends
from vertexprog.io.files import File
from vertexprog.io.ids.labels import Labels
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.row_rules import Again, Rules
from vertexprog.io.text import splitting
from vertexprog.io.text.decoding import NUL_BYTE, Head, blanked, blocks, read_head, undecodable
from vertexprog.io.text.layout import VERTEX_LIST, TextLayout
from vertexprog.io.text.whole_file import Findings, check_whole_file
from vertexprog.io.validate import Checked, Fault, checked, matching, spooled
from vertexprog.kernels.threads import in_order

Seen = dict[str, Callable[[], str]]  # for each kind of line, the place of the first


class TextBlock(NamedTuple):
    name: str
    line: int  # the number of its first
    text: bytes

    def place(self, line: int) -> str:
        return f"{self.name}, line {self.line + line}"

    def place_at(self, offset: int) -> str:
        return self.place(self.text.count(b"\n", 0, offset))


@dataclass
class Piece:
    """What one block holds. A fault waits, since the marks that were ``seen`` may explain it."""

    edges: Checked | InputError
    rows: int = 0
    last: Sequence[str] = ()
    seen: Seen = field(default_factory=dict)


def stream_lines(
    files: Sequence[File],
    head: Head,
    layout: TextLayout,
    listed: File | None = None,
    watch: Watch = UNWATCHED,
) -> EdgeStream | None:
    """The graph in ``files``, with the vertices that the file ``listed`` names, if any.

    Returns None if the first row, which the layout takes for counts, is an edge.
    """

    def pieces(
        files: Sequence[File], layout: TextLayout, rules: Rules, seen: Seen
    ) -> Iterator[Piece]:
        for file in files:
            above = layout.above if file is files[0] else _above_in(file, head, layout)
            source = splitting.between_records(blanked(blocks(file, head.options), above))
            yield from in_order(partial(parsed, layout, rules, seen), numbered(file.name, source))

    def declared(rules: Rules) -> Iterator[Checked]:
        try:
            own = replace(rules, weighted=False, ways=None, oriented=False)
            yield from map(_edges_of, pieces([listed] if listed else [], VERTEX_LIST, own, {}))
        except Again as again:
            raise Again(replace(rules, id_type=again.rules.id_type)) from None

    return stream_pieces(partial(pieces, files, layout), head, layout, watch, declared)


def stream_pieces(
    pieces: Callable[[Rules, Seen], Iterable[Piece]],
    head: Head,
    layout: TextLayout,
    watch: Watch,
    declared: Callable[[Rules], Iterable[Checked]] | None = None,
) -> EdgeStream | None:
    """The graph of the ``pieces`` of a text, once the whole has been judged."""
    seen: Seen = {}
    rows, last = 0, ()

    def read(rules: Rules) -> Iterator[Checked]:
        nonlocal rows, last
        rows = 0
        for piece in pieces(rules, seen):
            seen.update({kind: at for kind, at in piece.seen.items() if kind not in seen})
            decimal, thousands, _ = spelling.marks_of(seen, layout.dialect.separator, head.options)
            if decimal != rules.decimal:
                raise Again(replace(rules, decimal=decimal, thousands=thousands))
            edges = _edges_of(piece)
            rows, last = rows + piece.rows, piece.last or last  # type: ignore[assignment]
            yield edges._replace(dst=-edges.dst) if layout.bipartite else edges

    edges = spooled(
        read, layout.rules(head.options), layout.reading(), watch, layout.records, declared
    )
    if layout.counts and not layout.counts.was_right(rows):
        return None
    ids = edges.names if isinstance(edges.names, Labels) else None
    notes = check_whole_file(head, layout, Findings(rows, seen, ids, lambda: last))
    if layout.vertices is not None:
        watch.expect(Size(edges.records, layout.vertices))
        kind = np.int32 if layout.vertices < 2**31 else np.int64
        edges.vertices = np.arange(1, layout.vertices + 1, dtype=kind)
    return replace(edges, reading=replace(edges.reading, notes=(*layout.notes, *notes)))


def _edges_of(piece: Piece) -> Checked:
    if isinstance(piece.edges, InputError):
        raise piece.edges
    return piece.edges


def numbered(name: str, source: Iterable[bytes]) -> Iterator[TextBlock]:
    line = 1
    for text in source:
        yield TextBlock(name, line, text)
        line += splitting.count(text, b"\n")


def _above_in(part: File, first: Head, layout: TextLayout) -> int:
    """How many lines a later part repeats from the top of the first. No other header may follow."""
    head, top = read_head(part, first.options), {"", *first.lines[: layout.above]}
    shared = len(list(takewhile(top.__contains__, head.lines)))
    lines = [(number, text) for number, text in head.content() if number > shared][:1]
    for number, row in layout.dialect.rows(lines):
        cells = set(map(bare_name, row))
        ends = {bare_name(layout.columns.names[column]) for column in layout.columns.used[:2]}
        if has_usual_ends([c for c in cells if c[1:]]) or (layout.dialect.header and ends <= cells):
            raise InputError(
                f"{head.place(number)}: the header {shown(row)} is not the first part's"
            )
    return shared


def parsed(layout: TextLayout, rules: Rules, known: Seen, block: TextBlock) -> Piece:
    """The edges of a block, and the kinds of line in it that are not ``known`` yet."""
    if (nul := block.text.find(b"\0")) >= 0:
        return Piece(InputError(f"{block.place_at(nul)}: {NUL_BYTE}"))
    dialect = layout.dialect
    bare, skipped = splitting.sifted(block.text, dialect)
    seen = _lookalike(layout, block, skipped) if "lookalike" not in known else {}
    forms = splitting.tidied(block.text, bare, dialect)
    for text, delimiter, types in _attempts(forms, layout, rules, known):
        lines = partial(splitting.record_lines, text, delimiter, dialect.width)
        columns = splitting.split(text, delimiter, dialect.width, layout.columns.read, types)
        row = None
        if columns is None:
            continue
        for kind, first in _kinds(columns, layout, known).items():
            seen[kind] = partial(_place_of, block, lines, first)
        try:
            edges = checked(columns, rules)
        except Fault as fault:
            row = fault.row
            continue
        last = [str(cell.as_py()).strip(spelling.PADDING) for c in columns[:2] for cell in c[-1:]]
        return Piece(edges, len(columns[0]), last, seen)
    try:
        starts = lines()
        if columns is None or row is None:
            return Piece(_undecodable(block), seen=seen)
        line, values = starts[row], [column[row].as_py() for column in columns]
        error = rules.explain(block.place(line), values, layout.ids)
    except splitting.Unsplit as unsplit:
        line, texts = unsplit.line, block.text.split(b"\n")
        above = block._replace(text=b"\n".join([*texts[:line], b""]))
        if sum(map(bool, texts[:line])) > 1 or layout.above:  # a single line may be a title
            earlier = parsed(layout, rules, known, above) if line else None
            if earlier and isinstance(earlier.edges, InputError):
                return earlier
        content = texts[line].decode(errors="replace")
        error = InputError(f"{block.place(line)}: {unsplit.cause} in {shown(content)}")
    return Piece(_with_ways_out(error, block, line, layout), seen=seen)


def _attempts(
    forms: Iterable[tuple[bytes, str]], layout: TextLayout, rules: Rules, known: Seen
) -> Iterator[tuple[bytes, str, list[pa.DataType]]]:
    """Each form is tried with Arrow's own numbers first, wherever their spelling tells nothing."""
    numbers = rules.id_type is None and (not layout.first or "recurs" in known)
    decimals = rules.decimal == "." and "decimal point" in known
    for text, delimiter in forms:
        if numbers and splitting.has_plain_integers(text, delimiter):
            whole = not decimals and "decimal comma" not in known and b"." not in text
            weight = pa.float64() if decimals else pa.int64() if whole else pa.string()
            yield text, delimiter, [pa.int64(), pa.int64(), *[weight] * rules.weighted]
        yield text, delimiter, []


def _place_of(block: TextBlock, lines: Callable[[], list[int]], row: int) -> str:
    return block.place(lines()[row])


def _undecodable(block: TextBlock) -> InputError:
    try:
        block.text.decode()
    except UnicodeDecodeError as error:
        return undecodable(block.place_at(error.start))
    return InputError(f"{block.place(0)}: a quote is out of place, here or in a later line")


def _with_ways_out(
    error: InputError, block: TextBlock, line: int, layout: TextLayout
) -> InputError:
    """Add the readings in which the faulty line is no record, or the file is no list of edges."""
    readings = dict(getattr(error, "readings", {})) | dict(layout.otherwise)
    lines = block.text.decode(errors="replace").split("\n")
    above, below = lines[:line], lines[line + 1 :]
    apart = all(
        layout.ids.count(row[0]) < 2 for _, row in layout.dialect.rows([(0, lines[line])]) if row
    )
    if layout.records is None and any(above) and apart and not any(below):
        readings["that line is a footer"] = {"skip_footer": 1}
    elif (
        block.line == 1
        and sum(map(bool, above)) == 1
        and not layout.above
        and "fields" in str(error)
    ):
        readings["the lines above it are a title"] = {"skip_rows": line}
    return Doubt(getattr(error, "cause", error.args[0]), readings)


def _lookalike(layout: TextLayout, block: TextBlock, skipped: dict[int, str]) -> Seen:
    pattern = re.compile(layout.lookalike() or "(?!)")
    for offset, line in skipped.items():
        if pattern.match(line):
            return {"lookalike": partial(block.place_at, offset)}
    return {}


def _kinds(columns: list[pa.Array], layout: TextLayout, known: Seen) -> dict[str, int]:
    """The first row of each kind that ``check_whole_file`` asks about, in the order of the rows."""
    found = {}
    if layout.first and "recurs" not in known:
        same = [
            [matching(ends, spelling.exactly(vertex)) for vertex in layout.first]
            for ends in columns[:2]
        ]
        found["recurs"] = np.any(same, axis=(0, 1)) & ~(same[0][0] & same[1][1])
    if layout.columns.weight is not None and len(weights := columns[2]):
        found |= numerals(weights, known)
    firsts = {kind: int(rows.argmax()) for kind, rows in found.items() if rows.any()}
    return dict(sorted(firsts.items(), key=lambda item: item[1]))


def numerals(weights: pa.Array, known: Seen) -> dict[str, Any]:
    """For some of the ``NUMERALS``, which weights are of that kind. The rest would tell nothing."""
    if "decimal point" in known or "decimal comma" in known:
        return {}
    if pa.types.is_integer(weights.type):
        return {"short": (short := numbers_of(weights) < 1000), "long": ~short}
    offsets = offsets_of(weights)
    text = np.frombuffer(weights.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    if not len(text) or text.min() >= ord("0"):
        return {"short": (short := np.diff(offsets) < 4), "long": ~short}
    weights = pc.utf8_trim(weights, spelling.PADDING)
    return {kind: matching(weights, pattern) for kind, pattern in spelling.NUMERALS.items()}
