"""The one decorator that every kernel is compiled with."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first call, release the GIL, and keep the machine code on disk if possible."""
    if not os.path.isfile(function.__code__.co_filename):
        # In a zip, Numba would cache under the home folder, and fail where that is not writable.
        return cast(F, numba.njit(nogil=True)(function))
    try:
        return cast(F, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # neither the package's folder nor the home folder is writable
        pass
    settings: Any = numba.config
    before, settings.CACHE_DIR = settings.CACHE_DIR, _private_folder() or ""
    try:
        return cast(F, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True)(function))
    finally:
        settings.CACHE_DIR = before


def _private_folder() -> str | None:
    """A temporary folder that only this user can write: cached kernels are executable code."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = os.path.join(tempfile.gettempdir(), f"vertexprog-kernels-{os.getuid()}")
        os.makedirs(folder, mode=0o700, exist_ok=True)
        status = os.lstat(folder)
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
