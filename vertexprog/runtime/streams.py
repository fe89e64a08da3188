"""Redirecting a standard stream in a way that child processes inherit, and spooling one."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from vertexprog.errors import VertexprogError


@contextmanager
def redirected(descriptor: int, target: int) -> Iterator[None]:
    """Point one file descriptor at another for a while."""
    original = os.dup(descriptor)
    os.dup2(target, descriptor)
    try:
        yield
    finally:
        os.dup2(original, descriptor)
        os.close(original)


@contextmanager
def spooling() -> Iterator[None]:
    """Explain a failure of the temporary file that input is kept in."""
    try:
        yield
    except OSError as error:
        raise VertexprogError(
            f"cannot keep the input in a temporary file ({error.strerror or error}); point TMPDIR "
            "at a folder with more room"
        ) from None
