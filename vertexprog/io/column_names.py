"""What the name of a column says of its role."""

from __future__ import annotations

import re
from collections.abc import Sequence

_AFFIX = "(?:node|vertex)?(?:id)?"
SOURCE_WORDS = f"{_AFFIX}(?:src|source|from|origin|start){_AFFIX}|u|(?:node|vertex|id)1"
TARGET_WORDS = f"{_AFFIX}(?:dst|dest|target|to|destination|end){_AFFIX}|v|(?:node|vertex|id)2"
_WEIGHT = re.compile("(?:edge)?(?:weights?|costs?|length|dist|distance)(?:k?m|mi|miles|meters)?|w")
_ROW_ID = re.compile(r"|(?:edge)?id|index|key|unnamed\d+|indexlevel\d+")
# Two names that differ only in such words name the two ends, unless the rest names no vertex.
_OPPOSITES = (
    ("from", "to"),
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("start", "end"),
    ("1", "2"),
    ("a", "b"),
)
_NO_VERTEX = re.compile(r"\b(time\w*|date\w*|year|day|at|ts|lat\w*|lon\w*|lng|x|y|type|port)\b")


def bare_name(name: str) -> str:
    """A name without its case, punctuation, unit in brackets or type, as in ``cost:float``."""
    return re.sub(r"\s*[(\[].*[)\]]|:(?:int|long|float|double)$|[\W_]", "", name[:200].casefold())


def is_source(name: str) -> bool:
    return re.fullmatch(SOURCE_WORDS, bare_name(name)) is not None


def is_target(name: str) -> bool:
    return re.fullmatch(TARGET_WORDS, bare_name(name)) is not None


def is_weight(name: str) -> bool:
    return _WEIGHT.fullmatch(bare_name(name)) is not None


def is_row_id(name: str) -> bool:
    return _ROW_ID.fullmatch(bare_name(name)) is not None


def words_of(name: str) -> tuple[str, ...]:
    """The words of ``from_stop_id``, ``fromStopId`` or ``gene1``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced))


def paired(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose names share a stem, beside words such as from and to."""
    places = {words_of(name): at for at, name in enumerate(names[:200])}
    pairs = []
    for words, at in places.items():
        for first, second in _OPPOSITES:
            stem = " ".join(word for word in words if word != first)
            other = tuple(second if word == first else word for word in words)
            named = re.search(r"[^\W\d]", stem) and not (_NO_VERTEX.search(stem) or is_weight(stem))
            if first in words and named and other in places:
                pairs.append((at, places[other]))
    return pairs


def has_usual_ends(names: Sequence[str]) -> bool:
    return any(map(is_source, names)) and any(map(is_target, names))


def has_ends(names: Sequence[str]) -> bool:
    return has_usual_ends(names) or bool(paired(names))
