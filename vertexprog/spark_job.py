"""The part of a call that is on Spark: the session, the store, the engine and its checkpoints."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from vertexprog._version import __version__
from vertexprog.algorithms.run import Run
from vertexprog.engines.interface import Facts, SparkEngine
from vertexprog.errors import InputError, SetupError, VertexprogError
from vertexprog.graphs.edges import SparkEdges
from vertexprog.parameters import Common
from vertexprog.spark import scope
from vertexprog.spark.checkpoints import FolderStore, fingerprint
from vertexprog.spark.interrupts import cancelling_on_interrupt
from vertexprog.spark.session import first_cause, get_session, require_graphframes
from vertexprog.spark.store import Kept, Store, executor_store

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

NO_PACKAGE = (
    "the blocks engine runs Python on the executors, which need vertexprog, numba and pyarrow "
    "({}). Ship a packed environment (docs/yarn.md), or use --engine graphframes"
)


@dataclass
class SparkJob:
    """Made by ``open``."""

    spark: SparkSession
    common: Common
    run: Run
    stack: ExitStack
    engine: SparkEngine = field(init=False)
    store: Store | None = None
    unfinished: bool = False  # keep the checkpoint, although there is an answer
    _spare: Kept | None = None

    @classmethod
    @contextmanager
    def open(cls, common: Common, run: Run) -> Iterator[SparkJob]:
        graphframes = common.engine == "graphframes"
        spark = get_session(common.master, common.conf, graphframes)
        if graphframes:
            require_graphframes(spark)
        with ExitStack() as stack:
            stack.enter_context(scope.own_job_names(spark))
            stack.enter_context(
                cancelling_on_interrupt(spark, partial(setattr, run, "interrupted", True))
            )
            stack.enter_context(scope.borrowed(spark, common.conf, given=True))
            run.label = partial(scope.name_jobs, spark)
            job = cls(spark, common, run, stack)
            try:
                yield job
            except BaseException as error:
                job._spare, job.unfinished = None, not isinstance(error, InputError)
                if isinstance(error, Exception) and (explained := _explained(error)):
                    raise explained from error
                raise
            finally:
                if job.store is not None:
                    job.store.close(job._spare, job.unfinished)

    def fastest_engine(self) -> str:
        """``blocks`` if the executors can run it, else ``graphframes`` if the driver can."""

        def version(batches: Any) -> Iterator[Any]:
            import pyarrow as pa

            import vertexprog.engines.blocks.growing

            yield pa.RecordBatch.from_pydict({"version": [vertexprog.__version__]})

        try:
            found = (
                self.spark.range(0, 1, 1, 1).mapInArrow(version, "version string").collect()[0][0]
            )
            if found == __version__:
                return "blocks"
            reason = f"they have version {found}, and the driver {__version__}"
        except Exception as error:
            reason = first_cause(error)
        try:
            require_graphframes(self.spark)
        except SetupError as error:
            raise SetupError(
                f"no engine can run here: {NO_PACKAGE.format(reason)}; but {error}"
            ) from None
        return "graphframes"

    def load(
        self, name: str, edges: SparkEdges, purpose: Any, note: Callable[[str], None]
    ) -> Facts:
        """Build the engine, or take it over from a checkpoint."""
        common, saved = self.common, None
        store = self.open_store(
            lambda: fingerprint(_digest(edges), name, common.seed, common.blocks, purpose)
        )
        if isinstance(store, FolderStore):
            self.run.journal = lambda notes: store.save(
                {"notes": notes, "engine": self.engine.snapshot()}
            )
            if (state := store.resume(note)) is not None:
                saved = state["engine"]
                self.run.resume(state["notes"])
                note(f"resuming from a checkpoint, after round {self.run.rounds}")

        partitions = self.tune(edges.records)
        if name == "blocks":
            from vertexprog.engines.blocks.engine import BlocksEngine

            self.engine = BlocksEngine(edges, store, self.cores, common.blocks, self.run, saved)
        else:
            from vertexprog.engines.graphframes.engine import GraphFramesEngine

            self.engine = GraphFramesEngine(edges, store, partitions, self.run, saved)
        return self.engine.facts

    def open_store(self, mark: Callable[[], str]) -> Store:
        """``mark`` gives the fingerprint, and is called only if there is a checkpoint folder."""
        folder = self.common.checkpoint_dir
        self.store = (
            FolderStore(self.spark, folder, mark()) if folder else executor_store(self.spark)
        )
        return self.store

    @cached_property
    def cores(self) -> int:
        return scope.parallelism(self.spark)

    def tune(self, records: int) -> int:
        """Set the session up for rounds, where the user has not spoken. Returns the partitions."""
        key = "spark.sql.shuffle.partitions"
        ours = {**scope.ROUND_SETTINGS, key: str(scope.partitions_for(records, self.cores))}
        wanted = {name: self.common.conf.get(name, value) for name, value in ours.items()}
        self.stack.enter_context(scope.borrowed(self.spark, wanted))
        return int(wanted[key])

    def lasting(self, frame: DataFrame) -> DataFrame:
        """A table that stays after the call, until the store is closed again."""
        assert self.store is not None
        self._spare = self.store.keep(frame)
        return self._spare.frame


def _digest(edges: SparkEdges) -> list[str]:
    """Sums of hashes, so that neither order nor partitioning matters."""
    tables = [edges.edges] if edges.vertices is None else [edges.edges, edges.vertices]
    sums = (
        "count(*)",
        "sum(CAST(xxhash64(*) AS decimal(38, 0)))",
        "sum(CAST(hash(*) AS decimal(38, 0)))",
    )
    return [str(value) for table in tables for value in table.selectExpr(*sums).collect()[0]]


def _explained(error: Exception) -> VertexprogError | None:
    """Our error for a failure inside Spark; None for any other."""
    if not type(error).__module__.startswith(("py4j", "pyspark", "grpc")):
        return None
    text = str(error)
    if "CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND" in text or "Checkpoint block rdd_" in text:
        return VertexprogError(
            "an executor was lost, and with it a table that this run kept there. Run again with "
            "--checkpoint-dir (checkpoint_dir=...), a folder that all executors can write"
        )
    if missing := [line for line in text.splitlines() if "ModuleNotFoundError" in line]:
        return SetupError(NO_PACKAGE.format(missing[-1].strip()))
    if "OutOfMemoryError" in text:
        return VertexprogError(
            "Spark ran out of memory. Raise spark.executor.memory (with a local master, "
            "spark.driver.memory) with --conf, or ask for more --blocks"
        )
    return VertexprogError(f"Spark failed: {first_cause(error)}")
