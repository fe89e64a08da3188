"""Finding the files behind a path, and getting at their bytes through any compression.

Standard input, pipes and the members of archives are kept, in memory or in a temporary file,
because a reader looks at the start of a file before it reads the whole, and may start again.
"""

from __future__ import annotations

import glob
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO
from urllib.parse import unquote

from vertexprog.errors import InputError, VertexprogError
from vertexprog.graph.stream import UNWATCHED, Watch
from vertexprog.io.live import LocalLogs, live_files
from vertexprog.io.refusals import empty
from vertexprog.runtime.streams import spooling

HELD_BYTES = 32 << 20  # of a pipe or a member


@dataclass(frozen=True)
class File:
    """A file on this machine, or the content of one that is not."""

    name: str
    content: bytes | None = None
    folder: str | None = None  # the folder that the user named, if this is one of its parts
    copy: IO[bytes] | None = None  # a temporary file with the content, which goes when this does
    packed: int | None = None  # the size of the archive that it came in

    @property
    def path(self) -> str | None:
        """Where its bytes lie on this machine, unless they are in memory."""
        return None if self.content is not None else self.copy.name if self.copy else self.name

    @property
    def size(self) -> int:
        return os.path.getsize(self.path) if self.path else len(self.content or b"")

    def raw(self) -> IO[bytes]:
        """The stored bytes. The stream has no name, so that only its content tells its codec."""
        if self.path is None:
            return io.BytesIO(self.content or b"")
        try:
            return open(os.open(self.path, os.O_RDONLY | getattr(os, "O_BINARY", 0)), "rb")
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The content, decompressed."""
        from xopen import xopen

        with self.raw() as raw, damage_named(self.name), xopen(raw, "rb", threads=0) as stream:
            yield stream

    def chunks(self, size: int) -> Iterator[bytes]:
        with self.opened() as stream:
            while chunk := stream.read(size):
                yield chunk

    def start(self, size: int = 512) -> bytes:
        return next(self.chunks(size), b"")

    def is_compressed(self) -> bool:
        with self.raw() as stream:
            return stream.read(16) != self.start(16)


@contextmanager
def damage_named(name: str) -> Iterator[None]:
    """Turn the failure of a library that decodes a file into a refusal of that file."""
    try:
        yield
    except (VertexprogError, MemoryError):
        raise
    except Exception as error:  # each codec, archive and format has error types of its own
        cause = str(error.__cause__ or error).strip().partition("\n")[0][:200]
        raise InputError(f"{name}: the file is truncated or damaged ({cause})") from None


def kept(name: str, stream: IO[bytes], watch: Watch) -> File:
    """What comes through a stream, as a file that can be read again."""
    start = stream.read(HELD_BYTES)
    if not (chunk := stream.read(1 << 20)):
        return File(name, start)
    with spooling():
        copy = tempfile.NamedTemporaryFile(prefix="vertexprog-")  # noqa: SIM115
        copy.write(start)
    while chunk:
        with spooling():
            copy.write(chunk)
            copy.flush()
        watch.reserve(HELD_BYTES)  # the temporary folder may itself be in memory
        watch.advance(0, None)
        chunk = stream.read(1 << 22)
    return File(name, copy=copy)  # type: ignore[arg-type]


def is_data(name: str) -> bool:
    """False for the markers, checksums and notices that lie beside part files."""
    return bool(name) and not re.match(r"[._]|(readme|licen[cs]e)(\W|$)", name, re.IGNORECASE)


def suffix_of(name: str) -> str:
    """The extension under any compression, in lower case and with no dot."""
    base = re.sub(r"(\.(gz|bz2|xz|zip|zst))+$", "", os.path.basename(name).lower())
    return os.path.splitext(base)[1][1:]


def local_path(path: str) -> str | None:
    """``path`` on this machine's file system; None for a URI that points elsewhere."""
    if os.path.lexists(path):
        return path
    if found := re.match(r"file:(?://(?:localhost)?)?(/.*)", path, re.IGNORECASE | re.DOTALL):
        return found[1] if os.path.lexists(found[1]) else unquote(found[1])
    return None if re.match(r"[A-Za-z][\w+.-]+:/", path) else os.path.expanduser(path)


def matches(path: str) -> list[str]:
    """What exists at a local path or glob."""
    if os.path.exists(path):
        return [path]
    if group := re.search(r"\{([^{}]*,[^{}]*)\}", path):  # Hadoop's globs have alternatives
        before, after = path[: group.start()], path[group.end() :]
        return sorted({m for word in group[1].split(",") for m in matches(before + word + after)})
    return sorted(m for m in glob.glob(path) if is_data(os.path.basename(m.rstrip("/"))))


def find_files(path: str, watch: Watch = UNWATCHED) -> list[File]:
    """The file at a local path, or the live parts in a folder or glob, in order of name."""
    if path == "-":
        return [kept("standard input", sys.stdin.buffer, watch)]
    found = matches(path)
    if not found:
        raise InputError(f"{path}: no such file or folder")
    if len(found) == 1 and not os.path.isdir(found[0]) and not os.path.isfile(found[0]):
        with File(found[0]).raw() as pipe:
            return [kept(path, pipe, watch)]
    names = [name for top in found for name in _walk(top)]
    names = as_parts(path, live_files(path, names, LocalLogs()))
    return [File(name, folder=path if os.path.isdir(path) else None) for name in names]


def _walk(path: str) -> Iterator[str]:
    if not os.path.isdir(path):
        yield path
        return
    try:
        entries = sorted(os.listdir(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for entry in filter(is_data, entries):
        yield from _walk(os.path.join(path, entry))


def as_parts(path: str, names: Sequence[str]) -> list[str]:
    """``names``, if they can be the parts of one graph."""
    kinds = {re.sub(r"\d+", "", suffix_of(name)) for name in names}
    if kinds >= {"e", "v"} and sum(suffix_of(name) == "e" for name in names) == 1:
        return [name for name in names if suffix_of(name) == "e"]
    if not names:
        raise empty(path)
    if len(kinds) > 1:
        raise InputError(f"{path} holds several kinds of file ({some(names)}): name one, or a glob")
    return list(names)


def only_file(files: Sequence[File], format: str) -> File:
    if len(files) > 1:
        raise InputError(f"{files[0].name}: a {format} graph is one file, not {len(files)}")
    return files[0]


def only_document(files: Sequence[File], format: str, watch: Watch) -> File:
    """The only file, which will be parsed whole. That takes at least three times its size."""
    watch.reserve(3 * files[0].size)
    return only_file(files, format)


def some(names: Sequence[str]) -> str:
    """The first few files, for a message."""
    bare = (n if n.isprintable() else ascii(n) for n in map(os.path.basename, names[:5]))
    return ", ".join(bare) + ", ..." * (len(names) > 5)
