"""Tasks that turn a table of edges into blocks.

An arc lives in the block of its source. A hub is the exception, or no block would be large enough:
every block holds a replica of it, and its arcs live with their other ends.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from vertexprog.engines.blocks import row_groups, small_world
from vertexprog.engines.blocks.transport.task import Block, Outbox, Pass
from vertexprog.engines.shared.shard import Layout
from vertexprog.graph.checksums import BITS
from vertexprog.graph.csr import NO_KEYS, csr_of, merged
from vertexprog.graph.edges import ParquetFiles
from vertexprog.kernels import csr, hashing
from vertexprog.kernels.rounds import contract
from vertexprog.kernels.rounds.relax import HUB, REPLICA
from vertexprog.runtime.arrays import Array

CHUNK = 1 << 20  # records that are routed together
NO_ARCS = (NO_KEYS, NO_KEYS, np.empty(0))


def scatter(
    blocks: int, hubs: Array, one_way: bool, of: Pass, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Route each record's arcs: two, unless ``one_way``. A loop of weight -1 declares a vertex.

    The columns are those of ``Input.records``. Reports what it read, and the load of the block that
    gets the most from it.
    """
    sender, load, records, checksum = None, np.zeros(blocks, np.int64), 0, 0
    outbox = Outbox(of)
    for src, dst, weight, label in _chunks(batches):
        sender = sender or Block(int(label[0] >> BITS), {}, outbox)
        records += int(np.count_nonzero(weight >= 0))
        checksum += int((label & (2**BITS - 1)).sum())
        if one_way:
            heads = hashing.number(NO_KEYS, dst)[0]
            others = heads, heads, np.full(len(heads), -1.0)
        else:
            proper = np.flatnonzero(src != dst) if (src == dst).any() else slice(None)
            others = dst[proper], src[proper], weight[proper]
        for arcs in ((src, dst, weight), others):
            to = hashing.buckets(arcs[0], blocks)
            if len(hubs):
                from_hub = np.flatnonzero(np.isin(arcs[0], hubs))
                hub, end = arcs[0][from_hub], arcs[1][from_hub]
                by = np.where(np.isin(end, hubs), hashing.pair_keys(hub, end), end)
                to[from_hub] = hashing.buckets(by, blocks)
            load += sender.route("arcs", arcs, to, blocks)
        yield from outbox.flush()
    if sender is not None:
        for block in range(blocks if len(hubs) else 0):  # even a block with no arc holds the hubs
            sender.send("arcs", NO_ARCS, block)
        sender.end({"records": records, "checksum": checksum, "load": int(load.max())})
    yield from outbox.close()


def scatter_row_groups(
    files: ParquetFiles,
    tasks: int,
    blocks: int,
    hubs: Array,
    one_way: bool,
    of: Pass,
    numbers: Iterable[pa.RecordBatch],
) -> Iterator[pa.RecordBatch]:
    """The same, for a task that is given only its number."""
    return scatter(blocks, hubs, one_way, of, row_groups.read(files, tasks, numbers))


def _chunks(batches: Iterable[pa.RecordBatch]) -> Iterator[list[Array]]:
    def columns() -> list[Array]:
        return [np.concatenate([b.column(at).to_numpy() for b in waiting]) for at in range(4)]

    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        waiting.append(batch)
        size += batch.num_rows
        if size >= CHUNK:
            yield columns()
            waiting, size = [], 0
    if size:
        yield columns()


def layout_of(arcs: Sequence[Array], known: Array, blocks: int) -> Layout:
    """A block from arrays of sources, targets, weights and, unless by hash, the targets' blocks.

    It holds the ``known`` vertices, in front, and every source.
    """
    held, src = hashing.number(known, arcs[0])
    keys, dst = hashing.number(held, arcs[1])
    built = merged(csr_of([(src, dst)], arcs[2], len(held)), len(keys))
    if len(arcs) > 3:
        homes = np.empty(len(keys), np.int32)
        homes[dst] = arcs[3]
        homes = homes[len(held) :]
    else:
        homes = hashing.buckets(keys[len(held) :], blocks)
    degrees = np.diff(built.indptr).astype(np.int32)
    return Layout(keys, *built, degrees, np.zeros(len(held), np.uint8), homes)


def with_hubs(block: Block, layout: Layout, hubs: Array, blocks: int) -> Layout:
    """Mark the hubs, which are in front."""
    at_home = hashing.buckets(hubs, blocks) == block.number
    layout.marks[: len(hubs)] = np.where(at_home, HUB, HUB | REPLICA)
    layout.degrees[: len(hubs)] = np.maximum(layout.degrees[: len(hubs)], 1)
    return layout


def build(blocks: int, hubs: Array, octaves: bool, block: Block) -> dict[str, Any]:
    """Make the block's ``graph``, and measure it. Its ``octaves`` are counted only if asked."""
    src, dst, weight = arcs = block.get("arcs")
    layout = with_hubs(block, layout_of(arcs, hubs, blocks), hubs, blocks)
    block.keep("graph", layout)
    lightest, heaviest, total, integral = csr.weight_summary(layout.weights)
    return {
        "nodes": int(np.count_nonzero(layout.marks & REPLICA == 0)),
        "arcs": len(layout.targets),
        "isolated": int(np.count_nonzero(layout.degrees == 0)),
        "loops": int(np.count_nonzero(weight[src == dst] >= 0)),
        "first": int(layout.keys.min()),
        "lightest": lightest,
        "heaviest": heaviest,
        "total": total,
        "integral": integral,
        "survey": small_world.survey(layout, blocks),
        "octaves": csr.octaves(layout.weights) if octaves else [],
    }


def tell_neighbours(
    block: Block, kind: str, layout: Layout, at: Array, values: Sequence[Array], blocks: int
) -> None:
    """Send the keys and ``values`` of these vertices to each block that has them as ghosts."""
    vertex, to = contract.ghosted(layout.indptr, layout.targets, layout.homes, at, blocks)
    block.route(kind, [layout.keys[vertex], *(value[vertex] for value in values)], to, blocks)


def arc_columns(arrays: list[Array]) -> list[Array]:
    """A layout as ``src, dst, weight``."""
    layout = Layout(*arrays)
    return [layout.keys[layout.csr.sources()], layout.keys[layout.targets], layout.weights]


def vertex_columns(arrays: list[Array]) -> list[Array]:
    """A layout's own vertices as ``id, degree``."""
    layout = Layout(*arrays)
    own = np.flatnonzero(layout.marks & REPLICA == 0)
    return [layout.keys[own], layout.degrees[own].astype(np.int32)]
