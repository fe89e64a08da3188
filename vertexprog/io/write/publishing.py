"""The one way to publish, on any file system. An output appears whole or not at all.

It is drafted under a hidden name beside its target, and counted there. Only then does it replace an
older output, and it never replaces a folder that holds other things.
"""

from __future__ import annotations

import errno
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from vertexprog.errors import InputError, VertexprogError
from vertexprog.spark.filesystems import FileSystem, RenamingFileSystem, hidden_beside

# What Spark leaves in a folder: parts, which carry a job's UUID, their checksums, and markers.
_SPARK_FILE = re.compile(
    r"\.?(part-\d+-(tid-\d+-)?[0-9a-f]{8}-[0-9a-f-]{27}.*|_SUCCESS|_(started|committed)_\w+)(\.crc)?"
)
# The errors that say that the disk is at fault, and not the path.
_DISK_FAULTS = (errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.ESTALE)


@dataclass(frozen=True)
class Output:
    """``name`` is the path as the user gave it, and ``target`` is what ``files`` calls it."""

    name: str
    files: FileSystem
    target: str
    overwrite: bool

    def check(self) -> None:
        """The check before a run, in which a path that cannot be reached counts as a bad path."""
        with self._failing_as(InputError):
            self.has_older()
            if isinstance(self.files, RenamingFileSystem):
                self.files.probe(self.target)

    def has_older(self) -> bool:
        """Whether something is at the target. Raises if that may not be replaced."""
        if (entries := self.files.entries(self.target)) is None:
            return False
        if foreign := [entry for entry in entries if not _SPARK_FILE.fullmatch(entry)]:
            raise InputError(
                f"{self.name} is a folder that holds other things than an earlier output (such as "
                f"{foreign[0]}), so not even --overwrite replaces it; choose another path"
            )
        if not self.overwrite:
            raise InputError(f"{self.name} exists; pass --overwrite to replace it")
        return True

    @contextmanager
    def drafting(self, copy: Callable[[str], None] | None = None) -> Iterator[str]:
        """Yield a new path, for the block to write and to count. It then becomes the target.

        Where nothing can be renamed, ``copy`` does that. If it fails, the draft stays, since the
        older output may be gone.
        """
        draft = hidden_beside(self.target)
        with self._failing_as(VertexprogError):
            self.has_older()
            try:
                yield draft
                self.has_older()  # something may have appeared meanwhile
                if copy is None:
                    self._rename(draft)
            except BaseException:
                self.discard(draft)
                raise
            if copy is not None:
                copy(draft)
                self.discard(draft)

    def _rename(self, draft: str) -> None:
        files, target = self.files, self.target
        assert isinstance(files, RenamingFileSystem)
        if not files.is_in_the_way(draft, target):
            files.rename(draft, target)
            return
        files.rename(target, aside := hidden_beside(target))
        try:
            files.rename(draft, target)
        except BaseException as error:
            try:
                files.rename(aside, target)
            except OSError:
                first = str(error) or "interrupted"
                raise OSError(f"{first}. The older output is now at {aside}") from error
            raise
        self.discard(aside)

    def discard(self, path: str) -> None:
        """A failure to clean up must neither hide an earlier error nor fail a finished write."""
        with suppress(Exception):
            self.files.delete(path)

    @contextmanager
    def _failing_as(self, kind: type[VertexprogError]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kind = VertexprogError if error.errno in _DISK_FAULTS else kind
            raise kind(f"cannot write {self.name}: {error.strerror or error}") from error
