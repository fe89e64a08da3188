"""Splitting a block of text into columns with Arrow's CSV reader.

Most blocks are plain CSV as they stand. One is tidied only if it holds a sign that it needs it, or
has been tried in vain, and first by the quick means that text with no quotes allows.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vertexprog.io.buffers import bytes_to_arrow, numbers_of
from vertexprog.io.text.dialect import BLANKS, OPEN_QUOTE, Dialect, Rewrite
from vertexprog.runtime.arrays import Array, to_arrow

_SPACE, _LINE_FEED = b" \n"
_JOINED_BLOCKS = 4
_GLANCE = 4096  # bytes


class Unsplit(Exception):
    """A line is no row of the table. Lines are counted from 0."""

    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


def between_records(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The blocks, joined where one seems to end inside a quoted value."""
    waiting: list[bytes] = []
    quotes = 0
    for block in blocks:
        waiting.append(block)
        quotes += count(block, b'"') if b'"' in block else 0
        if quotes % 2 == 0 or len(waiting) == _JOINED_BLOCKS:
            yield b"".join(waiting)
            waiting, quotes = [], 0
    if waiting:
        yield b"".join(waiting)


def count(text: bytes, byte: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == byte[0]))


def sifted(block: bytes, dialect: Dialect) -> tuple[bytes, dict[int, str]]:
    """The block with its comments and repeated headers blank, and those lines by their offset.

    Only the lines that hold a sign of being such are looked at, since they are few.
    """
    signs = [mark.encode() for mark in dialect.comments + "/" * bool(dialect.comments)]
    signs = [sign for sign in signs if _opens_a_line(sign, block)]
    signs += [dialect.header.encode()] * bool(dialect.header)
    skipping, found = re.compile(dialect.skipping[0]), {}
    for sign in signs:
        end = 0
        while sign[:1] in block and (at := block.find(sign, end)) >= 0:
            start, end = block.rfind(b"\n", 0, at) + 1, block.index(b"\n", at)
            line = block[start:end].decode(errors="replace")
            if (match := skipping.match(line)) and match[1] is None:
                found[start] = line
    starts, view = sorted(found), memoryview(block)
    ends = (block.index(b"\n", start) for start in starts)
    kept = (view[end:start] for end, start in zip([0, *ends], [*starts, len(block)], strict=True))
    return b"".join(kept) if found else block, {start: found[start] for start in starts}


def tidied(block: bytes, bare: bytes, dialect: Dialect) -> Iterator[tuple[bytes, str]]:
    """Ever tidier forms of a block, each with its delimiter. The last is surely right.

    ``bare`` is the block once it is ``sifted``.
    """
    separator, blanks = dialect.separator, dialect.separator == BLANKS
    strays = [mark.encode() for mark in dialect.strays if mark != separator]
    trails = any(mark in bare and (mark + b"\n" in bare or mark + b" " in bare) for mark in strays)
    padded = not dialect.strays and not blanks and b" " in bare  # no one trims these ids later
    if b'"' not in bare and not padded:
        if blanks and b"\t" in bare:
            separator = "\t" if b" " not in bare else separator
            bare = bare if separator == "\t" else bare.replace(b"\t", b" ")
        if not trails and not (blanks and b"  " in bare[:_GLANCE]):
            yield bare, separator
        if trails or not blanks:
            bare = rewritten(bare, [(f"{dialect.filler[:-1]}+$", "")])
        yield (_squeezed(bare.replace(b"\t", b" ")) if blanks else bare), dialect.separator
    elif bare is block and not (trails or padded or (b"\t" if blanks else b' "') in bare):
        yield bare, separator
    yield rewritten(block, dialect.rewrites()), dialect.separator


def _opens_a_line(sign: bytes, block: bytes) -> bool:
    """Whether a character may do so. A byte-order mark or blanks may come before it."""
    before = (b"\n", b" ", b"\t", b"\xbf")
    return sign in block and (block.startswith(sign) or any(b + sign in block for b in before))


