"""The passes of ``shared.forest``. A vertex's block is told by a hash of its key."""

from __future__ import annotations

from functools import partial

import numpy as np

from vertexprog.engines.blocks.growing import shard_of
from vertexprog.engines.blocks.transport.accounts import REPLY
from vertexprog.engines.blocks.transport.exchange import Exchange
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.shared.forest import Forest
from vertexprog.kernels import hashing
from vertexprog.runtime.arrays import Array

FOREST, QUESTIONS, ANSWERS = "forest", "questions", "answers"


def find_roots(exchange: Exchange, blocks: int, target: int | None) -> list[Array]:
    """Leave a finished forest in each block. Returns its ``marked_rows``."""
    exchange.run(partial(_plant, blocks, target), ["graph", "state"])
    while askees := exchange.holders(QUESTIONS):
        exchange.run(partial(_answer, blocks), [FOREST], takes=[QUESTIONS], blocks=askees)
        askers = exchange.holders(ANSWERS)
        exchange.run(partial(_jump, blocks), [FOREST], takes=[ANSWERS], blocks=askers)
    replies = exchange.run(_marked, [FOREST]).replies
    return [np.concatenate(column) for column in zip(*replies, strict=True)]


def _own_copy(block: Block) -> Forest:
    return Forest(*map(np.array, block.get(FOREST)))


def _ask(forest: Forest, blocks: int, block: Block) -> None:
    block.keep(FOREST, forest)
    asked, marks = forest.questions()
    asker = np.full(len(asked), block.number, np.int32)
    block.route(QUESTIONS, [asked, marks, asker], hashing.buckets(asked, blocks), blocks)


def _plant(blocks: int, target: int | None, block: Block) -> None:
    _ask(Forest.of(shard_of("graph", block), target), blocks, block)


def _answer(blocks: int, block: Block) -> None:
    forest, (asked, marks, askers) = _own_copy(block), block.get(QUESTIONS)
    block.route(ANSWERS, forest.answer(asked, marks), askers, blocks)
    if marks.any():
        block.keep(FOREST, forest)


def _jump(blocks: int, block: Block) -> None:
    forest = _own_copy(block)
    forest.jump(*block.get(ANSWERS))
    _ask(forest, blocks, block)


def _marked(block: Block) -> None:
    block.send(REPLY, Forest(*block.get(FOREST)).marked_rows())
