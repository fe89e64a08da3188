"""What a task tells the driver: which blocks it ran, their reports, and digests of what they wrote.

Every block may write to every other. So a task adds up its digests by receiver, and the driver adds
up those sums as arrays. Its work then grows with the blocks times the tasks, and not their square.
"""

from __future__ import annotations

import json
import secrets
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from vertexprog.engines.blocks.transport import buffers
from vertexprog.engines.blocks.transport.buffers import Buffer, Digest
from vertexprog.runtime.arrays import Array

ACCOUNT, REPLY = "report", "reply"  # the two kinds that go to the driver

Sums = Sequence[Array]  # the receiving blocks, and an array for each field of their digests


class Turn(NamedTuple):
    """What one block did in a pass."""

    block: int
    report: Any
    kept: list[str]  # the kinds of state that it replaced
    copies: dict[str, str]  # by kind: the name of a copy that it left on its node


class Account(NamedTuple):
    """What one attempt of a task did in a pass."""

    turns: list[Turn]
    folder: str | None  # of the copies
    doubtful: bool  # another attempt may have stored a table that lacks one of these blocks
    wrote: dict[str, Sums]  # by kind

    def packed(self) -> Buffer:
        text = json.dumps([self.turns, self.folder, self.doubtful, list(self.wrote)]).encode()
        pieces = buffers.pack([np.frombuffer(text, np.uint8), *chain(*self.wrote.values())])
        # The accounts of two attempts name different copies, so their rows must never be mixed.
        return Buffer(self.turns[0].block, ACCOUNT, -1 - secrets.randbits(62), pieces)

    @classmethod
    def unpacked(cls, buffer: Buffer) -> Account:
        text, *arrays = buffers.unpack([buffer.data])
        turns, folder, doubtful, kinds = json.loads(text.tobytes())
        wrote: dict[str, Sums] = {kind: arrays[4 * i : 4 * i + 4] for i, kind in enumerate(kinds)}
        return cls([Turn(*turn) for turn in turns], folder, doubtful, wrote)


def as_sums(digests: Mapping[int, Digest]) -> Sums:
    return list(np.array([(block, *digest) for block, digest in digests.items()], np.int64).T)


def added(parts: Sequence[Sums]) -> dict[int, Digest]:
    """The digests by receiving block."""
    totals = np.zeros((len(Digest._fields), 1 + max(part[0].max() for part in parts)), np.int64)
    for blocks, *fields in parts:
        totals[:, blocks] += fields
    blocks = np.flatnonzero(totals[0])
    return dict(zip(blocks.tolist(), map(Digest._make, totals[:, blocks].T.tolist()), strict=True))
