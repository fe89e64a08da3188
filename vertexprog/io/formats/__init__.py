"""File formats. Each module here reads one, unless its name starts with ``_``.

A module has ``NAMES``, the words that ``--format`` takes for it, and ``claim(head)``, which says
how sure it is that a file has its format. A format with one edge a line also has ``layout(head)``,
which serves the readers both in memory and on Spark. The others have ``read(files, head, watch)``,
which runs on the driver. Detection imports every module, so they leave heavy imports to functions.
"""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache
from types import ModuleType

from vertexprog.errors import InputError
from vertexprog.io.flags import OF_TEXT, check_applicable
from vertexprog.io.text.decoding import Head

NO, FALLBACK, BY_SHAPE, BY_NAME, BY_CONTENT = range(5)


@cache
def modules() -> list[ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return [importlib.import_module(f"{__name__}.{name}") for name in names if name[0] != "_"]


def named(name: str) -> list[ModuleType]:
    """The formats that go by a name. A CSV file may hold edges or a matrix."""
    if found := [module for module in modules() if name in module.NAMES]:
        return found
    known = ", ".join(sorted({word for module in modules() for word in module.NAMES}))
    raise InputError(f"--format {name} is unknown; the formats are {known} and table")


def detect(head: Head) -> ModuleType:
    """The format that is surest of the file, among those that the user's flags leave.

    A binary file proves its own format, and ``--format`` then says what its table holds.
    """
    binary = not head.lines and not head.whole
    left = named(head.options.format) if head.options.format and not binary else modules()
    format = max(left, key=lambda module: module.claim(head))
    check_applicable(head.name, head.options, getattr(format, "TAKES", OF_TEXT))
    return format
