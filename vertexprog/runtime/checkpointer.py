"""Resuming a run from its checkpoint, and making new ones, for searches and programs alike."""

from __future__ import annotations

from collections.abc import Callable, Collection
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from vertexprog.runtime.run import Run
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.store import Store


@dataclass
class Checkpointer:
    """A checkpoint has the state of the run's loops, and a snapshot of what holds the tables.

    With no folder it does nothing.
    """

    store: Store
    run: Run

    def resume(self, tell: Callable[[str], None]) -> Any:
        """The snapshot of an earlier run, whose loops and tables are taken over; or None."""
        store = self.store
        if not isinstance(store, FolderStore) or (state := store.resume(tell)) is None:
            return None
        self.run.resume(state["loops"])
        tell(f"resuming from a checkpoint, after round {self.run.rounds}")
        return state["snapshot"]

    def follow(self, offer: Callable[[Callable[..., None]], None]) -> None:
        """Each time that the run saves, ``offer`` gets a function that takes the snapshot."""
        if not isinstance(store := self.store, FolderStore):
            return

        def journal(loops: dict[str, Any]) -> None:
            loops = deepcopy(loops)  # it may be saved later, when the loops have gone on

            def save(snapshot: Any, tables: Collection[str] | None = None) -> None:
                store.save({"loops": loops, "snapshot": snapshot}, tables)

            offer(save)

        self.run.journal = journal
