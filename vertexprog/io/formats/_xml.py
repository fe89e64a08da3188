"""XML as a stream, through Expat. Entities are refused, so that none expands or reads a file."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from typing import IO, Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io.archives import limited
from vertexprog.io.files import File
from vertexprog.io.formats._document import Document
from vertexprog.io.text.decoding import utf8_chunks

_ENTITIES = "XML entities other than the five built-in ones are not accepted"
_VALUE = 400  # characters kept of a value: more than any number has, less than a geometry


class XmlReader(ABC):
    """Calls ``element`` for each element in a format's own namespace."""

    FORMAT: str  # in lower case, the root element
    NAMESPACE: str  # a pattern
    OPAQUE: tuple[str, ...] = ()  # elements whose children are values, not structure

    def __init__(self, file: File, options: ReadOptions) -> None:
        from xml.parsers import expat

        self.file, self.options, self.found = file, options, Document(file.name)
        self.titles: dict[str, str] = {}  # of edge attributes, by id
        self.declared: str | None = None  # the title of the one being declared
        self._defaults: dict[str, str] = {}  # by title
        self.open: list[str] = []  # the enclosing elements; "" for a foreign one
        self._target: tuple[dict[Any, str], Any, int] | None = None  # where text goes, and depth
        self.tag = ""  # the latest element's own name, even if it is foreign
        self._skipped = 0  # blank lines above the XML declaration
        self._parser = parser = expat.ParserCreate("utf-8", " ")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    @abstractmethod
    def element(self, name: str, parent: str | None, attributes: dict[str, str]) -> None: ...

    def parse(self) -> Document:
        from xml.parsers import expat

        encoding = self.options.encoding or _declared_encoding(self.file)
        chunks = utf8_chunks(self.file, ReadOptions(encoding=encoding), 1 << 20)
        try:
            for index, chunk in enumerate(limited(self.file, chunks)):
                if not index:
                    self._skipped = chunk.count(b"\n", 0, len(chunk) - len(chunk.lstrip()))
                self._parser.Parse(chunk if index else chunk.lstrip(), False)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise self.fault(f"the XML is truncated, damaged or misencoded ({cause})") from None
        self.found.edges = [(u, v, self._defaults | values) for u, v, values in self.found.edges]
        return self.found

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def fault(self, cause: str) -> InputError:
        return self.found.fault(self.line, cause)

    def required(self, attributes: dict[str, str], name: str) -> str:
        if not attributes.get(name):
            raise self.fault(f"<{self.open[-1]}> has no {name}")
        return attributes[name]

    def collect(self, values: dict[Any, str], name: Any) -> None:
        """Put the text of the current element in ``values``."""
        values[name] = ""
        self._target = values, name, len(self.open)

    def _entity(self, *_: Any) -> None:
        raise self.fault(_ENTITIES)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        namespace, _, name = tag.rpartition(" ")
        self.tag, parent = name, self.open[-1] if self.open else None
        if parent is None and name != self.FORMAT.lower():
            raise self.fault(f"the document is <{name}>, not {self.FORMAT}")
        foreign = namespace and not re.match(self.NAMESPACE, namespace)
        if parent is not None and (foreign or not parent or parent in self.OPAQUE):
            name = ""
        self.open.append(name)
        if name == "default" and parent in ("key", "attribute") and self.declared is not None:
            self.collect(self._defaults, self.declared)
        self.element(name, parent, attributes)

    def _text(self, text: str) -> None:
        if self._target and self._target[2] == len(self.open):
            values, name, _ = self._target
            text = (values[name] + text).lstrip()
            values[name] = text if len(text.rstrip()) <= _VALUE else text[:_VALUE] + "..."

    def _end(self, tag: str) -> None:
        if self._target and self._target[2] == len(self.open):
            self._target = None
        self.open.pop()


def refuse_entities(stream: IO[bytes], place: str) -> None:
    """Check what may be XML before a library parses it. Declarations come before the root."""
    from xml.parsers import expat

    def entity(*_: Any) -> None:
        raise InputError(f"{place}: {_ENTITIES}")

    elements: list[str] = []
    parser = expat.ParserCreate()
    parser.EntityDeclHandler = entity
    parser.StartElementHandler = lambda name, _: elements.append(name)
    try:
        while not elements and (chunk := stream.read(1 << 16)):
            parser.Parse(chunk, False)
    except expat.ExpatError:  # a picture, or damage that the library will name
        pass


def _declared_encoding(file: File) -> str | None:
    """The code page that the XML declaration names. Expat itself knows only a few."""
    start = file.start()
    found = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start)
    if found is None or found[1].lower().startswith(b"utf"):
        return None
    try:
        "<".encode(encoding := found[1].decode())
    except (LookupError, UnicodeError):
        raise InputError(f"{file.name}, line 1: its encoding is unknown; use UTF-8") from None
    return encoding
