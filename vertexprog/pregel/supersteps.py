"""The superstep loop: it runs any vertex program, and it alone keeps tables and cuts lineage."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from vertexprog.errors import InputError
from vertexprog.pregel import inputs
from vertexprog.pregel.columns import OWN, Spelling
from vertexprog.pregel.hosts import Host, UserHost
from vertexprog.pregel.identity import table_checksum
from vertexprog.pregel.program import ACTIVE, VertexProgram, check_program
from vertexprog.pregel.reads import without_pandas_aggregates
from vertexprog.pregel.replay import Replay
from vertexprog.pregel.rounds import PreparedRound
from vertexprog.pregel.tables import EdgeTable, VertexTable, stored_edges, stored_vertices
from vertexprog.pregel.trees import trees_of
from vertexprog.pregel.updating import HEARD, UPDATED

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

T = TypeVar("T")

MOST_PREPARED = 16  # programs whose prepared rounds are remembered


class RoundCounts(NamedTuple):
    """What one round did."""

    messages: int
    updates: int
    totals: dict[str, Any]  # the aggregates that were asked for, of the vertices after the round
    halted: bool = False  # the program's ``halt`` held, so that no round ran
    active: int = 0  # the vertices that are so after the round
    aggregates: Mapping[str, Any] = MappingProxyType({})  # the program's, from before the round


class Supersteps:
    """A graph on Spark that vertex programs advance one round at a time, for a loop of your own.

    The arguments are those of ``run_program``. The tables stay on two executors each, or in
    ``checkpoint_dir``, until ``close`` or the end of a ``with`` block.

    Attributes:
        superstep: the number of rounds so far, which expressions read as ``_superstep``.
    """

    _vertices: VertexTable | None = None
    _edges: EdgeTable | None = None
    _replay: Replay | None = None  # for as long as rounds alone have made the tables
    _last: VertexProgram | None = None  # whose round has made the vertices

    def __init__(
        self,
        vertices: Any,
        edges: DataFrame | None = None,
        *,
        active: Column | None = None,
        directed: bool | None = None,
        engine: str = "graphframes",
        unknown_ends: str = "error",
        checkpoint_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        inputs.check_choices(engine, unknown_ends)
        vertices, edges, directed = inputs.tables_of(vertices, edges, directed)
        with ExitStack() as unless_ready:
            host = UserHost(vertices.sparkSession, engine, checkpoint_dir)
            self._start(host)
            unless_ready.callback(self.close)
            load = partial(self._load, host, vertices, edges, active, directed, unknown_ends)
            self._replay = Replay(host.recovery, load)
            self._outlasting(lambda: None)
            unless_ready.pop_all()

    def _load(
        self,
        host: UserHost,
        vertices: DataFrame,
        edges: DataFrame,
        active: Column | None,
        directed: bool,
        unknown_ends: str,
    ) -> None:
        """Read the user's tables, in place of any that a loss has left."""
        with host.working():
            host.drop(*(table.kept for table in (self._vertices, self._edges) if table))
            host.workspace.close()
            self._vertices = self._edges = None
            vertices, edges, rows = inputs.read_graph(
                host.workspace, vertices, edges, {}, active, directed, unknown_ends, False
            )
        host.size_for(rows)
        with self._working():
            sums = self._replace_vertices(vertices, {"vertices": table_checksum(vertices)})
            sums |= self._replace_edges(edges, {"edges": table_checksum(edges)})
            host.workspace.loaded()
            vertices, edges = (table.frame for table in self._tables())
            inputs.check_ids(vertices, edges, symmetric=not directed)
            host.recovery.check_input(sums)

    @classmethod
    def hosted(cls, host: Host) -> Supersteps:
        """An empty loop inside a call of this package, which has its session and store already."""
        loop = cls.__new__(cls)
        loop._start(host)
        return loop

    def _start(self, host: Host) -> None:
        self.superstep = 0
        self._host, self._closed, self._unchecked = host, False, False
        self._prepared: dict[tuple[Any, ...], PreparedRound] = {}

    @property
    def vertices(self) -> DataFrame:
        """The vertices, with ``_active``. It can be read until the next round or replacement."""
        with self._working():
            assert self._vertices is not None
            return self._host.hand_back(self._vertices.kept, self._vertices.frame)

    @property
    def edges(self) -> DataFrame:
        """The edges as arcs: one that is not directed is here twice, once for each way."""
        with self._working():
            assert self._edges is not None
            return self._host.hand_back(self._edges.kept, self._edges.frame)

    def aggregate(self, **totals: Column) -> dict[str, Any]:
        """Aggregates of the vertices by name, as in ``aggregate(most=functions.max("rank"))``."""
        return self._outlasting(partial(self._aggregate, totals))

    def _aggregate(self, totals: dict[str, Column]) -> dict[str, Any]:
        with self._working():
            assert self._vertices is not None
            return _totals_of(self._vertices.frame, totals)

    def set_vertices(self, vertices: DataFrame, /, **totals: Column) -> dict[str, Any]:
        """Replace the vertices, and return ``totals`` of the new ones.

        Their column ``_active`` says which are active. If there is none, all are.
        """
        from pyspark.sql import functions as F

        with self._working(), self._host.received("vertices", vertices) as table:
            active = f"coalesce({ACTIVE}, false)" if ACTIVE in table.columns else "true"
            found = self._replace_vertices(table.withColumn(ACTIVE, F.expr(active)), totals)
        self._unchecked, self._replay, self._last = self._host.checks, None, None
        return found

    def set_edges(self, edges: DataFrame, **totals: Column) -> dict[str, Any]:
        """Replace the edges, and return ``totals`` of the new ones. Each row is one arc."""
        with self._working(), self._host.received("edges", edges) as table:
            found = self._replace_edges(table, totals)
        self._unchecked, self._replay = self._host.checks, None
        return found

    def step(self, program: VertexProgram, /, **totals: Column) -> RoundCounts:
        """Run one round. The ``totals`` are aggregates of its vertices, taken in the same job.

        The first round begins by setting the program's ``initial`` columns. A later round sets
        only those that the vertices lack. If the last round was of another program, all vertices
        start active, unless they have been replaced since. A round that fails changes nothing.
        """
        check_program(program)
        this_round = partial(self._step, program, self.superstep, self._is_new(program))
        counts = self._outlasting(partial(this_round, totals))
        if self._replay:
            self._replay.note(lambda: this_round({})[:2], counts[:2])
        self.superstep += not counts.halted
        self._last = program
        return counts

    def _is_new(self, program: VertexProgram) -> bool:
        """A program that is built again from the same expressions is not new."""
        if not self._host.checks or self._last is None or self._last is program or self._closed:
            return False
        spark, columns = self._host.store.spark, self._tables()[0].frame.columns
        trees = trees_of(spark, program, columns)
        return trees is None or trees != trees_of(spark, self._last, columns)

    def _step(
        self, program: VertexProgram, superstep: int, is_new: bool, totals: dict[str, Column]
    ) -> RoundCounts:
        from pyspark.sql import functions as F

        host = self._host
        with self._working(), without_pandas_aggregates(), ExitStack() as unless_done:
            self._check_replaced()
            before, edges = self._tables()
            if (start := self._started(program, superstep, is_new)) is not before:
                unless_done.callback(host.drop, start.kept)
            with ExitStack() as held:  # these go before the table that they were made from
                prepared = self._prepare(program, start.frame, edges.frame)
                after, values = prepared.run(host.store, host.engine, start, edges, superstep, held)
                if after is None:
                    end, found = start, {OWN: (0, 0), **_totals_of(start.frame, totals)}
                else:
                    counts = F.expr(f"struct(coalesce(sum({HEARD}), 0), count_if({UPDATED}))")
                    wanted = {**totals, OWN: counts}
                    end, found = stored_vertices(host.store, host.partitions, after, wanted)
            unless_done.pop_all()
            self._vertices = end
            host.drop(*(table.kept for table in (before, start) if table is not end))
        messages, updates = map(int, found.pop(OWN))
        return RoundCounts(messages, updates, found, after is None, end.active, values)

    def close(self) -> None:
        """Free the tables. To keep the vertices, write or collect them first."""
        if not self._closed:
            self._closed, self._replay = True, None
            self._host.close(*(table.kept for table in (self._vertices, self._edges) if table))

    def __enter__(self) -> Supersteps:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _working(self) -> Iterator[None]:
        if self._closed:
            raise InputError("this Supersteps has been closed, and its tables are gone")
        with self._host.working():
            yield

    def _outlasting(self, action: Callable[[], T]) -> T:
        if (replay := self._replay) is None:
            return action()
        try:
            return replay.outlast(action)
        finally:
            if not replay.whole:  # nobody may take the tables of an earlier round for the last
                self.close()

    def _tables(self) -> tuple[VertexTable, EdgeTable]:
        assert self._vertices is not None and self._edges is not None
        return self._vertices, self._edges

    def _replace_vertices(self, frame: DataFrame, totals: dict[str, Column]) -> dict[str, Any]:
        store, old = self._host.store, self._vertices
        self._vertices, found = stored_vertices(store, self._host.partitions, frame, totals)
        self._host.drop(old.kept if old else None)
        return found

    def _replace_edges(self, frame: DataFrame, totals: dict[str, Column]) -> dict[str, Any]:
        host, old, vertices = self._host, self._edges, self._vertices
        small = vertices and vertices.fits_broadcast(vertices.rows, vertices.frame.columns)
        key = "dst" if small and not host.edges_by_source else "src"
        self._edges, found = stored_edges(host.store, host.partitions, frame, key, totals)
        host.drop(old.kept if old else None)
        return found

    def _check_replaced(self) -> None:
        if self._unchecked:
            vertices, edges = (table.frame for table in self._tables())
            if (converted := inputs.with_ends_as_ids(vertices, edges)) is not edges:
                self._replace_edges(converted, {})
            inputs.check_ids(vertices, self._tables()[1].frame)
            self._unchecked = False

    def _started(self, program: VertexProgram, superstep: int, is_new: bool) -> VertexTable:
        """The vertices as the round finds them. If that is another table, the loop's own stays."""
        from pyspark.sql import functions as F

        host, (vertices, edges), initial = self._host, self._tables(), dict(program.initial)
        if initial and superstep:
            find = Spelling(host.store.spark).find
            initial = {k: v for k, v in initial.items() if find(k, vertices.frame.columns) is None}
        frame = inputs.with_initial(vertices.frame, initial, superstep, edges.frame)
        if is_new and vertices.active < vertices.rows:
            frame = frame.withColumn(ACTIVE, F.lit(True))
        if frame is vertices.frame:
            return vertices
        return stored_vertices(host.store, host.partitions, frame, {})[0]

    def _prepare(
        self, program: VertexProgram, vertices: DataFrame, edges: DataFrame
    ) -> PreparedRound:
        key = program, vertices.schema.simpleString(), edges.schema.simpleString()
        if key not in self._prepared:
            if len(self._prepared) >= MOST_PREPARED:
                del self._prepared[next(iter(self._prepared))]
            prepared = PreparedRound(program, vertices, edges)
            if self._host.checks:
                prepared.check_repeatable()
            self._prepared[key] = prepared
        return self._prepared[key]


def _totals_of(vertices: DataFrame, totals: dict[str, Column]) -> dict[str, Any]:
    values = vertices.agg(*totals.values()).collect()[0] if totals else ()
    return dict(zip(totals, values, strict=True))
