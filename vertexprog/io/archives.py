"""Zip and tar archives, in which the data file lies beside notes and side files."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from posixpath import basename, normpath
from typing import IO, TYPE_CHECKING

from vertexprog.errors import InputError
from vertexprog.graph.stream import UNWATCHED, Watch
from vertexprog.io.files import File, damage_named, is_data, kept, some, suffix_of
from vertexprog.io.refusals import empty

if TYPE_CHECKING:
    from zipfile import ZipFile

FREE_BYTES = 256 << 20  # anything may expand to this
EXPANSION = 200  # and beyond it, to this many times its size
ENTRIES = 10_000
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_NOTES = r"(?i).*\.(md|rst|html?|pdf|bib|png|jpe?g|svg)|(citation|copying|notes?|notice)(\.txt)?"
_GRAPHS = ("mtx", "gml", "graphml", "gexf", "net", "edges", "gr", "graph", "metis", "e")


def is_archive(start: bytes) -> bool:
    return start.startswith(ZIP) or start[257:262] == b"ustar"


def unpacked(file: File, watch: Watch = UNWATCHED) -> list[File]:
    """The data file of an archive and then its side files, or else just ``file``.

    A member is named as if its archive were a folder. A workbook or an .npz is no archive here.
    """
    if not is_archive(start := file.start()):
        return [file]
    if start.startswith(ZIP):
        with opened_zip(file) as archive:
            names = archive.namelist()
        if "[Content_Types].xml" in names or (names and all(n.endswith(".npy") for n in names)):
            return [file]
    with damage_named(file.name):
        data = [
            replace(kept(f"{file.name}/{name}", stream, watch), packed=file.size)
            for name, stream in (_zip_members if start.startswith(ZIP) else _tar_members)(file)
            if all(map(is_data, name.split("/"))) and not re.fullmatch(_NOTES, basename(name))
        ]
    if not data:
        raise empty(file.name)
    found = [one for one in data if all(o is one or _accompanies(o.name, one.name) for o in data)]
    if len(found) != 1:
        names = [member.name for member in data]
        raise InputError(f"{file.name} holds several files ({some(names)}): unpack the graph")
    if len(data) == 1 and suffix_of(file.name) in _GRAPHS:  # as in roads.graph.zip
        return [replace(found[0], name=file.name)]
    return found + [member for member in data if member is not found[0]]


def _inside(path: str) -> str:
    return normpath("/" + path).lstrip("/")


def _accompanies(side: str, data: str) -> bool:
    """Whether a collection would ship ``side`` with the graph in ``data``."""
    side, data = basename(side), basename(data)
    if data.startswith("out."):  # KONECT
        return side.startswith(("meta.", "ent.", "rel."))
    kind = suffix_of(data)
    stem = data[: data.lower().rfind("." + kind)]
    if kind == "mtx" and side.startswith(stem + "_"):  # SuiteSparse
        return True
    return kind in _GRAPHS and side.startswith(stem + ".") and suffix_of(side) not in _GRAPHS


def _zip_members(file: File) -> Iterator[tuple[str, IO[bytes]]]:
    with opened_zip(file) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield _inside(member.filename), stream


def _tar_members(file: File) -> Iterator[tuple[str, IO[bytes]]]:
    import tarfile

    size = 0
    with file.opened() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        for count, member in enumerate(archive, 1):
            _check_limits(file, size := size + member.size, count)
            if member.isreg() and (content := archive.extractfile(member)):
                yield _inside(member.name), content
        while rest := stream.read(1 << 20):  # the codec's checksum comes last
            _check_limits(file, size := size + len(rest))


@contextmanager
def opened_zip(file: File) -> Iterator[ZipFile]:
    """Python reads no more of a member than its declared size, so that is what is checked."""
    from zipfile import ZipFile

    with seekable(file) as stream, damage_named(file.name), ZipFile(stream) as archive:
        members = archive.infolist()
        _check_limits(file, sum(member.file_size for member in members), len(members))
        if any(member.flag_bits & 1 for member in members):
            raise InputError(f"{file.name}: the zip archive is encrypted; unpack the graph")
        yield archive


def seekable(file: File) -> IO[bytes]:
    if file.is_compressed():
        return io.BytesIO(b"".join(limited(file, file.chunks(1 << 20))))
    return file.raw()


def limited(file: File, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The ``chunks`` of a file, as long as it expands within the limit."""
    size = 0
    for chunk in chunks:
        _check_limits(file, size := size + len(chunk))
        yield chunk


def _check_limits(file: File, size: int, entries: int = 1) -> None:
    """Refuse a small file that unpacks to ``size`` bytes, before they fill the memory or disk."""
    if entries > ENTRIES:
        raise InputError(f"{file.name} holds over {ENTRIES:,} files, the limit: unpack the graph")
    if size > FREE_BYTES and size > EXPANSION * (stored := file.packed or file.size):
        raise InputError(
            f"{file.name}: its {stored:,} bytes expand to {size:,} or more; the limit is "
            f"{EXPANSION} times, or {FREE_BYTES >> 20} MiB. If that is right, store it uncompressed"
        )
