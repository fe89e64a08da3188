"""Columns that say which way each row runs: arrows, Gephi's ``Type``, or a name such as oneway."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from vertexprog.io.refusals import Doubt

# The ways in which a row may run, as bits. A format's tag says nothing of them.
SILENT, FORWARD, BACKWARD, BOTH = 0, 1, 2, 3
UNKNOWN = 4

_SHAFTS = ("-", "--", "---", "=", "==", "===")
ARROWS = {
    **dict.fromkeys((*(shaft + ">" for shaft in _SHAFTS), *">→⇒⟶"), FORWARD),
    **dict.fromkeys((*("<" + shaft for shaft in _SHAFTS), *"<←"), BACKWARD),
    **dict.fromkeys((*_SHAFTS, *(f"<{shaft}>" for shaft in _SHAFTS), "<>", *"–—↔"), BOTH),
}
_YES, _NO = ("yes", "y", "true", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")
_KINDS = {"directed": FORWARD, "undirected": BOTH, "mutual": BOTH}
_WAYS = {
    **_KINDS,
    **dict.fromkeys(("oneway", "one-way", "one way", "forward", "ft", "->"), FORWARD),
    **dict.fromkeys(("backward", "reverse", "tf", "<-"), BACKWARD),
    **dict.fromkeys(("twoway", "two-way", "two way", "both", "bidirectional", "<->"), BOTH),
}
_ONE_WAY = dict.fromkeys(_YES, FORWARD) | dict.fromkeys((*_NO, "b", ""), BOTH)
_TWO_WAY = dict.fromkeys(_YES, BOTH) | dict.fromkeys((*_NO, ""), FORWARD)
_BY_NAME = {
    "type": _KINDS | {"": FORWARD},
    "direction": _WAYS,
    **dict.fromkeys(("oneway", "directed"), _WAYS | _ONE_WAY | {"-1": BACKWARD, "-1.0": BACKWARD}),
    **dict.fromkeys(("twoway", "undirected", "bidirectional", "bidirected"), _TWO_WAY),
}


@dataclass(frozen=True)
class DirectionColumn:
    """A column in which every value must be a word of a small vocabulary."""

    column: int
    vocabulary: Mapping[str, int]
    complaint: str  # about any other value, which takes the place of {}
    name: str | None = None  # if the column only suggests that the graph is directed

    def of(self, value: Any) -> int:
        return self.vocabulary.get(word_of(value), UNKNOWN)

    @property
    def directs(self) -> bool:
        return any(self.vocabulary.values())

    def doubt(self, place: str) -> Doubt:
        return Doubt(
            f"{place}: the column {self.name!r} marks some edges as one-way",
            {"follow it": {"directed": True}, "every edge goes both ways": {"directed": False}},
        )


def word_of(value: Any) -> str:
    return "" if value is None or value != value else str(value).strip(" ").lower()


def may_hold_directions(bare: str) -> bool:
    return bare.removeprefix("is").removeprefix("edge") in _BY_NAME


def direction_column(
    column: int, name: str, bare: str, values: Iterable[Any]
) -> DirectionColumn | None:
    """A column that ``may_hold_directions`` does so if we know some of its first ``values``."""
    vocabulary = _BY_NAME[bare.removeprefix("is").removeprefix("edge")]
    if vocabulary.keys().isdisjoint(set(map(word_of, values)) - {""}) and "way" not in bare:
        return None
    known = ", ".join([word for word in vocabulary if word][:3])
    complaint = (
        f"{{}} in the column {name!r} is no direction that we know, such as {known}; "
        "--undirected ignores the column"
    )
    return DirectionColumn(column, vocabulary, complaint, None if bare == "type" else name)
