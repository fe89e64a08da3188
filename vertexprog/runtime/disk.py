"""Arrays in temporary files, for the arcs of a graph that is larger than the memory.

Such an array is a mapped file, so kernels take it as they take any other, and the operating system
keeps as much of it in memory as fits. It is quick only if it is read and written in order. The file
has no name, so nothing is left behind however the process ends.
"""

from __future__ import annotations

import mmap
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget

LEAVE_FREE = 256 << 20  # bytes of the disk
LEAST_BUFFER = 1 << 20  # arcs


def check_room(size: int) -> None:
    """Refuse at once unless the temporary folder is on a disk that has so many bytes free."""
    import psutil

    folder = os.path.realpath(tempfile.gettempdir())
    mounts = psutil.disk_partitions(all=True)
    kinds = {mount.mountpoint.rstrip(os.sep) + os.sep: mount.fstype for mount in mounts}
    innermost = max(filter((folder + os.sep).startswith, kinds), key=len, default="")
    needs = f"its edges need {size / 1e9:,.1f} GB of disk"
    if kinds.get(innermost) in ("tmpfs", "ramfs"):
        raise _no_room(f"{needs}, and {folder} is itself in memory")
    if size > (free := shutil.disk_usage(folder).free - LEAVE_FREE):
        raise _no_room(f"{needs}, and {max(free, 0) / 1e9:,.1f} GB is free in {folder}")


def _no_room(cause: str) -> InputError:
    return InputError(
        f"the graph does not fit in memory: {cause}. Set TMPDIR to a folder on a larger disk, "
        "or use --engine blocks on a cluster"
    )


@contextmanager
def _file() -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile(prefix="vertexprog-") as file:
            yield file
    except OSError as error:
        cause = f"its edges cannot be kept in {tempfile.gettempdir()} ({error.strerror or error})"
        raise _no_room(cause) from None


def _mapped(file: IO[bytes], count: int, kind: Any) -> Array:
    if not count:
        return np.empty(0, kind)
    file.flush()
    array = np.ndarray(count, kind, mmap.mmap(file.fileno(), 0))
    _advise(array, "MADV_SEQUENTIAL")
    return array


def empty(count: int, kind: Any) -> Array:
    """Its room is claimed now, since a full disk would kill a process that writes to a mapping."""
    with _file() as file:
        size = max(count * np.dtype(kind).itemsize, 1)
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        else:
            file.writelines(bytes(min(size - at, 1 << 24)) for at in range(0, size, 1 << 24))
        return _mapped(file, count, kind)


def empty_like(array: Array, count: int) -> Array:
    """Of the same type, and on disk if ``array`` is."""
    return (empty if holds(array) else np.empty)(count, array.dtype)


def joined(parts: Iterable[Sequence[Array]], kinds: Sequence[Any]) -> list[Array]:
    """Each part has an array of each kind. They are written as they come, and so never all held."""
    with ExitStack() as stack:
        files = [stack.enter_context(_file()) for _ in kinds]
        for part in parts:
            for file, values in zip(files, part, strict=True):
                file.write(values.data)
        sized = zip(files, map(np.dtype, kinds), strict=True)
        return [_mapped(file, file.tell() // kind.itemsize, kind) for file, kind in sized]


def moved(array: Array) -> Array:
    """The same values on disk."""
    if holds(array):
        return array
    check_room(array.nbytes)
    return joined([[array]], [array.dtype])[0]


def _mapping_of(array: Any) -> mmap.mmap | None:
    while isinstance(array, np.ndarray):
        array = array.base
    return array if isinstance(array, mmap.mmap) else None


def holds(array: Array) -> bool:
    """Whether the array is on disk."""
    return _mapping_of(array) is not None


def are_cold(*arrays: Array) -> bool:
    """Whether they are on disk, and too large for the system to keep them in memory."""
    size = sum(array.nbytes for array in arrays if holds(array))
    return size > 0 and size > memory_budget()


def buffer_arcs() -> int:
    """How many arcs to hold in memory on their way to or from the disk."""
    return max(LEAST_BUFFER, memory_budget() // 64)


def shortened(array: Array, count: int) -> Array:
    """The first values of a whole array that has no other view. The room of the rest is freed."""
    if holds(array):
        _advise(array, "MADV_REMOVE", -(-count * array.itemsize // mmap.PAGESIZE) * mmap.PAGESIZE)
    elif array.flags.owndata:
        array.resize(count, refcheck=False)
    return array if len(array) == count else array[:count]


@contextmanager
def read_at_random(array: Array) -> Iterator[None]:
    """Reading ahead would only push wanted pages out of memory."""
    _advise(array, "MADV_RANDOM" if are_cold(array) else "MADV_SEQUENTIAL")
    yield
    _advise(array, "MADV_SEQUENTIAL")


def _advise(array: Array, advice: str, start: int = 0) -> None:
    """It is only advice, which not every system or file system takes."""
    if (mapping := _mapping_of(array)) is not None and hasattr(mmap, advice):
        with suppress(OSError, ValueError):
            mapping.madvise(getattr(mmap, advice), start)
