"""Keys for ids that are no 64-bit integers, on Spark: a salted hash, checked to be one to one.

Unlike a running number, a hash needs no join and is the same in every task and retry. The pairs
of key and id are read once and kept, so that the user's data is not needed to name the answer.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from vertexprog.errors import VertexprogError
from vertexprog.graph.checksums import CHECKSUM, checked, checked_pieces, distinct_ids, total
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.numbering import KeyTable
from vertexprog.graph.stream import changed
from vertexprog.io.buffers import numbers_of
from vertexprog.io.ids.labels import Labels, join_ids, plain_id
from vertexprog.io.spelling import VARIANTS, usual_form
from vertexprog.runtime.arrays import Array, to_arrow
from vertexprog.spark.transfer import from_spark, to_spark
from vertexprog.spark.workspace import Workspace

_SALTS = 16  # a billion ids collide under one salt 3 times in 100
_FEW = 1000  # keys that go into a query as literals


def hash_of(vertex: Column, salt: int) -> Column:
    return F.xxhash64(F.lit(salt), vertex)


class Hashed(Names):
    """Ids that stay on Spark."""

    def __init__(self, ids: DataFrame, checksum: int, salt: int) -> None:
        """``ids`` has each ``id`` once, and checksums that add up to ``checksum``."""
        self._checked = ids.select(hash_of(F.col("id"), salt).alias("key"), "id", CHECKSUM)
        self._all, self._checksum, self._salt = self._checked.drop(CHECKSUM), checksum, salt
        self._measured: tuple[int, int] | None = None

    def keys(self, vertices: Sequence[Any]) -> list[int | None]:
        if not vertices:
            return []
        kind = self._all.schema["id"].dataType.simpleString()
        as_bytes = all(isinstance(vertex, bytes) for vertex in vertices)
        given = pa.array(vertices if as_bytes else map(str, vertices))
        table = pa.table({"place": to_arrow(np.arange(len(given))), "id": given})
        typed = to_spark(self._all.sparkSession, table).withColumn(
            "id", F.expr(f"try_cast(id AS {kind})")
        )
        rows = typed.where("id IS NOT NULL").select("place", hash_of(F.col("id"), self._salt))
        return list(map(dict(map(tuple, rows.collect())).get, range(len(given))))

    def ids(self, keys: Sequence[int]) -> list[Any]:
        return [plain_id(value) for value in self.column(np.array(keys, np.int64)).to_pylist()]

    def column(self, keys: Array) -> pa.Array:
        if len(keys) <= _FEW:
            wanted = self._all.where(F.col("key").isin(keys.tolist()) if len(keys) else "false")
        else:
            table = pa.table({"key": to_arrow(keys.astype(np.int64))})
            wanted = self._all.join(to_spark(self._all.sparkSession, table), "key", "left_semi")
        table = from_spark(wanted)
        if len(table) != len(np.unique(keys)):
            raise changed()
        ids = _as_large(table["id"].combine_chunks())
        hashes = KeyTable(numbers_of(table["key"].combine_chunks()))
        return ids.take(to_arrow(hashes.of(keys)))

    def restore(self, frame: DataFrame, columns: Sequence[str]) -> DataFrame:
        return join_ids(frame, columns, self._all)

    def first(self, test: Column, count: int) -> list[Any]:
        """The least ids that pass a test of the column ``id``."""
        return [row[0] for row in self._all.where(test).select("id").sort("id").take(count)]

    def count(self) -> int:
        return self.measure()[0]

    def matching(self, pattern: str, most: int) -> list[str]:
        return self.first(F.col("id").rlike(pattern.replace("$", r"\z")), most)

    def twins(self, rewrite: tuple[str, str], lower: bool) -> tuple[str, str] | None:
        ids = F.lower("id") if lower else F.col("id")
        form = F.regexp_replace(ids, rewrite[0], rewrite[1].replace("\\", "$"))
        if not self._all.groupBy(F.xxhash64(form)).count().where("count > 1").take(1):
            return None  # and several times sooner than by the lists below
        groups = self._all.groupBy(form).agg(F.sort_array(F.collect_list("id")).alias("ids"))
        found = groups.where("size(ids) > 1").agg(F.min("ids")).collect()[0][0]
        return (found[0], found[1]) if found else None

    def has_variants(self) -> bool:
        """Whether two ids differ only in how a character is stored."""
        unusual = from_spark(self._all.where(F.col("id").rlike(VARIANTS)))["id"].to_pylist()
        forms = [form for text in unusual if (form := usual_form(text)) != text]
        if not forms or len(set(forms)) < len(forms):
            return bool(forms)
        usual = to_spark(self._all.sparkSession, pa.table({"id": forms}))
        return bool(self._all.join(usual, "id", "left_semi").take(1))

    def measure(self) -> tuple[int, int]:
        """The number of ids, and their bytes in Arrow."""
        if self._measured is None:
            text = self._all.schema["id"].dataType.simpleString() in ("string", "binary")
            size = "octet_length(id) + 8" if text else "16"
            totals = "count(*)", f"sum({size})"
            count, length = checked(self._checked, self._checksum, *totals)
            self._measured = count, length or 0
        return self._measured

    def fetched(self) -> tuple[Array, Labels]:
        """The ids, in the order that a reader in memory gives them, and the hash of each."""
        count, size = self.measure()
        pieces = list(checked_pieces(self._checked, self._checksum, count, size + 16 * count))
        labels = pa.concat_arrays([_as_large(batch["id"]) for batch in pieces])
        order = pc.sort_indices(labels)
        hashes = np.concatenate([numbers_of(batch["key"]) for batch in pieces])
        return hashes[numbers_of(order)], Labels(labels.take(order))


def _as_large(ids: pa.Array) -> pa.Array:
    return ids.cast(pa.large_string()) if ids.type == pa.string() else ids


def hashed(graph: SparkEdges, workspace: Workspace) -> SparkEdges:
    """A graph whose tables hold the user's ids, with keys in their place."""
    ids = workspace.keep(distinct_ids(graph.edges, graph.vertices), to_the_end=True)
    for salt in range(_SALTS):
        by_key = ids.groupBy(hash_of(F.col("id"), salt))
        shares = by_key.agg(F.count("id").alias("ids"), total().alias(CHECKSUM))
        if not checked(shares, 2 * graph.checksum, "count_if(ids > 1)")[0]:
            break
    else:
        raise VertexprogError("there are too many ids to hash into 64 bits; number the vertices")
    edges = graph.edges.withColumns({end: hash_of(F.col(end), salt) for end in ("src", "dst")})
    vertices = graph.vertices
    if vertices is not None:
        vertices = vertices.withColumn("id", hash_of(F.col("id"), salt))
    names = Hashed(ids, 2 * graph.checksum, salt)
    return replace(graph, edges=edges, vertices=vertices, names=names)