def rewritten(text: bytes, rewrites: Sequence[Rewrite]) -> bytes:
    value = bytes_to_arrow(text)
    for pattern, replacement in rewrites:
        value = pc.replace_substring_regex(value, f"(?m){pattern}", replacement)
    return bytes(value[0].as_py())


def _squeezed(text: bytes) -> bytes:
    """One space for each run of them, and none at the start or the end of a line."""
    values, length = np.frombuffer(text, np.uint8), len(text) - 1
    spaces, breaks = _bits(values == _SPACE), _bits(values == _LINE_FEED)
    extra = pc.and_(spaces[1:], pc.or_(spaces[:length], breaks[:length]))
    kept = numbers_of(to_arrow(values[1:]).filter(pc.invert(extra)))
    text = b"".join([text[:1].strip(b" "), kept.data])
    trails = pc.any(pc.and_(spaces[:length], breaks[1:])).as_py()
    return text.replace(b" \n", b"\n") if trails else text


def _bits(flags: Array) -> pa.Array:
    packed = pa.py_buffer(np.packbits(flags, bitorder="little"))
    return pa.Array.from_buffers(pa.bool_(), len(flags), [None, packed])


def has_plain_integers(text: bytes, delimiter: str) -> bool:
    """Whether no field opens as 01, 0x10 or -0 do, which Arrow would take for integers."""
    values = np.frombuffer(text, np.uint8)
    odd, flags = np.empty((2, len(values)), bool)  # reused, since fresh pages cost more than tests
    np.less_equal(values, ord('"'), out=flags)  # a line feed, a blank or a quote
    flags |= np.equal(values, ord(delimiter), out=odd)
    odd[:1], odd[1:] = True, flags[:-1]
    odd &= np.greater_equal(values, ord("+"), out=flags)
    odd &= np.less_equal(values, ord("0"), out=flags)
    odd[:-1] &= np.greater_equal(values, ord("0"), out=flags)[1:]
    return not odd.any()


def split(
    text: bytes, delimiter: str, width: int, wanted: Sequence[int], types: Sequence[pa.DataType]
) -> list[pa.Array] | None:
    """The ``wanted`` columns, or None if some line is no row. Those past the ``types`` are text."""
    names, distinct = list(map(str, range(width))), list(map(str, dict.fromkeys(wanted)))
    typed = dict(zip(map(str, wanted), types, strict=False))
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(text) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, quote_char='"' if b'"' in text else False
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=distinct,
                column_types=dict.fromkeys(distinct, pa.string()) | typed,
                null_values=[],
                check_utf8=not text.isascii(),
            ),
        )
    except pa.ArrowInvalid:
        return None
    if b'"' in text:  # Arrow lets an open quote swallow the lines below it
        last = text[text.rfind(b"\n", 0, -1) + 1 :]
        try:
            record_lines(last if len(table) == count(text, b"\n") else text, delimiter, width)
        except Unsplit:
            return None
    columns = (table[str(column)] for column in wanted)
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in columns]


def record_lines(text: bytes, delimiter: str, width: int) -> list[int]:
    """The line on which each record starts, from 0. Raises for the first that is no row."""
    source = io.StringIO(text.decode(errors="replace"), newline="\n")
    reader = csv.reader(source, delimiter=delimiter, strict=True)
    starts: list[int] = []
    while True:
        line = reader.line_num
        try:
            row = next(reader, None)
        except csv.Error as error:
            if reader.line_num > line + 1 or "end of data" in str(error):
                raise Unsplit(line, OPEN_QUOTE) from None
            row = [""] * width  # Arrow takes a huge field, and text after a quote on one line
        if row is None:
            return starts
        if row and len(row) != width:
            raise Unsplit(line, f"expected {width} fields, found {len(row)}")
        starts += [line] * bool(row)
