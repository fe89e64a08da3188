"""Resuming a run from its checkpoint, and making new ones, for searches and programs alike."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from vertexprog.run import Run
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.store import Store


@dataclass
class Checkpointer:
    """A checkpoint has the run's notes, and under ``key`` a snapshot of what holds the tables.

    With no folder it does nothing.
    """

    store: Store
    run: Run
    key: str

    def resume(self, tell: Callable[[str], None], unsound: Mapping[int, str] | None = None) -> Any:
        """The snapshot of an earlier run, whose notes and tables are taken over; or None."""
        store = self.store
        if not isinstance(store, FolderStore) or (state := store.resume(tell, unsound)) is None:
            return None
        self.run.resume(state["notes"])
        tell(f"resuming from a checkpoint, after round {self.run.rounds}")
        return state[self.key]

    def follow(self, offer: Callable[[Callable[..., None]], None]) -> None:
        """Each time that the run saves, ``offer`` gets a function that takes the snapshot."""
        if not isinstance(store := self.store, FolderStore):
            return

        def journal(notes: dict[str, Any]) -> None:
            notes = deepcopy(notes)  # they may be saved later, and the loops go on changing theirs

            def save(snapshot: Any, tables: Collection[str] | None = None) -> None:
                store.save({"notes": notes, self.key: snapshot}, tables)

            offer(save)

        self.run.journal = journal
