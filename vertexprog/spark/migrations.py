"""Reading the checkpoints of earlier releases. No other file knows their words.

A checkpoint is copied when it is resumed, and both its state and its tables are upgraded on the
way. The formats up to 3 have the same layout, and format 4 gives things their present names.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

FORMAT = 4
READABLE = (1, 2, 3, 4)

State = dict[str, Any]

KEYS = {
    "facts": "stats",
    "districts": "partitions",
    "pruned_for": "prior_from",
    "parcels": "buffers",
    "dismissed": "pruned",
}
KINDS: dict[Any, Any] = {
    "mail": "messages",
    "district": "partition",
    "ring": "halo",
    "ledger": "candidates",
    "spans": "eccentricities",
}


def why_unsound(version: int, state: State) -> str | None:
    """The reason why this checkpoint must not be resumed, if there is one."""
    if version < 3 and _is_of_blocks(state):
        return (
            f"it has format {version}, in which blocks may have lost messages unnoticed, so its "
            "work is done again"
        )
    return None


def upgraded_state(version: int, state: State) -> State:
    if version >= 4:
        return state
    loops = dict(state["notes"])
    if (sweeps := loops.get("sweeps")) and sweeps["search"]:
        loops["sweeps"] = {**sweeps, "search": _renamed(sweeps["search"])}
    if program := loops.get("program"):
        loops["program"] = {"aggregates": [None] * len(program["updates"]), **program}
    if "loop" in state:  # of a vertex program
        return {"loops": loops, "snapshot": state["loop"]}
    snapshot = _renamed(state["engine"])
    if buffers := snapshot.get("buffers"):
        entries = [(KINDS.get(kind, kind), *rest) for kind, *rest in buffers["lots"]]
        snapshot["buffers"] = {"entries": entries, "passes": buffers["passes"]}
    return {"loops": loops, "snapshot": snapshot}


def upgraded_table(version: int, state: State, table: DataFrame) -> DataFrame:
    """One of the tables of the checkpoint whose ``state`` this is, before that was upgraded."""
    if version >= 4 or not _is_of_blocks(state):
        return table
    return table.withColumnRenamed("parcel", "number").replace(KINDS, subset=["kind"])


def _is_of_blocks(state: State) -> bool:
    return "parcels" in state.get("engine", ())


def _renamed(values: State) -> State:
    return {KEYS.get(key, key): value for key, value in values.items()}
