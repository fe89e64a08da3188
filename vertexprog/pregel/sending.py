"""The first half of a round: vertices send messages, and those to each vertex are merged.

The ``sql`` engine joins the senders to their arcs and groups the messages by their receiver. The
``graphframes`` engine has one ``aggregateMessages`` call do that. That call joins all the edges
that it is given to the vertices three times, so it is given only the arcs that carry a message.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from vertexprog.pregel.columns import OWN, Spelling, quoted
from vertexprog.pregel.program import MESSAGE, VertexProgram
from vertexprog.pregel.reads import Probe, blaming, nested, resolved
from vertexprog.pregel.tables import EdgeTable, VertexTable
from vertexprog.spark.store import Store, uncache

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, SparkSession
    from pyspark.sql.types import StructType

MERGED = f"{OWN}merged"  # a struct: the merged ``message``, and the ``count`` of messages
SENDS = f"{OWN}sends"
ENDS = ("src", "dst")
SKIPS_NULLS = re.compile(r"(min|max|sum|avg|count|collect_list|collect_set)\(MSG\)")


class Senders(NamedTuple):
    """Who sends in one round, and over what."""

    store: Store
    vertices: VertexTable
    edges: EdgeTable
    frame: DataFrame  # the vertices, with the column ``SENDS``
    most: int  # no more of them send than this
    everyone: bool  # all of them are known to send
    with_globals: Callable[[DataFrame], DataFrame]  # adds ``_superstep`` and ``_aggregated``

    @property
    def arcs(self) -> float:
        """About how many arcs the senders have."""
        return self.edges.rows * self.most / max(self.vertices.rows, 1)


class Sending:
    """A program's messages, prepared once for tables with these columns."""

    def __init__(
        self,
        spark: SparkSession,
        program: VertexProgram,
        vertices: StructType,
        edges: StructType,
        globals_: StructType,
    ) -> None:
        sent = {"src": program.message, "dst": program.message_to_source}
        self._program = program
        self._sent = {end: message for end, message in sent.items() if message is not None}
        parts = ("when", "message", "message_to_source")
        given = {name: getattr(program, name) for name in parts}
        self._probe = Probe(spark, {"src": vertices, "edge": edges, "dst": vertices}, globals_)
        self.reads = self._probe.read_by({k: v for k, v in given.items() if v is not None})
        spelling = Spelling(spark)
        self._id = spelling.find("id", vertices.names) or "id"
        self._ends = [spelling.find(end, edges.names) or end for end in ENDS]
        needed = {*self._ends, *self.reads.get("edge", ())}
        self.edge_columns = [name for name in edges.names if name in needed]

    def blank_arcs(self) -> DataFrame:
        """No rows, with all that a message may read."""
        return self._probe.table(self._probe.everything)

    def blank_inbox(self) -> DataFrame:
        """A table with the merged ``message``, for its type."""
        from pyspark.sql import functions as F

        first, *others = self._sent.values()
        message = F.coalesce(first, *others) if others else first
        with blaming("merge"):
            merged = self.blank_arcs().select(message.alias("MSG")).agg(self._merged)
            return resolved(merged.select(f"{MERGED}.{MESSAGE}"))

    def by_sql(self, senders: Senders) -> DataFrame:
        """A table of ``id`` and ``MERGED``, with a row for each vertex that hears something."""
        messages = self._messages(senders).withColumnRenamed("dst", "id")
        with blaming("merge"):
            return resolved(messages.groupBy("id").agg(self._merged))

    def by_graphframes(self, senders: Senders, held: ExitStack) -> DataFrame:
        """The same table. It is cached until ``held`` closes."""
        from graphframes import GraphFrame
        from pyspark.sql import functions as F

        program, sent, arcs = self._program, self._sent, senders.arcs
        state = {self._id, *self.reads.get("src", ()), *self.reads.get("dst", ())}
        columns = [name for name in senders.vertices.frame.columns if name in state]
        vertices, rows = senders.vertices.frame, senders.vertices.rows
        if self._suits_graphframes and senders.everyone and program.when is None:
            edges = senders.edges.frame.select(*self.edge_columns)
        elif self._suits_graphframes and "dst" not in sent:
            taken = (f"{OWN if c in ENDS else 'edge.'}{c} AS `{c}`" for c in self.edge_columns)
            edges = self._triplets(senders).selectExpr(*taken)
        else:  # the arcs bring their messages with them
            edges, sent, columns = self._messages(senders), {"src": F.col("edge.MSG")}, [self._id]
            vertices = vertices.selectExpr("id AS id")
        broadcast = rows <= arcs and senders.vertices.fits_broadcast(rows, columns)
        broadcast &= senders.everyone and program.when is None
        vertices = vertices.select(*("id" if name == self._id else name for name in columns))

        # One message column and one aggregate is the form that every GraphFrames version takes.
        with warnings.catch_warnings(), blaming("merge"):
            warnings.simplefilter("ignore")
            graph = GraphFrame(
                vertices.hint("broadcast" if broadcast else senders.store.join), edges
            )
            held.callback(graph.vertices.unpersist)  # in case it fails before it does so itself
            inbox = graph.aggregateMessages(
                self._merged, sendToDst=sent.get("src"), sendToSrc=sent.get("dst")
            )
        held.callback(uncache, inbox)
        if not inbox.storageLevel.useMemory:  # before 0.10 it is lazy, and its size a wild guess
            inbox.persist().count()
        return inbox

    @cached_property
    def _merged(self) -> Column:
        from pyspark.sql import functions as F

        assert self._program.merge is not None
        message = F.col("MSG")
        merged = self._program.merge(message).alias(MESSAGE)
        return F.struct(merged, F.count(message).alias("count")).alias(MERGED)

    @cached_property
    def _suits_graphframes(self) -> bool:
        """Whether ``aggregateMessages`` can itself evaluate the messages.

        It offers them no ``_superstep`` or ``_aggregated``, its older versions take only plain
        column names, and it hands null messages on to the merge.
        """
        from pyspark.sql import functions as F

        names = [name for names in self.reads.values() for name in names]
        respelt = {self._id, *self._ends} - {"id", *ENDS}
        if "" in self.reads or respelt or not all(name.isidentifier() for name in names):
            return False
        assert self._program.merge is not None
        table = self._probe.table(self.reads)
        for message in self._sent.values():
            messages = table.select(message.alias("MSG"))
            if messages.schema[0].nullable:
                with blaming("merge"):
                    merge = messages.agg(self._program.merge(F.col("MSG"))).columns[0]
                if not SKIPS_NULLS.fullmatch(merge):
                    return False
        return True

    def _messages(self, senders: Senders) -> DataFrame:
        """A row for each message ``MSG``, with its sender ``src`` and its receiver ``dst``."""
        triplets = self._triplets(senders)
        with blaming("message and message_to_source"):
            messages = triplets.select(*self._message_columns)
            # The second test never holds. It keeps Spark from filtering ahead of the join, which
            # would evaluate the message, and perhaps divide by zero, for a vertex with no arc.
            return resolved(messages).where("MSG IS NOT NULL OR spark_partition_id() < 0")

    @cached_property
    def _message_columns(self) -> list[Column]:
        from pyspark.sql import functions as F

        ways = []
        for end, message in self._sent.items():
            if len(self._sent) == 2:
                message = F.when(F.col(f"{SENDS}_{end}"), message)
            sender, receiver = (
                F.col(OWN + name) for name in (ENDS if end == "src" else ENDS[::-1])
            )
            ways.append([sender.alias("src"), receiver.alias("dst"), message.alias("MSG")])
        return ways[0] if len(ways) == 1 else [F.inline(F.array(*(F.struct(*w) for w in ways)))]

    def _triplets(self, senders: Senders) -> DataFrame:
        """The arcs that carry a message, with the structs that the program reads.

        The columns are joined flat, under names of our own, and become structs only afterwards.
        """
        reads, store, both = self.reads, senders.store, len(self._sent) == 2
        flat = {
            struct: {name: f"{OWN}{struct}{at}" for at, name in enumerate(reads[struct])}
            for struct in (*ENDS, "edge")
            if struct in reads
        }

        def columns(struct: str) -> list[str]:
            return [f"{quoted(name)} AS {own}" for name, own in flat.get(struct, {}).items()]

        kept = [OWN + end for end in ENDS]
        table = senders.edges.frame.selectExpr(
            *(f"{e} AS {OWN}{e}" for e in ENDS), *columns("edge")
        )
        arcs: float = senders.edges.rows
        for end in ENDS:
            if end not in reads and (end not in self._sent or (senders.everyone and not both)):
                continue
            side, rows, flag = senders.frame, senders.vertices.rows, []
            if both:
                flag = [f"{SENDS} AS {SENDS}_{end}"]
                kept.append(f"{SENDS}_{end}")
            elif end in self._sent:
                side, rows = side.where(SENDS), senders.most
            in_place = end == senders.edges.key and store.keeps_partitioning
            fits = senders.vertices.fits_broadcast(rows, {self._id, *reads.get(end, ())})
            hint = "broadcast" if fits and rows <= arcs and not in_place else store.join
            side = side.selectExpr(f"id AS {OWN}{end}", *columns(end), *flag)
            table = table.join(side.hint(hint), OWN + end)
            arcs = arcs * rows / max(senders.vertices.rows, 1)
        table = table.selectExpr(*kept, *(nested(struct, flat[struct]) for struct in flat))
        if "" in reads:
            table = senders.with_globals(table)
        if both and not senders.everyone:
            table = table.where(f"{SENDS}_src OR {SENDS}_dst")
        if self._program.when is None:
            return table
        with blaming("when"):
            return resolved(table.where(self._program.when))
