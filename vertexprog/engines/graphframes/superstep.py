"""The superstep loop: it runs any vertex program, and it alone caches tables and cuts lineage.

A round hands ``aggregateMessages`` only the arcs that carry a message and the vertices that they
touch, since it joins everything that it is given three times. Vertices are partitioned by id and
arcs by source, so that the messages are all that a round shuffles.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any, cast

from vertexprog.spark.store import Kept, Store

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

ACTIVE, HEARD, UPDATED = "_active", "_heard", "_updated"
ESTIMATE_BITS = 1000


@dataclass(frozen=True, eq=False)
class VertexProgram:
    """A message, a merge and an update, as column expressions.

    In a round, each active vertex sends ``message`` along its arcs and goes to rest. Each vertex
    that hears something applies ``update``, and is active in the next round if that changed it.

    Attributes:
        message: over the structs ``src``, ``edge`` and ``dst``. A null is no message.
        merge: makes one aggregate of the messages to a vertex, such as ``functions.min``.
        update: new values for vertex columns, over those columns and the merged ``message``.
        when: over ``src`` and ``edge``: the arcs that carry a message. Cheaper than a null.
        accept: over the vertex and ``message``: whether to update. By default, if it changes it.
        senders: over the vertex, whose ``_active`` says if it is active: who sends. An active
            vertex that does not send stays active.
    """

    message: Column
    merge: Callable[[Column], Column]
    update: Mapping[str, Column]
    when: Column | None = None
    accept: Column | None = None
    senders: Column | None = None


class Supersteps:
    """A table of vertices (``id``, ``_active``, any state), advanced a round at a time."""

    def __init__(self, store: Store, partitions: int) -> None:
        self._store, self._partitions = store, partitions
        self._vertices: Kept | None = None
        self._arcs: Kept | None = None
        self._given: Kept | None = None

    @property
    def vertices(self) -> DataFrame:
        assert self._vertices is not None
        return self._vertices.frame.drop(HEARD, UPDATED)

    @property
    def arcs(self) -> DataFrame | None:
        """What ``set_arcs`` was last given."""
        return None if self._arcs is None else self._arcs.frame

    def set_vertices(self, frame: DataFrame, **totals: Column) -> dict[str, Any]:
        """Replace the vertices, which should be partitioned by id. Returns aggregates of them."""
        old, self._vertices = self._vertices, self._store.keep(frame, lazily=bool(totals))
        found = {}
        if totals:
            named = (total.alias(name) for name, total in totals.items())
            found = self._vertices.frame.agg(*named).collect()[0].asDict()
        self._store.drop(None if old is self._given else old)
        self._remeasure()
        return found

    def _remeasure(self) -> None:
        """Size estimates multiply through joins and checkpoints, until planning is most of a round.

        A cached table has a measured size, so a checkpoint of one starts afresh.
        """
        assert self._vertices is not None
        old, frame = self._vertices, cast(Any, self._vertices.frame)
        if int(frame._jdf.queryExecution().analyzed().stats().sizeInBytes()) >> ESTIMATE_BITS:
            try:
                frame.persist().count()
                self._vertices = self._store.keep(frame.select("*"))
            finally:
                frame.unpersist()
            self._store.drop(old)

    def set_arcs(self, arcs: DataFrame | None) -> None:
        """Keep a table of arcs, partitioned for ``step``, in place of the last one."""
        old, self._arcs = self._arcs, None
        if arcs is not None:
            self._arcs = self._store.keep(arcs.repartition(self._partitions, "src"))
        self._store.drop(old)

    def give_away(self) -> str:
        """The name of the vertices' table, which from now on is the caller's to drop."""
        assert self._vertices is not None
        self._given = self._vertices
        return self._given.name

    def close(self) -> None:
        self._store.drop(self._vertices, self._arcs)

    def step(self, program: VertexProgram, arcs: DataFrame, **totals: Column) -> dict[str, Any]:
        """One round over ``arcs`` (``src``, ``dst``, any attributes).

        Returns ``messages``, ``updates`` and the given aggregates of the new vertices.
        """
        from pyspark.sql import functions as F

        sends = F.col(ACTIVE) if program.senders is None else program.senders
        with ExitStack() as held:
            state = self._updated(self._exchange(program, arcs, sends, held), program, sends)
            messages = F.coalesce(F.sum(HEARD), F.lit(0))
            return self.set_vertices(
                state, messages=messages, updates=F.count_if(UPDATED), **totals
            )

    def _exchange(
        self, program: VertexProgram, arcs: DataFrame, sends: Column, held: ExitStack
    ) -> DataFrame:
        """A table of ``id`` and ``_mail``: the merged message, and the count of messages."""
        from graphframes import GraphFrame
        from pyspark.sql import functions as F

        def cached(frame: DataFrame) -> DataFrame:
            kept = self._store.hold(frame)
            held.callback(self._store.drop, kept)
            return kept.frame

        vertices, attributes = self.vertices, [name for name in arcs.columns if name != "src"]
        frontier = vertices.where(sends).select(
            F.struct("*").alias("src"), F.col("id").alias("_id")
        )
        carrying = arcs.select(F.struct("*").alias("edge"), F.col("src").alias("_id"))
        carrying = carrying.join(frontier.hint("shuffle_hash"), "_id")
        if program.when is not None:
            carrying = carrying.where(program.when)
        # Renamed only after the checkpoint, which otherwise loses track of its partitioning.
        carrying = carrying.select("_id", *(F.col("edge")[name].alias(name) for name in attributes))
        arcs = cached(carrying).withColumnRenamed("_id", "src")
        ends = arcs.selectExpr("dst AS id").distinct().withColumn("_hit", F.lit(True))
        touched = vertices.join(ends.hint("shuffle_hash"), "id", "left")
        touched = cached(touched.where(sends | F.col("_hit")).drop("_hit"))

        # One message column and one aggregate is the form that every GraphFrames version takes.
        message = F.col("MSG")
        mail = F.struct(program.merge(message).alias("message"), F.count(message).alias("count"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = GraphFrame(touched.hint("shuffle_hash"), arcs)
            held.callback(graph.vertices.unpersist)  # in case it fails before it does so itself
            inbox = graph.aggregateMessages(mail.alias("_mail"), sendToDst=program.message)
        held.callback(inbox.unpersist)
        if not inbox.storageLevel.useMemory:  # before 0.10 it is lazy, and its size a wild guess
            inbox.persist().count()
        return inbox

    def _updated(self, inbox: DataFrame, program: VertexProgram, sends: Column) -> DataFrame:
        from pyspark.sql import functions as F

        accept = program.accept
        if accept is None:
            changes = (~new.eqNullSafe(F.col(name)) for name, new in program.update.items())
            accept = reduce(or_, changes)
        # Spark renames the columns of a join's right side, after which a cache is not recognised.
        heard = (
            inbox.hint("shuffle_hash")
            .join(self.vertices, "id", "right")
            .selectExpr("*", "_mail.message AS message", f"coalesce(_mail.count, 0) AS {HEARD}")
        )
        heard = heard.withColumn(
            UPDATED, F.when((F.col(HEARD) > 0) & accept, True).otherwise(False)
        )
        updated = F.col(UPDATED)
        changed = {
            name: F.when(updated, new).otherwise(F.col(name))
            for name, new in program.update.items()
        }
        changed[ACTIVE] = updated | (F.col(ACTIVE) & ~F.coalesce(sends, F.lit(False)))
        return heard.withColumns(changed).drop("_mail", "message")

    def snapshot(self) -> list[str | None]:
        return [None if kept is None else kept.name for kept in (self._vertices, self._arcs)]

    def restore(self, saved: list[str | None], given: bool = False) -> None:
        self._vertices, self._arcs = (self._store.open(name) if name else None for name in saved)
        self._given = self._vertices if given else None
