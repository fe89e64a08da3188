"""Every use of what PySpark keeps private: its JVM, and the insides of Spark Connect's client.

None of this is promised by Spark, so look here first when a new version breaks something. A
function is for a classic session unless it says otherwise. A platform may forbid any of these
calls, each in its own words, so most callers have another way to go on.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark import StorageLevel
    from pyspark.sql import DataFrame, SparkSession

_FIXED_LEAVES = ("Range", "LocalRelation", "InMemoryRelation")


def is_spark_3() -> bool:
    import pyspark

    return pyspark.__version__.startswith("3.")


# The Java process.


def start_jvm(output: int) -> None:
    """Start it unless it runs, with no session yet. It prints to the descriptor ``output``."""
    from pyspark import SparkContext
    from pyspark.java_gateway import launch_gateway

    with SparkContext._lock:
        if SparkContext._gateway is None:
            gateway = launch_gateway(popen_kwargs={"stdout": output, "stderr": output})
            SparkContext._ensure_initialized(gateway=gateway)


def jvm_has_ended() -> tuple[bool, int | None]:
    """Whether it was started and no longer answers, and its exit status if that is known."""
    from pyspark import SparkContext

    if (gateway := SparkContext._gateway) is None:
        return False, None
    try:
        gateway.jvm.System.nanoTime()
    except Exception:
        return True, gateway.proc.poll() if getattr(gateway, "proc", None) else None
    return False, None


def has_class(spark: Any, name: str) -> bool:
    loader = spark._jvm.Thread.currentThread().getContextClassLoader()
    return loader.getResource(name.replace(".", "/") + ".class") is not None


def hadoop_path(spark: Any, path: str) -> Any:
    return spark._jvm.org.apache.hadoop.fs.Path(path)


def hadoop_settings(spark: Any) -> Any:
    return spark._jsparkSession.sessionState().newHadoopConf()


# Sessions.


def has_context(spark: Any) -> bool:
    return spark.sparkContext._jsc is not None


def cloned(caller: Any) -> SparkSession:
    """A session that starts with all of the caller's settings, and never becomes the active one."""
    clone = copy(caller)  # the constructor would make every ``rdd.toDF()`` use the clone
    clone._jsparkSession = caller._jsparkSession.cloneSession()
    for made_on_demand in ("conf", "catalog", "streams", "_conf", "_catalog", "_sqm"):
        vars(clone).pop(made_on_demand, None)
    clone.createDataFrame = partial(_created_quietly, clone)
    return clone


def _created_quietly(clone: Any, *arguments: Any, **options: Any) -> DataFrame:
    """``createDataFrame`` makes its session the active one, which the user would get next."""
    kind = type(clone)
    in_python = kind._activeSession
    try:
        with _active_in_java(clone):
            return kind.createDataFrame(clone, *arguments, **options)
    finally:
        kind._activeSession = in_python


@contextmanager
def _active_in_java(spark: Any) -> Iterator[None]:
    sessions = spark._jvm.org.apache.spark.sql.SparkSession
    before = sessions.getActiveSession()
    try:
        sessions.setActiveSession(spark._jsparkSession)
        yield
    finally:
        if before.isDefined():
            sessions.setActiveSession(before.get())
        else:
            sessions.clearActiveSession()


def moved(frame: DataFrame, spark: Any) -> DataFrame:
    """The same query, to be planned and run under the settings of another session."""
    from pyspark.sql import DataFrame

    sql = spark._jvm.org.apache.spark.sql
    dataset = sql.Dataset if is_spark_3() else sql.classic.Dataset
    return DataFrame(dataset.ofRows(spark._jsparkSession, _query(frame).analyzed()), spark)


# Plans.


def _query(frame: Any) -> Any:
    return frame._jdf.queryExecution()


def is_plain_scan(frame: Any) -> bool:
    """Whether a query only filters and projects a fixed list of files, or rows in memory."""
    query = _query(frame)
    plan, has = query.optimizedPlan(), query.analyzed().containsPattern
    patterns = frame.sparkSession._jvm.org.apache.spark.sql.catalyst.trees.TreePattern
    # The optimiser turns the clock into a constant, and a subquery hides inside a filter.
    if not plan.deterministic() or has(patterns.CURRENT_LIKE()) or has(patterns.PLAN_EXPRESSION()):
        return False
    while plan.nodeName() in ("Project", "Filter"):
        plan = plan.child()
    if plan.nodeName() == "LogicalRelation":
        return bool(plan.relation().location().getClass().getSimpleName() == "InMemoryFileIndex")
    return plan.nodeName() in _FIXED_LEAVES


