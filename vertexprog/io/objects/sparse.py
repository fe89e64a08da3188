"""Sparse matrices. Every stored entry is an edge: zeros are kept, and duplicates are not summed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import Reading, ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io import limits
from vertexprog.io.buffers import narrowed
from vertexprog.io.columns import HOPS, keeps_weights
from vertexprog.io.objects.arrow import from_arrays
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.row_rules import Rules
from vertexprog.runtime.arrays import Array, to_arrow


def from_scipy(matrix: Any, options: ReadOptions) -> EdgeStream:
    name = "the sparse matrix"
    check_shape(name, matrix.shape, matrix.nnz)
    padded = matrix.format in ("bsr", "dia")
    coo = (matrix.tocsr() if padded else matrix).tocoo()
    return from_entries(name, "scipy", coo.shape[0], (coo.row, coo.col, coo.data), padded, options)


def check_shape(name: str, shape: tuple[int, ...], entries: int) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        raise InputError(f"{name} has the shape {shown(shape)}, and is not square")
    limits.check_declared(shape[0], entries, name)


def from_entries(
    name: str,
    format: str,
    size: int,
    entries: tuple[Array, Array, Array],
    padded: bool,
    options: ReadOptions,
) -> EdgeStream:
    """The graph of rows, columns and values. If the storage is ``padded``, zeros are no entries."""
    rows, columns, values = entries
    notes = []
    if not values.all():
        if padded or values.dtype == bool:
            rows, columns, values = (array[values != 0] for array in entries)
        elif zeros := np.count_nonzero((values == 0) & (rows != columns)):
            notes.append(
                f"the zeros stored in the matrix ({zeros:,}) are edges; if they stand for no edge, "
                "call its eliminate_zeros() first"
            )
    arrays = [rows, columns]
    if weighted := keeps_weights(name, values.dtype != bool, options):
        if values.dtype.kind == "c":
            raise Doubt(f"{name}: the weights are complex", {"hops are counted": HOPS})
        arrays.append(values.astype(np.float64) if values.dtype.kind == "f" else values)
    used = ("row", "column", "value")[: len(arrays)]
    reading = Reading(format, used, weighted, tuple(notes))
    edges = from_arrays(
        [to_arrow(array) for array in arrays], name, reading, Rules(options, weighted)
    )
    return replace(edges, vertices=narrowed(np.arange(size)))
