"""Which table holds which kind of buffer for which blocks. The driver never sees inside them.

Buffers stay in the table of the pass that made them, and a table goes with its last buffer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from vertexprog.engines.blocks.transport.buffers import Digest


class Entry(NamedTuple):
    """The buffers of one kind in one table, or some of them."""

    kind: str
    table: str
    digests: dict[int, Digest]  # by block

    def only(self, blocks: Collection[int]) -> Entry:
        return self._replace(digests={b: d for b, d in self.digests.items() if b in blocks})


class Catalog:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = list(entries)  # replaced and never changed, so a caller may hold on to it
        self.copies: dict[tuple[str, int], str] = {}  # by kind and block: a name in some cache

    def snapshot(self, passes: int) -> dict[str, Any]:
        """As a checkpoint holds it, after so many passes."""
        entries = [(e.kind, e.table, [(b, *d) for b, d in e.digests.items()]) for e in self.entries]
        return {"entries": entries, "passes": passes}

    @classmethod
    def restored(cls, snapshot: dict[str, Any]) -> Catalog:
        return cls(
            Entry(kind, table, {block: Digest(*digest) for block, *digest in digests})
            for kind, table, digests in snapshot["entries"]
        )

    def of(self, *kinds: str) -> list[Entry]:
        """From the oldest to the newest."""
        return [entry for entry in self.entries if entry.kind in kinds]

    def tables(self) -> set[str]:
        return {entry.table for entry in self.entries}

    def add(self, entry: Entry) -> None:
        """A copy holds all of a block's buffers of a kind, so one more buffer outdates it."""
        self._forget_copies(entry.kind, entry.digests)
        self.entries = [*self.entries, entry]

    def remove(self, kind: str, blocks: Collection[int]) -> None:
        """Forget these blocks' buffers and copies of a kind."""
        self._forget_copies(kind, blocks)
        entries = (e.only(e.digests.keys() - blocks) if e.kind == kind else e for e in self.entries)
        self.entries = [entry for entry in entries if entry.digests]

    def _forget_copies(self, kind: str, blocks: Iterable[int]) -> None:
        for block in blocks:
            self.copies.pop((kind, block), None)


def blocks_of(entries: Iterable[Entry]) -> set[int]:
    return {block for entry in entries for block in entry.digests}


def size_of(entries: Iterable[Entry]) -> int:
    return sum(digest.size for entry in entries for digest in entry.digests.values())


def due_from(entries: Iterable[Entry]) -> dict[int, dict[str, Digest]]:
    """What a reader of these entries must find, by block and kind."""
    due: dict[int, dict[str, Digest]] = defaultdict(dict)
    for kind, _, digests in entries:
        for block, digest in digests.items():
            due[block][kind] = due[block].get(kind, Digest()).plus(digest)
    return dict(due)
