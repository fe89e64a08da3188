"""Checking the user's word on how to read a graph, before anything is read."""

from __future__ import annotations

import codecs
from collections.abc import Collection
from dataclasses import replace
from numbers import Integral
from string import digits

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.runtime import checks

SEPARATORS = {"tab": "\t", "\\t": "\t", "blanks": " "}  # the names that --separator takes
OF_TABLES = ("decimal", "thousands", "missing_end")
OF_DOCUMENTS = ("encoding", "ids")
OF_TEXT = (*OF_TABLES, *OF_DOCUMENTS, "header", "skip_rows", "skip_footer", "separator", "comments")
_CHOICES = {
    "ids": ("text", "numbers"),
    "missing_end": ("no-edge", "id"),
    "decimal": (".", ","),
    "thousands": (".", ",", " ", "'"),
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def valid_flags(options: ReadOptions) -> ReadOptions:
    for name in ("src", "dst", "weight", "sheet"):
        choice = getattr(options, name)
        if isinstance(choice, bool) or not isinstance(choice, str | Integral | None):
            raise InputError(f"--{name} takes a name or a position from 1, not {choice!r}")
        if isinstance(choice, Integral):
            options = replace(options, **{name: int(choice)})  # type: ignore[arg-type]
    if options.unweighted and options.weight is not None:
        raise InputError("--weight and --unweighted contradict each other; drop one")
    for name, choices in _CHOICES.items():
        if (choice := getattr(options, name)) not in (None, *choices):
            known = " or ".join(map(repr, choices))
            raise InputError(f"{_flag(name)} must be {known}, not {choice!r}")
    if options.decimal is not None and options.decimal == options.thousands:
        raise InputError("--decimal and --thousands must be different marks")
    for name in ("skip_rows", "skip_footer"):
        if (rows := getattr(options, name)) is not None:
            options = replace(options, **{name: checks.whole(_flag(name), rows, 0, 9000)})  # type: ignore[arg-type]
    if options.header is not None:
        options = replace(options, header=checks.switch("header", options.header))
    mark = SEPARATORS.get(str(options.separator), options.separator)
    if mark is not None and not (_are_marks(mark) and len(mark) == 1):
        raise InputError(f"--separator takes one ASCII character, tab or blanks, not {mark!r}")
    if options.comments is not None and not _are_marks(options.comments):
        raise InputError(f"--comments takes ASCII characters or none, not {options.comments!r}")
    try:
        "".encode(codecs.lookup(options.encoding or "utf-8").name)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"--encoding {options.encoding!r} is unknown to Python") from None
    return replace(options, header=True) if options.format == "headed" else options


def _are_marks(text: object) -> bool:
    return (
        isinstance(text, str)
        and text.isascii()
        and text != ""
        and not set(text) & {*'"\r\n\0', *digits}
    )


def check_applicable(place: str, options: ReadOptions, takes: Collection[str]) -> None:
    """Refuse an option that an input would ignore."""
    for name in (*OF_TEXT, "sheet"):
        if getattr(options, name) is not None and name not in takes:
            raise InputError(
                f"{place}: {_flag(name)} does not apply to this kind of input; drop it"
            )
