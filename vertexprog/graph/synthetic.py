"""Recipes for generated graphs, each written twice: on arrays, and as column expressions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.checksums import unchanging
from vertexprog.graph.edges import Direction, Reading, ReadOptions, SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.stream import BATCH, Batch, EdgeStream, Size
from vertexprog.kernels import hashing
from vertexprog.kernels.hashing import SPARK_SEED, TICKET_BITS, absorb
from vertexprog.kernels.jit import kernel
from vertexprog.kernels.threads import slices
from vertexprog.runtime import checks
from vertexprog.runtime.arrays import Array

if TYPE_CHECKING:
    from pyspark.sql import Column, SparkSession

WEIGHT_SALT, RMAT_SALT = -1, -100  # clustering draws with salts from 0 up
ROWS_A_TASK = 4_000_000
LEVELS_A_TICKET, LEVEL_BITS = 3, 17  # of R-MAT
# A level's bits choose the quadrant: top left below the first, bottom right from the last.
CUTS = tuple(round(share * 2**LEVEL_BITS) for share in (0.45, 0.60, 0.75))


class Recipe:
    """A graph that is made when an engine asks for it."""


def unit_weights(seed: int, src: Array, dst: Array) -> Array:
    tickets = hashing.tickets(seed, WEIGHT_SALT, hashing.pair_keys(src, dst))
    tickets += 1
    return tickets / 2.0**TICKET_BITS


def unit_weight(seed: int, src: Column, dst: Column) -> Column:
    from vertexprog.spark.expressions import pair_key, ticket

    return (ticket(seed, WEIGHT_SALT, pair_key(src, dst)) + 1) / 2.0**TICKET_BITS


@dataclass(frozen=True)
class Generator(Recipe, ABC):
    """A graph whose edge e is a function of e."""

    size: int
    seed: int
    name = ""
    sizes = (1, 1)

    def __post_init__(self) -> None:
        checks.whole(f"the size of {self.name}", self.size, *self.sizes)
        checks.whole("--seed", self.seed, -(2**63))

    @abstractmethod
    def records(self) -> int: ...

    @abstractmethod
    def ids(self) -> int:
        """The number of vertex ids, which count from 0."""

    @abstractmethod
    def _ends(self, begin: int, end: int) -> tuple[Array, Array]: ...

    @abstractmethod
    def _end_columns(self, edge: Column) -> tuple[Column, Column]: ...

    def _weights(self, unit: Array) -> Array:
        return unit

    def _weight_column(self, unit: Column) -> Column:
        return unit

    direction = Direction.UNSTATED

    def _reading(self, options: ReadOptions) -> Reading:
        if replace(options, unweighted=False, directed=None) != ReadOptions():
            raise InputError(
                f"{self.name} is generated: the options for reading a file do not apply"
            )
        return Reading(self.name, (), not options.unweighted, direction=self.direction)

    def measure(self, options: ReadOptions) -> Size:
        return Size(self.records(), self.ids(), 0 if options.unweighted else 8)

    def stream(self, options: ReadOptions) -> EdgeStream:
        count, reading = self.records(), self._reading(options)

        def batches(part: slice, weighted: bool) -> Iterator[Batch]:
            for begin in range(part.start, part.stop, BATCH):
                ends = self._ends(begin, min(begin + BATCH, part.stop))
                wanted = weighted and reading.weighted
                yield Batch(
                    *ends, self._weights(unit_weights(self.seed, *ends)) if wanted else None
                )

        parts = [partial(batches, part) for part in slices(count, max(BATCH, count // 1024))]
        return EdgeStream(parts, count, (0, self.ids() - 1), None, Names(), reading)

    def on_spark(self, spark: SparkSession, options: ReadOptions) -> SparkEdges:
        from pyspark.sql import functions as F

        from vertexprog.spark.scope import parallelism

        count, reading, cores = self.records(), self._reading(options), parallelism(spark)
        numbers = spark.range(0, count, 1, cores * -(-count // (cores * ROWS_A_TASK)))
        src, dst = self._end_columns(F.col("id"))
        weight = self._weight_column(unit_weight(self.seed, F.col("src"), F.col("dst")))
        edges = numbers.select(src.alias("src"), dst.alias("dst"))
        edges = edges.withColumn("weight", weight if reading.weighted else F.lit(1.0))
        return SparkEdges(unchanging(edges), None, count, Names(), reading, count, 0, True)


class Mesh(Generator):
    """The horizontal edges row by row, then the vertical ones."""

    name, sizes = "mesh", (2, 2**24)
    direction = Direction.UNDIRECTED

    def records(self) -> int:
        return 2 * int(self.size) * (int(self.size) - 1)

    def ids(self) -> int:
        return int(self.size) ** 2

    def _ends(self, begin: int, end: int) -> tuple[Array, Array]:
        edge, across = np.arange(begin, end), self.size * (self.size - 1)
        src = np.where(edge < across, edge + edge // (self.size - 1), edge - across)
        return src, src + np.where(edge < across, 1, self.size)

    def _end_columns(self, edge: Column) -> tuple[Column, Column]:
        from pyspark.sql import functions as F

        size = int(self.size)
        across = size * (size - 1)
        src = F.when(edge < across, edge + F.floor(edge / (size - 1))).otherwise(edge - across)
        return src, src + F.when(edge < across, 1).otherwise(size)


class TwoWeightMesh(Mesh):
    name = "two-weight-mesh"

    def _weights(self, unit: Array) -> Array:
        return np.where(unit <= 0.1, 1.0, 1e-6)

    def _weight_column(self, unit: Column) -> Column:
        from pyspark.sql import functions as F

        return F.when(unit <= 0.1, 1.0).otherwise(1e-6)


@kernel
def _descend(seed: int, salt: int, first: int, levels: int, src: Array, dst: Array) -> None:
    """R-MAT's inner loop: append ``levels`` bits to both ends of the records from ``first`` on.

    The loop has no branch, so that it runs in vector lanes: it decides all the levels of a ticket,
    and drops those that are not wanted.
    """
    state = absorb(absorb(np.uint64(SPARK_SEED), seed), salt)
    for i in range(len(src)):
        ticket = np.int64(absorb(state, first + i) >> np.uint64(64 - TICKET_BITS))
        down = right = 0
        for level in range(LEVELS_A_TICKET):
            draw = (ticket >> (level * LEVEL_BITS)) & (2**LEVEL_BITS - 1)
            down = 2 * down + (draw >= CUTS[1])
            right = 2 * right + ((draw >= CUTS[0]) ^ (draw >= CUTS[1]) ^ (draw >= CUTS[2]))
        src[i] = (src[i] << levels) | (down >> (LEVELS_A_TICKET - levels))
        dst[i] = (dst[i] << levels) | (right >> (LEVELS_A_TICKET - levels))


@dataclass(frozen=True)
class Rmat(Generator):
    edge_factor: int = 16

    name, sizes = "rmat", (1, 40)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("the edge factor of rmat", self.edge_factor, 1, 1 << 20)

    def records(self) -> int:
        return int(self.edge_factor) << int(self.size)

    def _groups(self) -> list[tuple[int, int]]:
        """The salt of each ticket, and the levels that it decides."""
        starts = range(0, self.size, LEVELS_A_TICKET)
        return [(RMAT_SALT - at, min(LEVELS_A_TICKET, self.size - at)) for at in starts]

    def ids(self) -> int:
        return 1 << int(self.size)

    def _ends(self, begin: int, end: int) -> tuple[Array, Array]:
        src, dst = np.zeros((2, end - begin), np.int64)
        for salt, levels in self._groups():
            _descend(int(self.seed), salt, begin, int(levels), src, dst)
        return src, dst

    def _end_columns(self, edge: Column) -> tuple[Column, Column]:
        from pyspark.sql import functions as F

        from vertexprog.spark.expressions import ticket

        src = dst = F.lit(0).cast("long")
        for salt, levels in self._groups():
            for level in range(levels):
                draw = F.shiftright(ticket(self.seed, salt, edge), level * LEVEL_BITS)
                draw = draw.bitwiseAND(2**LEVEL_BITS - 1)
                first, second, third = ((draw >= cut).cast("long") for cut in CUTS)
                src, dst = 2 * src + second, 2 * dst + (first - second + third)
        return src, dst
