"""Tasks for sweeps, in which a block settles everything that it can before it sends anything."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vertexprog.arrays import Array
from vertexprog.engines.blocks.wire import REPLY, Post
from vertexprog.engines.interface import INF, Question
from vertexprog.engines.ledger import Ledger
from vertexprog.engines.shard import Layout, farthest_of
from vertexprog.kernels import dijkstra, hashing
from vertexprog.kernels.relax import HUB, REPLICA


def sweep(sources: Sequence[int], blocks: int, post: Post) -> dict[str, Any]:
    """One round for a batch of sources. A ghost's distance is the best offer made to it so far."""
    layout = Layout(*post.get("district"))
    held, width = layout.held, len(sources)
    if post.has("dist"):
        columns = post.get("dist")
        nothing = (np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))
        keys, lane, offer = post.get("offers") if post.has("offers") else nothing
    else:
        columns = [np.full(len(layout.keys), INF) for _ in sources]
        keys, lane, offer = np.array(sources, np.int64), np.arange(width), np.zeros(width)
    at = hashing.positions(layout.keys[:held], keys)

    shared = np.concatenate([np.flatnonzero(layout.marks & HUB), np.arange(held, len(layout.keys))])
    work, improved, found = 0, [], []
    for number, dist in enumerate(columns):
        mine = np.flatnonzero((lane == number) & (at >= 0))
        mine = mine[offer[mine] < dist[at[mine]]]
        np.minimum.at(dist, at[mine], offer[mine])
        seeds = np.unique(at[mine])
        before = dist[shared]
        work += len(seeds) + sum(dijkstra.settle(*layout.rows, dist, seeds))
        improved.append(shared[dist[shared] < before])
        found.append(farthest_of(layout.keys[:held], dist[:held]) if len(seeds) else None)
    post.put("dist", columns)
    _post_offers(layout, columns, improved, blocks, post)
    return {"work": work, "farthest": found}


def _post_offers(
    layout: Layout, columns: list[Array], improved: list[Array], blocks: int, post: Post
) -> None:
    at = np.concatenate(improved)
    lane = np.repeat(np.arange(len(columns), dtype=np.int32), [len(part) for part in improved])
    offer = np.concatenate([dist[part] for dist, part in zip(columns, improved, strict=True)])
    offers, ghost = (layout.keys[at], lane, offer), at >= layout.held
    homes = layout.homes[at[ghost] - layout.held]
    post.route("offers", [column[ghost] for column in offers], homes, blocks)
    for block in range(0 if ghost.all() else blocks):
        if block != post.block:
            post.put("offers", [column[~ghost] for column in offers], block)


def survey(question: Question, batch: tuple[int, Sequence[int]] | None, post: Post) -> Any:
    """File the ``batch`` (serial, sources) that has just ended, if any, and answer the question."""
    ledger = None
    if post.has("ledger"):
        keys, low, candidates, bounds, serials, *columns = post.get("ledger")
        ledger = Ledger(
            keys, low, candidates, bounds, dict(zip(serials.tolist(), columns, strict=True))
        )
    if batch is not None:
        (keys, marks), columns = post.get("roster"), post.get("dist")
        # Hubs of other components are here too, and were not reached.
        own = np.flatnonzero((marks & REPLICA == 0) & (columns[0][: len(keys)] < INF))
        ledger = ledger or Ledger.blank(keys[own])
        sources = np.flatnonzero(np.isin(ledger.keys, np.array(batch[1], np.int64)))
        ledger.file(batch[0], sources, [dist[own] for dist in columns])
    assert ledger is not None
    standing = ledger.survey(question)
    fields = ledger.keys, ledger.low, ledger.candidates, ledger.bounds
    post.put(
        "ledger", [*fields, np.array(list(ledger.columns), np.int64), *ledger.columns.values()]
    )
    post.put(REPLY, [np.array([post.block]), standing.keys, standing.bounds, standing.rows.ravel()])
    return standing.remaining, standing.center, standing.middle
