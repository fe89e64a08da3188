"""The errors that a caller can act on, and the one kind of warning.

Messages are written with the flags of the command line. In Python they name the keywords instead.
"""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCHES = {
    "--undirected": "directed=False",
    "--no-header": "header=False",
    "--json": "to_dict()",
    **{
        f"--{name}": f"{name.replace('-', '_')}=True"
        for name in (
            *("directed", "header", "unweighted", "overwrite", "largest-component", "path"),
            *("paths", "reverse", "strengths"),
        )
    },
}
_CHOICES = "engine|format|ids|missing-end|encoding|separator|comments"
_OTHERS = (
    "src|dst|weight|sheet|skip-rows|skip-footer|decimal|thousands|seed|output|quotient-output|"
    "tolerance|timeout|max-sweeps|quantile|quotient-size|tau|initial-delta|max-steps|source|delta|"
    "target|cutoff|master|conf|checkpoint-dir|blocks"
)
_FLAG = re.compile(
    rf"(?<![\w/'\"-])(?:(?P<switch>{'|'.join(_SWITCHES)})"
    r"|--conf (?P<setting>[\w.]+)=(?P<value>\S*\w)"
    rf"|--(?P<choice>{_CHOICES}) (?!(?:must|takes|and|or|does|with)\b)(?P<word>[a-z][\w-]*)"
    rf"|--(?P<name>{_CHOICES}|{_OTHERS})(?: (?P<literal>-?[0-9]+(?:\.[0-9]+)?\b|'[^']*'))?"
    r")(?![\w-])(?P<more>(?= --))?"
)
_commands: list[None] = []  # an entry for each command that is running


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Inside this block, messages keep their flags."""
    _commands.append(None)
    try:
        yield
    finally:
        _commands.pop()


def is_command() -> bool:
    return bool(_commands)


def worded(message: str) -> str:
    """A message in the caller's terms: ``--max-sweeps 8`` is ``max_sweeps=8`` in Python."""
    return message if is_command() else _FLAG.sub(_keyword, message)


def _keyword(flag: re.Match[str]) -> str:
    name = (flag["choice"] or flag["name"] or "").replace("-", "_")
    if flag["switch"]:
        keyword = _SWITCHES[flag["switch"]]
    elif flag["setting"]:
        keyword = f"conf={{{flag['setting']!r}: {flag['value']!r}}}"
    else:
        value = repr(flag["word"]) if flag["word"] else flag["literal"]
        keyword = f"{name}={value}" if value else f"`{name}`"
    return keyword if flag["more"] is None else keyword + ","


class VertexprogError(Exception):
    """A failure whose message names the cause and the fix."""

    def __str__(self) -> str:
        return worded(super().__str__())


class InputError(VertexprogError, ValueError):
    """The graph or a parameter is unusable. The command exits with status 2."""


class SetupError(VertexprogError, RuntimeError):
    """The machine or the cluster lacks something. The command exits with status 1."""


class TooLarge(InputError):
    """The graph does not fit this process's memory."""


class VertexprogWarning(UserWarning):
    """A remark on an answer that stands. The command prints it on standard error."""


def warn(message: str) -> None:
    """Raise our warning in the name of the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("vertexprog."):
        frame, level = frame.f_back, level + 1
    warnings.warn(worded(message), VertexprogWarning, stacklevel=level)
