"""From a file to blocks of whole lines in UTF-8, and the first lines, by which it is judged."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io import limits
from vertexprog.io.archives import ZIP, limited
from vertexprog.io.files import File, suffix_of
from vertexprog.io.refusals import Doubt, empty

BLOCK_BYTES = 1 << 20
NUL_BYTE = "there is a NUL byte, so the file is damaged or is not text"
_HEAD_BYTES = 4 << 20
_SAMPLE_BYTES = 1 << 20  # that tell the encoding
_NARROW = ["utf_8", "cp1252"]
_ENCODINGS = [*_NARROW, "utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def encoding_of(file: File, options: ReadOptions) -> str:
    """The encoding that the user states, or else the likeliest of the usual ones."""
    from charset_normalizer import from_bytes

    if options.encoding:
        return codecs.lookup(options.encoding).name
    sample = file.start(_SAMPLE_BYTES)
    end = len(sample)
    while len(sample) == _SAMPLE_BYTES and end > 4 and not sample[end - 2 : end].isascii():
        end -= 4  # so that the sample ends with a whole character
    # Ids and numbers are no prose, so they have no language, and are never too messy for UTF-8.
    found = from_bytes(sample[:end], threshold=100, language_threshold=2, cp_isolation=_ENCODINGS)
    fitting = [name for match in found for name in match.could_be_from_charset]
    order = fitting if b"\0" in sample else [name for name in _NARROW if name in fitting]
    return codecs.lookup(order[0] if order else "utf-8").name


def undecodable(place: str, encoding: str = "UTF-8") -> Doubt:
    cause = f"{place}: the text is not {encoding}; name its encoding with --encoding"
    return Doubt(cause, {"as Windows saves Western languages": {"encoding": "cp1252"}})


def utf8_chunks(file: File, options: ReadOptions, size: int) -> Iterator[bytes]:
    """The content in UTF-8, with no byte-order mark. What is UTF-8 already passes unchecked."""
    encoding, chunks = encoding_of(file, options), file.chunks(size)
    if encoding != "utf-8":
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding))
    try:
        yield next(chunks, b"").removeprefix(codecs.BOM_UTF8)
        yield from chunks
    except UnicodeError:
        raise undecodable(file.name, encoding) from None


def blocks(file: File, options: ReadOptions, size: int | None = None) -> Iterator[bytes]:
    """The text in pieces of about ``size`` bytes, with a line feed at the end of every line.

    The rows that the user skips are left blank, and a footer that the user skips is left out.
    """
    found = _whole_lines(file.name, utf8_chunks(file, options, size or BLOCK_BYTES))
    found = blanked(found, options.skip_rows or 0)
    return _without_footer(found, options.skip_footer) if options.skip_footer else found


def _whole_lines(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    pending: list[bytes | memoryview] = []
    waiting = 0
    for chunk in chunks:
        # A CR that ends the chunk may be half of a CRLF.
        cut = (chunk.rfind(b"\n") + 1) or (chunk.rfind(b"\r", 0, -1) + 1)
        if cut:
            yield _with_line_feeds(b"".join([*pending, memoryview(chunk)[:cut]]))
            pending, waiting = [], 0
        pending.append(chunk[cut:])
        waiting += len(chunk) - cut
        if waiting > (limit := limits.LINE_BYTES):
            raise InputError(f"{name}: a line is longer than the limit of {limit:,} bytes")
    if waiting:
        yield _with_line_feeds(b"".join([*pending, b"\n"]))


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    values = np.frombuffer(text, np.uint8)
    if text[-1] == 13 or np.greater(values[:-1] == 13, values[1:] == 10).any():  # a lone CR
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\r", b"")  # four times as fast


def blanked(source: Iterable[bytes], lines: int) -> Iterator[bytes]:
    """The blocks with their first ``lines`` lines blank, so that the others keep their numbers."""
    for block in source:
        if lines:
            *top, rest = block.split(b"\n", lines)
            block, lines = b"\n" * len(top) + rest, lines - len(top)
        yield block


def _without_footer(source: Iterable[bytes], lines: int) -> Iterator[bytes]:
    footer = b""
    for block in source:
        text = footer + block
        above, *last = text.rstrip(b" \t\n,;").rsplit(b"\n", lines)
        cut = len(above) + 1 if len(last) == lines else 0
        footer = text[cut:]
        if cut:
            yield text[:cut]


def text_lines(file: File, options: ReadOptions) -> Iterator[tuple[int, str]]:
    """Every line with its number from 1, for the formats that hold small graphs."""
    source = limited(file, blocks(file, options))
    for number, line in enumerate((line for b in source for line in b.splitlines()), 1):
        if b"\0" in line:
            raise InputError(f"{file.name}, line {number}: {NUL_BYTE}")
        try:
            yield number, line.decode()
        except UnicodeError:
            raise undecodable(f"{file.name}, line {number}") from None


def text_of(file: File, options: ReadOptions) -> str:
    """A whole document, within the limit on expansion."""
    try:
        return _with_line_feeds(
            b"".join(limited(file, utf8_chunks(file, options, 1 << 20)))
        ).decode()
    except UnicodeError:
        raise undecodable(file.name) from None


@dataclass(frozen=True)
class Head:
    """The first lines of a file, and what the user says of it. A binary file has no lines."""

    name: str
    signature: bytes  # the first bytes
    lines: list[str]
    whole: bool  # the file has no more
    options: ReadOptions

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)

    @property
    def start(self) -> str:
        """The first characters that are not white space."""
        return next((line.lstrip()[:600] for line in self.lines if line.strip()), "")

    @property
    def is_empty(self) -> bool:
        return self.whole and not self.start

    def content(self, marks: str = "#%") -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, with their numbers from 1."""
        for number, line in enumerate(self.lines, 1):
            if (text := line.lstrip(" \t")) and text[0] not in marks:
                yield number, line

    def place(self, number: int) -> str:
        return f"{self.name}, line {number}"

    def nothing(self) -> InputError:
        """The error for a head with no content."""
        if self.whole:
            return empty(self.name)
        return InputError(f"{self.name}: no data in the first {len(self.lines):,} lines, the limit")


def read_head(file: File, options: ReadOptions) -> Head:
    signature, size = file.start(), 0
    lines: list[bytes] = []
    whole = not (signature.startswith(ZIP) or re.match(rb"PAR1(\x15|\Z)", signature))
    for block in blocks(file, options, 1 << 17) if whole else ():
        lines += block.splitlines()
        if len(lines) >= limits.HEAD_LINES or (size := size + len(block)) > _HEAD_BYTES:
            whole = False
            break
    texts = [line.decode(errors="replace") for line in lines[: limits.HEAD_LINES]]
    return Head(file.name, signature, texts, whole, options)
