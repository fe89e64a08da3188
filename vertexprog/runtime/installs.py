"""Explaining an installation whose PyArrow and NumPy do not go together.

PyArrow's metadata does not say which NumPy it needs, so pip lets that happen.
"""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from vertexprog.errors import SetupError


@contextmanager
def import_errors() -> Iterator[None]:
    """Turn PyArrow's refusal to be imported, and what others make of it, into one message."""
    try:
        yield
    except (ImportError, SetupError) as error:
        refusal = _from_pyarrow(error)
        if refusal is None:
            raise
        import numpy

        wanted = "pyarrow>=14,<26" if numpy.__version__.startswith("1.") else "pyarrow>=16"
        raise SetupError(
            f"the installed PyArrow cannot be imported beside NumPy {numpy.__version__} "
            f"({refusal}). Run: pip install '{wanted}'; in a notebook, then restart Python"
        ) from None


def _from_pyarrow(error: BaseException | None) -> ImportError | None:
    while error is not None:
        if isinstance(error, ImportError) and "numpy" in str(error).lower():
            frames = traceback.walk_tb(error.__traceback__)
            if any(frame.f_globals.get("__name__") == "pyarrow" for frame, _ in frames):
                return error
        error = error.__context__
    return None
