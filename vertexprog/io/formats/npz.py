"""A sparse matrix as ``scipy.sparse.save_npz`` writes it: a zip of NumPy arrays.

NumPy reads the arrays, with no pickles. The indices are checked here, so SciPy is not needed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats, limits
from vertexprog.io.archives import ZIP, opened_zip
from vertexprog.io.files import File, whole
from vertexprog.io.text.decoding import Head
from vertexprog.runtime.arrays import Array

NAMES = ("npz",)
TAKES = ()
_PARTS = ("format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets")


def claim(head: Head) -> int:
    return formats.BY_CONTENT * (head.signature.startswith(ZIP) and b".npy" in head.signature[:200])


def count(files: Sequence[File], head: Head) -> int:
    """Roughly, at 12 bytes an entry."""
    with opened_zip(files[0]) as archive:
        return sum(member.file_size for member in archive.infolist()) // 12


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    from vertexprog.io.objects.sparse import check_shape, from_entries

    file, options = whole(files, ".npz", watch), head.options
    parts = _Parts(file)
    shape, data = parts.integers("shape").tolist(), parts["data"]
    check_shape(file.name, tuple(shape), data.size)
    if data.dtype.kind not in "biufc":
        raise parts.fault("data", "holds no numbers")
    kind = parts["format"].tobytes().replace(b"\0", b"").decode("latin-1")
    if kind not in _ENTRIES:
        raise parts.fault("format", f"is {limits.shown(kind)}, and not {', '.join(_ENTRIES)}")
    rows, columns, values = _ENTRIES[kind](parts, shape[0])
    if not rows.shape == columns.shape == values.shape or values.ndim != 1:
        raise parts.fault("data", "does not have one value for each index")
    for indices in (rows, columns):
        if (outside := (indices < 0) | (indices >= shape[0])).any():
            entry = int(outside.argmax())
            raise InputError(
                f"{file.name}, entry {entry + 1}: the index {indices[entry]} is outside a matrix "
                f"of {shape[0]:,} rows"
            )
    rows, columns = (columns, rows) if kind == "csc" else (rows, columns)
    padded = kind in ("bsr", "dia")
    return from_entries(file.name, "npz", shape[0], (rows, columns, values), padded, options)


class _Parts:
    def __init__(self, file: File) -> None:
        self.name = file.name
        self.arrays: dict[str, Array] = {}
        with opened_zip(file) as archive:
            self.names = [name.removesuffix(".npy") for name in archive.namelist()]
            for part, member in zip(self.names, archive.infolist(), strict=True):
                if part not in _PARTS:
                    continue
                with archive.open(member) as stream:
                    old = np.lib.format.read_magic(stream) == (1, 0)
                    header = getattr(np.lib.format, f"read_array_header_{1 if old else 2}_0")
                    shape, _, kind = header(stream)
                    if kind.hasobject:
                        raise self.fault(part, "holds pickled objects, which are never loaded")
                    if math.prod(shape) * max(kind.itemsize, 1) > member.file_size:
                        raise self.fault(part, f"declares the shape {shape}, and is too short")
                    stream.seek(0)
                    array = np.lib.format.read_array(stream, allow_pickle=False)
                self.arrays[part] = array.astype(kind.newbyteorder("="), copy=False)

    def fault(self, part: str, cause: str) -> InputError:
        return InputError(f"{self.name}: the array {part!r} {cause}")

    def __getitem__(self, part: str) -> Array:
        if part not in self.arrays:
            way_out = "save the matrix with scipy.sparse.save_npz"
            raise self.fault(part, f"is missing among {limits.shown(self.names)}; {way_out}")
        return self.arrays[part]

    def integers(self, part: str, dimensions: int = 1) -> Array:
        values = self[part]
        if values.dtype.kind not in "iu" or values.ndim != dimensions:
            raise self.fault(part, "is no list of integers")
        return values if values.dtype == np.int32 else values.astype(np.int64, copy=False)


Entries = tuple[Array, Array, Array]


def _coordinates(parts: _Parts, size: int) -> Entries:
    if "coords" in parts.arrays and len(both := parts.integers("coords", 2)) == 2:
        return both[0], both[1], parts["data"]
    return parts.integers("row"), parts.integers("col"), parts["data"]


def _compressed(parts: _Parts, size: int) -> Entries:
    starts, indices = parts.integers("indptr"), parts.integers("indices")
    ordered = len(starts) == size + 1 and starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
    if not ordered or starts[-1] != len(indices):
        raise parts.fault("indptr", f"does not divide {len(indices):,} entries among {size:,} rows")
    rows = np.arange(size, dtype=np.int32 if size < 2**31 else np.int64)
    return np.repeat(rows, np.diff(starts)), indices, parts["data"]


def _blocks(parts: _Parts, size: int) -> Entries:
    data = parts["data"]
    if data.ndim != 3 or not all(data.shape[1:]) or len(data) != len(parts.integers("indices")):
        raise parts.fault("data", "does not have one block for each index")
    rows, columns, _ = _compressed(parts, size // data.shape[1])
    block, down, across = np.nonzero(data)
    columns = columns.astype(np.int64).clip(-1, size)  # so that no product wraps around
    rows = rows.astype(np.int64)[block] * data.shape[1] + down
    return rows, columns[block] * data.shape[2] + across, data[data != 0]


def _diagonals(parts: _Parts, size: int) -> Entries:
    data, offsets = parts["data"], parts.integers("offsets")
    if data.ndim != 2 or len(data) != len(offsets):
        raise parts.fault("data", "does not have one diagonal for each offset")
    diagonal, columns = np.nonzero(data[:, :size])
    rows = columns - offsets[diagonal]
    inside = (rows >= 0) & (rows < size)
    return rows[inside], columns[inside], data[diagonal, columns][inside]


_ENTRIES = dict(coo=_coordinates, csr=_compressed, csc=_compressed, bsr=_blocks, dia=_diagonals)
