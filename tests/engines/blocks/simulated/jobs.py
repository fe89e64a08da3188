"""The ``blocks`` engine's calls to Spark, answered by the simulated scheduler."""

from collections import Counter
from dataclasses import replace
from functools import cached_property, partial
from types import SimpleNamespace

import numpy as np
import pyarrow as pa

from vertexprog.engines.blocks.transport import buffers, task
from vertexprog.engines.blocks.transport.accounts import ACCOUNT, REPLY
from vertexprog.graph.checksums import BITS
from vertexprog.graph.names import Names
from vertexprog.search.components.on_spark import SparkComponents

STORMY_READS = 2  # of the input, in which its rows may change places and tasks may be lost


class Input:
    """A list of edges, in a few partitions. See ``loading.Input``."""

    files, one_way = None, False

    def __init__(self, edges, scheduler):
        self._edges, self._scheduler = edges, scheduler
        self._rows = [(u, v, float(w), hash((u, v, w)) % 2**BITS) for u, v, w in edges]
        self.graph = SimpleNamespace(records=len(edges), checksum=sum(r[3] for r in self._rows))
        self._parts, self._reads = scheduler.random.randint(1, 3), 0

    def records(self):
        self._reads += 1
        return [partial(self._batches, part, self._reads) for part in range(self._parts)]

    def _batches(self, part, read):
        # A query that is computed again may even give each partition other rows.
        rows = self._scheduler.shuffled(self._rows) if read <= STORMY_READS else self._rows
        rows = [(*row[:3], part << BITS | row[3]) for row in rows[part :: self._parts]]
        columns = [np.array(column) for column in zip(*rows, strict=True)]
        return [pa.record_batch(columns, names=["src", "dst", "weight", "label"])] if rows else []

    def check(self):
        """These edges never change."""

    def hubs(self, degree):
        ends = Counter(end for u, v, _ in self._edges if u != v for end in (u, v))
        return [vertex for vertex, arcs in ends.items() if arcs > degree]


class Opened:
    """An engine as a search sees it. No component is small enough to come to the driver."""

    def __init__(self, engine, run, clusters):
        self.engine, self.run, self.stats, self._clusters = engine, run, engine.stats, clusters

    @cached_property
    def components(self):
        found = SparkComponents.by_clustering(self.engine, Names(), self.run, self._clusters, 0)
        return replace(found, small=0)

    def find_components(self):
        return self.components


def buffer_rows(function, batches):
    return list(buffers.rows_of(function(batches)))


def plain_rows(function, batches):
    return [
        row for batch in function(batches) for row in zip(*batch.to_pydict().values(), strict=True)
    ]


def batches_of(scheduler, slot, slots, rows, in_order):
    """What the shuffle brings one attempt of a task: its slot's marker and its blocks' rows."""
    marker = -1 - slot, task.SLOT, -1 - slot, 0, 0, np.empty(0, np.uint8)
    mine = scheduler.shuffled([marker, *(row for row in rows if row[0] % slots == slot)])
    return [buffers.batch_of(sorted(mine, key=lambda row: row[0]) if in_order else mine)]


class Jobs:
    """See ``transport.jobs.Jobs``. A table for the driver is a list of tuples."""

    frugal = False

    def __init__(self, scheduler):
        self._scheduler, self._slots = scheduler, 0
        self.store = SimpleNamespace(closing=lambda user: user)
        self.rolls_back = scheduler.rolls_back

    def on_executors(self, table):
        return table not in self._scheduler.in_folder

    def to_folder(self, entries):
        scheduler, durable = self._scheduler, self._scheduler.durable
        rows, scheduler.durable = self._rows(entries), True
        name = scheduler.store(list, [lambda: rows])
        scheduler.durable = durable
        return name

    def buffers_in(self, table):
        return len({row[2] for row in self._scheduler.read(table)})

    def use_only_the_folder(self):
        self._scheduler.durable = True

    def before_leaving(self, save):
        self.save_latest = save

    def serve(self, blocks):
        self._blocks = blocks

    def slots(self):
        self._slots = min(len(self._scheduler.executors), self._blocks)
        return self._slots

    def start(self, partitions, function):
        name = self._scheduler.store(partial(buffer_rows, function), partitions)
        rows = self._scheduler.shuffled(self._scheduler.read(name))
        return name, [row for row in rows if row[1] in (ACCOUNT, REPLY)]

    def run(self, sent, tasks, in_order, function):
        return self.start(self._inputs(sent, tasks, in_order), function)

    def table(self, sent, in_order, function, schema):
        inputs = self._inputs(sent, self._slots, in_order)
        return [row for batches in inputs for row in plain_rows(function, batches())]

    def _rows(self, sent):
        wanted = {}
        for kind, table, blocks in sent:
            wanted.setdefault(table, set()).update((block, kind) for block in blocks)
        read = self._scheduler.read
        return [row for table, keys in wanted.items() for row in read(table) if row[:2] in keys]

    def _inputs(self, sent, tasks, in_order):
        rows, of = self._rows(sent), partial(batches_of, self._scheduler)
        return [partial(of, slot, tasks, rows, in_order) for slot in range(tasks)]

    def drop(self, tables):
        for table in tables:
            del self._scheduler.tables[table]
