"""The quotient graph as Spark SQL, from a table of arcs and a table of cluster members."""

from __future__ import annotations

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from vertexprog.engines.interface import ISLAND_VOLUME, Clusters, Islands, Links, QuotientStats
from vertexprog.runtime.arrays import Array
from vertexprog.spark.expressions import from_arrays, to_arrays
from vertexprog.spark.store import Store


class QuotientTables:
    """The quotient, still on the executors. See ``interface.Engine`` for the methods."""

    def __init__(self, store: Store, arcs: DataFrame, members: DataFrame) -> None:
        self._store = store
        links = arcs.where("src < dst")
        for end in ("src", "dst"):
            side = members.selectExpr(f"id AS {end}", f"center AS c_{end}", f"dist AS d_{end}")
            links = links.join(side.hint("shuffle_hash"), end)
        links = links.where("c_src != c_dst").selectExpr(
            "least(c_src, c_dst) AS src",
            "greatest(c_src, c_dst) AS dst",
            "weight + (d_src + d_dst) AS weight",
        )
        links = links.groupBy("src", "dst").agg(F.min("weight").alias("weight"))
        clusters = members.groupBy("center").agg(
            F.max("dist").alias("radius"),
            F.count("id").alias("size"),
            F.sum("degree").alias("volume"),
        )
        self._links, self._clusters = store.keep(links, True), store.keep(clusters, True)
        count, radius = self._clusters.frame.agg(F.count("center"), F.max("radius")).collect()[0]
        self.stats = QuotientStats(count, self._links.frame.count(), radius)
        self.islands: DataFrame | None = None

    def close(self) -> None:
        self._store.drop(self._links, self._clusters)

    def clusters(self, fold: bool) -> tuple[Clusters, Islands]:
        clusters, islands = self._clusters.frame, Islands()
        if fold:
            ends = self._links.frame.select(F.explode(F.array("src", "dst")).alias("center"))
            linked = ends.distinct().withColumn("linked", F.lit(True))
            clusters = clusters.join(linked.hint("shuffle_hash"), "center", "left")
            alone = F.col("linked").isNull() & (F.col("volume") <= ISLAND_VOLUME)
            self.islands, clusters = clusters.where(alone), clusters.where(~alone).drop("linked")
        found = Clusters(*to_arrays(clusters))
        if self.islands is not None and len(found.centers) < self.stats.clusters:
            islands = Islands(*self.islands.agg(F.count("center"), F.max("radius")).collect()[0])
        else:
            self.islands = None
        return found, islands

    def links(self, keep: int | None) -> Links:
        if keep is None:
            return Links(*to_arrays(self._links.frame))
        return self._lightest(self._both_ways(), keep)

    def bridges(self, centers: Array, groups: Array) -> Links:
        arcs = self._both_ways()
        for end in ("src", "dst"):
            labels = from_arrays(self._store.spark, (end, f"{end}_group"), centers, groups)
            arcs = arcs.join(F.broadcast(labels), end)
        return self._lightest(arcs.where("src_group != dst_group"), 1)

    def _both_ways(self) -> DataFrame:
        links = self._links.frame
        return links.union(links.select("dst", "src", "weight"))

    @staticmethod
    def _lightest(arcs: DataFrame, keep: int) -> Links:
        rank = F.row_number().over(Window.partitionBy("src").orderBy("weight", "dst"))
        ranked = arcs.withColumn("rank", rank).where(F.col("rank") <= keep)
        return Links(*to_arrays(ranked.select("src", "dst", "weight")))
