"""Output on this machine. It appears whole or not at all, and replaces no unrelated folder."""

from __future__ import annotations

import errno
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from vertexprog.errors import InputError, VertexprogError
from vertexprog.io.files import local_path

# What Spark leaves in a folder: parts, which carry a job's UUID, their checksums, and markers.
_SPARK_FILE = re.compile(
    r"\.?(part-\d+-(tid-\d+-)?[0-9a-f]{8}-[0-9a-f-]{27}.*|_SUCCESS|_(started|committed)_\w+)(\.crc)?"
)
# The errors that say that the disk is at fault, and not the path.
_DISK_FAULTS = (errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.ESTALE)


def check_replaceable(path: str, overwrite: bool, entries: Iterable[str] = ()) -> None:
    """Refuse to replace what exists at ``path``, unless asked to and it holds only our output."""
    foreign = [entry for entry in entries if not _SPARK_FILE.fullmatch(entry)]
    if foreign:
        raise InputError(
            f"{path} is a folder that holds other things than an earlier output (such as "
            f"{foreign[0]}), so not even --overwrite replaces it; choose another path"
        )
    if not overwrite:
        raise InputError(f"{path} exists; pass --overwrite to replace it")


def resolved(path: str) -> str:
    """The place on this machine that ``path`` stands for, through any symbolic link."""
    here = local_path(path)
    if here is None:
        raise InputError(f"{path} can only be written through Spark; choose a Spark engine")
    if here in ("", "-"):
        raise InputError(f"the output path {here!r} names no file")
    return os.path.realpath(here)


def check_local(path: str, overwrite: bool) -> None:
    try:
        _probe(path, overwrite)
    except OSError as error:
        kind = VertexprogError if error.errno in _DISK_FAULTS else InputError
        raise kind(f"cannot write {path}: {error.strerror}") from None


def _probe(path: str, overwrite: bool) -> None:
    target = resolved(path)
    if os.path.isdir(target):
        found = [e.name + "/" * e.is_dir() for e in os.scandir(target)]
        check_replaceable(path, overwrite, found)
    elif os.path.isfile(target):
        check_replaceable(path, overwrite)
    elif os.path.exists(path) or os.path.lexists(target):
        raise InputError(f"cannot write {path}: it is no ordinary file")
    folder = os.path.dirname(target)
    while not os.path.lexists(folder):
        folder = os.path.dirname(folder)
    os.rmdir(tempfile.mkdtemp(prefix=".vertexprog-", dir=folder))


@contextmanager
def whole_file(path: str | os.PathLike[str], overwrite: bool) -> Iterator[str]:
    """Yield a temporary path, with the same file name, that becomes ``path`` if all goes well.

    Nothing exists at the temporary path yet; a file or a folder may be made there.
    """
    path = os.fspath(path)
    check_local(path, overwrite)
    target = resolved(path)
    scratch = None
    try:
        os.makedirs(os.path.dirname(target), exist_ok=True)
        scratch = tempfile.mkdtemp(prefix=".vertexprog-", dir=os.path.dirname(target))
        draft = os.path.join(scratch, os.path.basename(path.rstrip("/")))
        yield draft
        _probe(path, overwrite)  # something may have appeared meanwhile
        _move(draft, target, scratch)
    except OSError as error:
        raise VertexprogError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def whole_folder(path: str, overwrite: bool) -> Iterator[str]:
    """The same for an empty folder that other processes fill, which may be another user's.

    Meanwhile it is open to those who may write beside ``path``. It is ours, so we can move it.
    """
    with whole_file(path, overwrite) as draft:
        os.mkdir(draft)
        scratch = os.path.dirname(draft)
        usual, outer = os.stat(draft).st_mode, os.stat(os.path.dirname(scratch))
        for folder in (scratch, draft):
            with suppress(OSError, AttributeError):  # we may be outside the group, or on Windows
                os.chown(folder, -1, outer.st_gid)
            with suppress(OSError):  # some file systems have no modes
                os.chmod(folder, stat.S_IMODE(outer.st_mode) | stat.S_IRWXU)
        yield draft
        with suppress(OSError):
            os.chmod(draft, stat.S_IMODE(usual))


def _move(draft: str, target: str, scratch: str) -> None:
    if not os.path.lexists(target) or (os.path.isfile(draft) and os.path.isfile(target)):
        os.replace(draft, target)
        return
    aside = f"{scratch}-older"  # outside the scratch folder, which is deleted whatever happens
    os.rename(target, aside)  # one rename cannot replace a folder
    try:
        os.rename(draft, target)
    except BaseException as error:
        try:
            os.rename(aside, target)
        except OSError:
            first = str(error) or "interrupted"
            raise OSError(f"{first}. The older output is now at {aside}") from error
        raise
    with suppress(OSError):
        os.rename(aside, draft)  # so that it is deleted with the scratch folder
