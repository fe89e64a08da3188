"""A vertex program: what vertices send, how messages merge, and what a vertex does with them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import Column

# The columns that a round gives to a program's expressions, beside those of the graph.
ACTIVE, MESSAGE, SUPERSTEP, AGGREGATED = "_active", "message", "_superstep", "_aggregated"
DEGREE = "_degree"
CONDITION = (bool, str)  # what Spark takes for a condition, beside a column


@dataclass(frozen=True, eq=False)
class VertexProgram:
    """A message, a merge and an update, as column expressions.

    In a round, each active vertex sends along its arcs and goes to rest. Each vertex that hears
    something applies ``update``, and is active in the next round if that changed it. Expressions
    may read ``_superstep``, which counts rounds from 0. ``vertexprog.rand`` gives random numbers.

    Attributes:
        message: what an arc carries from an active source to its target, over the structs ``src``,
            ``edge`` and ``dst``. A null is no message.
        merge: makes one aggregate of the messages to a vertex, such as ``functions.min``.
        update: new values for vertex columns, over those columns and the merged ``message``.
        when: over the same structs: the arcs that carry a message. Cheaper than a null.
        accept: over the vertex and ``message``: whether to update. By default, if it changes it.
        senders: over the vertex, whose ``_active`` says if it is active: who sends. An active
            vertex that does not send stays active.
        initial: the first values of state columns, over the vertex and its ``_degree``, the
            number of arcs that leave it.
        message_to_source: what an arc carries from an active target back to its source. It is
            merged with the other messages, and ``message`` may then be left out.
        always_active: every vertex sends and updates in every round. ``message`` is null where
            none came.
        aggregators: aggregates over the vertices, taken before each round. The other expressions
            read them as ``_aggregated.NAME``.
        halt: over ``_aggregated`` and ``_superstep``: whether the program has converged. It is
            tested before each round but the first.
    """

    message: Column | None = None
    merge: Callable[[Column], Column] | None = None
    update: Mapping[str, Column] = field(default_factory=dict)
    when: Column | None = None
    accept: Column | None = None
    senders: Column | None = None
    _: KW_ONLY
    initial: Mapping[str, Column] = field(default_factory=dict)
    message_to_source: Column | None = None
    always_active: bool = False
    aggregators: Mapping[str, Column] = field(default_factory=dict)
    halt: Column | None = None


def expressions(program: VertexProgram) -> dict[str, Column]:
    """All the expressions of a program, by the names that errors give them."""
    return _parts(program) | {"merge": _merged(program)}


def _parts(program: VertexProgram) -> dict[str, Column]:
    single = ("message", "message_to_source", "when", "accept", "senders", "halt")
    found = {name: getattr(program, name) for name in single if getattr(program, name) is not None}
    for part in ("initial", "update", "aggregators"):
        found |= {f"{part}[{name!r}]": value for name, value in getattr(program, part).items()}
    return found


def _merged(program: VertexProgram) -> Column:
    from pyspark.sql import functions as F

    cause, merge = None, program.merge
    try:
        if callable(merge) and is_column(merged := merge(F.col(MESSAGE))):
            return merged
    except TypeError as error:  # as from Python's own min
        cause = error
    raise InputError(
        "a program's merge must be a function of a column, such as functions.min"
    ) from cause


def is_column(value: Any) -> bool:
    """Spark 3.5 has two unrelated classes of this name, one of them for Spark Connect."""
    return any(kind.__name__ == "Column" for kind in type(value).__mro__)


def check_expression(name: str, value: Any, or_plain: tuple[type, ...] = ()) -> None:
    """Raise an ``InputError`` unless the value is a column, or of one of the other types."""
    if not is_column(value) and not isinstance(value, or_plain):
        raise InputError(
            f"the program's {name} must be a Column, not a {type(value).__name__}. Write "
            "functions.expr(...) for SQL or a column's name, and functions.lit(...) for a constant"
        )


def check_program(program: VertexProgram) -> None:
    """Raise an ``InputError`` if a part is missing or is of the wrong kind."""
    if not isinstance(program, VertexProgram):
        raise InputError(f"the program must be a VertexProgram, not a {type(program).__name__}")
    if program.message is None and program.message_to_source is None:
        raise InputError("a program needs a message, a message_to_source, or both")
    _merged(program)
    for part in ("initial", "update", "aggregators"):
        if not isinstance(getattr(program, part), Mapping):
            raise InputError(f"a program's {part} must map names to columns")
    if not program.update:
        raise InputError("a program's update must set at least one column, and not id")
    for name, value in _parts(program).items():
        or_plain = CONDITION if name in ("when", "accept", "senders") else ()
        # Spark takes any other value in an update as a constant, and text may be meant as a name.
        is_name = isinstance(value, str) and (program.accept is None or value == MESSAGE)
        if name.startswith("update") and not is_name and not callable(value):
            continue
        check_expression(name, value, or_plain)
