"""What every reader returns: validated edges between 64-bit keys, and the ids behind the keys."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING

from vertexprog.runtime.arrays import Array

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from vertexprog.graph.names import Names


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on how to read a graph. A column is a name, or a position from 1."""

    format: str | None = None
    src: str | int | None = None
    dst: str | int | None = None
    weight: str | int | None = None
    unweighted: bool = False
    directed: bool | None = None  # None follows what the input declares
    sheet: str | int | None = None  # of a workbook
    header: bool | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    separator: str | None = None
    comments: str | None = None  # the characters that open one, or "none"
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    ids: str | None = None  # "text" or "numbers"
    missing_end: str | None = None  # "no-edge" or "id"


class Direction(Enum):
    """What the input says of its own edges."""

    UNSTATED = "unstated"  # a plain list of pairs, or a matrix
    UNDIRECTED = "undirected"
    DIRECTED = "directed"  # all of them, or some
    ARCS = "arcs"  # a list of arcs: directed unless it is symmetric

    @classmethod
    def of(cls, directed: object) -> Direction:
        return cls.DIRECTED if directed else cls.UNDIRECTED


@dataclass(frozen=True)
class Reading:
    """How a graph was read, to tell the user."""

    format: str
    columns: tuple[str, ...]
    weighted: bool
    notes: tuple[str, ...] = ()  # remarks, which become warnings
    direction: Direction = Direction.UNSTATED


@dataclass
class EdgeList:
    """Edges in memory, with their loops and duplicates still in.

    An integer id is its own key. Weights are finite and not negative.
    """

    src: Array  # int32 or int64 keys
    dst: Array
    weight: Array | None  # float64; None when unweighted
    vertices: Array | None  # keys that the source declares, so that isolated ones count
    names: Names
    reading: Reading


@dataclass(frozen=True)
class ParquetFiles:
    """Files whose rows are a graph's records as they stand, with whole numbers for ids."""

    sizes: dict[str, int]  # bytes, by absolute path
    columns: list[str]  # of the two ends, and of the weight if there is one


@dataclass
class SparkEdges:
    """The same as ``EdgeList``, distributed.

    The DataFrames are lazy, so whoever reads one must compare its sum of ``checksums``.
    """

    edges: DataFrame  # src long, dst long, weight double (1.0 when unweighted), checksum long
    vertices: DataFrame | None  # id long, checksum long
    records: int  # rows in ``edges``
    names: Names
    reading: Reading
    edge_checksum: int
    vertex_checksum: int = 0
    unchanging: bool = False  # the tables read nothing of the user's
    # Not an argument, so that ``replace`` leaves it out of a graph that is derived from this one.
    files: ParquetFiles | None = field(default=None, init=False)

    @property
    def checksum(self) -> int:
        return self.edge_checksum + self.vertex_checksum
