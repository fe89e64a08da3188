"""Outputs on this machine."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from vertexprog.errors import InputError
from vertexprog.io.files import local_path
from vertexprog.io.write.publishing import Output
from vertexprog.spark.filesystems import LocalFileSystem


def local_output(path: str, overwrite: bool) -> Output:
    """Its target is the place that ``path`` stands for, through any symbolic link."""
    here = local_path(path)
    if here is None:
        raise InputError(f"{path} can only be written through Spark; choose a Spark engine")
    if here in ("", "-"):
        raise InputError(f"the output path {here!r} names no file")
    target = os.path.realpath(here)
    is_ordinary = os.path.isfile(target) or os.path.isdir(target)
    if not is_ordinary and (os.path.exists(here) or os.path.lexists(target)):
        raise InputError(f"cannot write {path}: it is no ordinary file")
    return Output(path, LocalFileSystem(), target.replace(os.sep, "/"), overwrite)


def check_local(path: str, overwrite: bool) -> None:
    local_output(path, overwrite).check()


@contextmanager
def whole_file(path: str | os.PathLike[str], overwrite: bool) -> Iterator[str]:
    """Yield a temporary path that becomes ``path`` if all goes well.

    Nothing exists at the temporary path yet; a file or a folder may be made there.
    """
    output = local_output(os.fspath(path), overwrite)
    output.check()
    with output.drafting() as draft:
        os.makedirs(os.path.dirname(draft), exist_ok=True)
        yield draft


@contextmanager
def whole_folder(path: str, overwrite: bool) -> Iterator[str]:
    """The same for an empty folder that other processes fill, which may be another user's.

    Meanwhile it is open to those who may write beside ``path``. It is ours, so we can move it.
    """
    with whole_file(path, overwrite) as draft:
        os.mkdir(draft)
        usual, outer = os.stat(draft).st_mode, os.stat(os.path.dirname(draft))
        with suppress(OSError, AttributeError):  # we may be outside the group, or on Windows
            os.chown(draft, -1, outer.st_gid)
        with suppress(OSError):  # some file systems have no modes
            os.chmod(draft, stat.S_IMODE(outer.st_mode) | stat.S_IRWXU)
        yield draft
        with suppress(OSError):
            os.chmod(draft, stat.S_IMODE(usual))