def file_format(frame: DataFrame) -> str:
    """The format of the files that a query projects. Any other query raises an error."""
    plan = _query(frame).optimizedPlan()
    while plan.nodeName() == "Project":
        plan = plan.child()
    return str(plan.relation().fileFormat().toString())


def columns_used(frame: DataFrame) -> str:
    """The names of the columns that an optimised query on one stored table uses, as one text."""
    node, names = _query(frame).optimizedPlan(), []
    while node.nodeName() != "LogicalRDD":
        names.append(node.references().mkString(" "))
        node = node.child()
    return " ".join(names)


def optimise_alike(first: DataFrame, second: DataFrame) -> bool:
    return bool(_query(first).optimizedPlan().sameResult(_query(second).optimizedPlan()))


def physical_plan(frame: DataFrame) -> str:
    return str(_query(frame).sparkPlan().toString())


def physical_plan_on_connect(frame: Any) -> str:
    return str(frame._explain_string()).removeprefix("== Physical Plan ==\n")


def expression_json(spark: Any, column: Any) -> str:
    tree = column._jc.expr() if is_spark_3() else spark._jsparkSession.expression(column._jc)
    return str(tree.toJSON())


def estimate_digits(frame: DataFrame) -> int:
    """The length of Spark's estimate of a table's size; 0 if it is short enough to have a unit."""
    text = _query(frame).analyzed().stats().simpleString()
    return int(found[1]) if (found := re.match(r"sizeInBytes=[\d.]+E\+(\d+)", text)) else 0


# Stored tables.


def rdd_of(frame: DataFrame) -> Any:
    """The JVM's RDD of the checkpoint that a query selects from."""
    return _query(frame).analyzed().collectLeaves().head().rdd()


def persist_checkpoint(frame: Any, level: StorageLevel) -> Any:
    """Give a lazy checkpoint a level, which Spark 3.5 has no argument for. Returns its RDD."""
    return rdd_of(frame).persist(frame.sparkSession.sparkContext._getJavaStorageLevel(level))


def rdd_of_cache(frame: Any) -> Any:
    caches = frame.sparkSession._jsparkSession.sharedState().cacheManager()
    cache = caches.lookupCachedData(frame._jdf).get().cachedRepresentation()
    return cache.cacheBuilder().cachedColumnBuffers()


def forget_on_connect(frame: Any) -> None:
    """The client would free a checkpoint only once no DataFrame refers to it any more."""
    with suppress(AttributeError):
        frame._plan.__del__()
        frame._plan._spark_session = None


# Arrow.


def from_pandas_on_spark_3(spark: Any, table: Any, schema: Any) -> DataFrame:
    return spark._create_from_pandas_with_arrow(table, schema, "UTC")


def batches_on_spark_3(frame: Any) -> list[pa.RecordBatch]:
    return frame._collect_as_arrow()


def arrow_rdd(frame: Any) -> Any:
    """The JVM's RDD of a table's Arrow batches."""
    with _as_a_query(frame.sparkSession):
        return frame._jdf.toArrowBatchRdd()


def collect_partitions(spark: Any, batches: Any, partitions: Iterable[int]) -> list[Any]:
    """Some partitions of an ``arrow_rdd``, in one job, as Arrow's messages."""
    from pyspark import RDD
    from pyspark.serializers import NoOpSerializer

    wanted = spark._jvm.PythonUtils.toSeq(list(partitions)).toSet()
    some = spark._jvm.org.apache.spark.rdd.PartitionPruningRDD.create(batches, wanted).toJavaRDD()
    with _as_a_query(spark):
        return RDD(some, spark.sparkContext, NoOpSerializer()).collect()


@contextmanager
def _as_a_query(spark: Any) -> Iterator[None]:
    """Let the session's settings reach an RDD's planning and tasks, as they do those of a query."""
    context = spark.sparkContext
    keys = spark._jsparkSession.conf().getAll().keys().mkString("\n").split("\n")
    before = {key: context.getLocalProperty(key) for key in keys if key.startswith("spark.sql.")}
    try:
        for key in before:
            context.setLocalProperty(key, spark.conf.get(key))
        with _active_in_java(spark):
            yield
    finally:
        for key, value in before.items():
            context.setLocalProperty(key, value)
