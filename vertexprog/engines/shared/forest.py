"""From each vertex's predecessor to its source, and to the path of a target, by pointer jumping.

Each vertex knows an ancestor, and asks for that one's ancestor until it has found a root. That
takes as many steps as the logarithm of the depth. The target has a *mark*, which its questions pass
on, so that its whole path ends up marked. A block asks each question once for all its vertices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertexprog.engines.shared.shard import Shard
from vertexprog.graph.csr import NO_KEYS
from vertexprog.kernels import hashing
from vertexprog.kernels.rounds.relax import REPLICA
from vertexprog.runtime.arrays import Array

TABLE = "id long, distance double, source long, predecessor long"


class Forest(NamedTuple):
    """The vertices of one block. A source is its own predecessor, and so is one with no path."""

    keys: Array
    distance: Array
    ancestor: Array
    predecessor: Array
    rooted: Array  # 1 once the ancestor is a root
    marked: Array

    @classmethod
    def of(cls, shard: Shard, target: int | None) -> Forest:
        """After a sweep whose steps left a ``trail``."""
        own = np.flatnonzero(shard.layout.marks & REPLICA == 0)
        keys, distance = shard.layout.keys[own].astype(np.int64), shard.state.reach[own]
        before = np.where(distance < np.inf, shard.state.center[own], keys)
        flags = (
            before == keys,
            np.isin(keys, np.array([] if target is None else [target], np.int64)),
        )
        return cls(keys, distance, before.copy(), before, *(flag.view(np.uint8) for flag in flags))

    def questions(self) -> tuple[Array, Array]:
        """The ancestors that are asked, and which of them are to be marked."""
        open_ = np.flatnonzero(self.rooted == 0)
        asked, at = hashing.number(NO_KEYS, self.ancestor[open_])
        marks = np.zeros(len(asked), np.uint8)
        marks[at[self.marked[open_] > 0]] = 1
        return asked, marks

    def answer(self, asked: Array, marks: Array) -> tuple[Array, Array, Array]:
        """The arguments of ``jump``."""
        at = hashing.positions(self.keys, asked)
        self.marked[at[marks > 0]] = 1
        return asked, self.ancestor[at], self.rooted[at]

    def jump(self, asked: Array, ancestors: Array, rooted: Array) -> None:
        open_ = np.flatnonzero(self.rooted == 0)
        at = hashing.positions(asked, self.ancestor[open_])
        self.ancestor[open_], self.rooted[open_] = ancestors[at], rooted[at]

    def marked_rows(self) -> list[Array]:
        """The keys, distances and predecessors along the target's path."""
        at = np.flatnonzero(self.marked)
        return [self.keys[at], self.distance[at], self.predecessor[at]]


def columns(arrays: list[Array]) -> list[Array]:
    """A finished forest as ``TABLE``."""
    return arrays[:4]
