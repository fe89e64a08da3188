"""The decorators that kernels are compiled with, and where their machine code is kept.

Numba keeps it in ``NUMBA_CACHE_DIR`` or beside the package. Where neither is possible, as in a YARN
container or a zip, it goes to a folder of the user's that is named after the kernels' source, so
that all containers on a node share it. One process compiles a kernel while the others wait for it.

A kernel's machine code includes its callees and their constants, but Numba watches only the
kernel's own file. So the code is filed under a digest of that file and of this whole package, which
must hold everything else that a kernel uses.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
MOST_WAIT = 60  # seconds, after which the process that is compiling is taken to be stuck


def kernel(function: F) -> F:
    """Compile on first call, release the GIL, and keep the machine code on disk if possible."""
    options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}  # no C code calls a kernel
    compiled: Any = numba.njit(**options)(function)
    if compiled is not function:  # it is the same under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # no folder is writable
            compiled._cache = _Cache(function)
            name = f"{function.__module__}.{function.__name__}.lock"
            lock = os.path.join(compiled._cache.cache_path, name)
            compiled.compile = partial(_in_turn, compiled.compile, lock)
    return cast(F, compiled)


def helper(function: F) -> F:
    """A part of a kernel. It compiles sooner than a kernel, since Python does not call it."""
    return cast(F, register_jitable(function))


def _in_turn(load_or_compile: Callable[[Any], Any], lock: str, signature: Any) -> Any:
    """A kernel takes its own lock before those of its callees, so there is no deadlock."""
    with global_compiler_lock, ExitStack() as held:
        with suppress(ImportError, OSError):  # without locks, each process compiles for itself
            import fcntl

            file, limit = held.enter_context(open(lock, "a")), time.monotonic() + MOST_WAIT
            while time.monotonic() < limit:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        return load_or_compile(signature)


class _BySource(caching._CacheLocator):
    """Numba's own choice would depend on the package's path, which differs in each container."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file  # Numba names it when it warns that it cannot keep a kernel
        self._line = function.__code__.co_firstlineno

    def get_cache_path(self) -> str | None:
        return _shared_folder()

    def get_source_stamp(self) -> str:
        return source_digest()

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> _BySource | None:
        return cls(function, file) if _shared_folder() else None


class _Cache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = [*caching.CompileResultCacheImpl._locator_classes[:2], _BySource]  # noqa: RUF012

        def __init__(self, function: Any) -> None:
            self.digest = _digest_with(function.__module__)
            super().__init__(function)

        def get_filename_base(self, fullname: str, abiflags: str) -> str:
            """Numba's own stamp is in its index, which it writes before the code that it names."""
            return str(super().get_filename_base(f"{fullname}-{self.digest}", abiflags))

    def save_overload(self, sig: Any, data: Any) -> None:
        """Also delete what other versions of the source have left for this kernel."""
        super().save_overload(sig, data)
        name = self._impl.filename_base.partition("-")[0]
        for file in Path(self.cache_path).glob(f"{name}-*.nb[ic]"):
            if self._impl.digest not in file.name:
                with suppress(OSError):
                    file.unlink()


@cache
def _digest_with(module: str) -> str:
    """The digest of this package and of one module, which may be outside it."""
    spec: Any = sys.modules[module].__spec__
    source = spec.loader.get_data(spec.origin)
    return hashlib.sha256(source_digest().encode() + source).hexdigest()[:16]


@cache
def source_digest() -> str:
    def texts(folder: Any) -> Iterator[bytes]:
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if entry.name.endswith(".py"):
                yield entry.read_bytes()
            elif entry.is_dir() and entry.name != "__pycache__":
                yield from texts(entry)

    return hashlib.sha256(b"".join(texts(resources.files(__package__)))).hexdigest()[:16]


@cache
def _shared_folder() -> str | None:
    settings: Any = numba.config
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in (lambda: settings.CACHE_DIR, lambda: f"{home}/numba", _private_folder):
        with suppress(OSError):
            if os.path.isabs(found := parent() or ""):
                os.makedirs(folder := f"{found}/vertexprog-{source_digest()}", exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _private_folder() -> str | None:
    """A temporary folder that only this user can write: cached kernels are executable code."""
    if not hasattr(os, "getuid"):
        return None
    folder = os.path.join(tempfile.gettempdir(), f"vertexprog-kernels-{os.getuid()}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
