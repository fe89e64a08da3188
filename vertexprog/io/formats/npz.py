"""A sparse matrix as ``scipy.sparse.save_npz`` writes it: a zip of NumPy arrays.

NumPy reads the arrays, with no pickles. The indices are checked here, so SciPy is not needed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.archives import ZIP, opened_zip
from vertexprog.io.files import File, only_document
from vertexprog.io.refusals import shown
from vertexprog.io.text.decoding import Head
from vertexprog.runtime.arrays import Array

NAMES = ("npz",)
TAKES = ()


def claim(head: Head) -> int:
    return formats.BY_CONTENT * (head.signature.startswith(ZIP) and b".npy" in head.signature[:200])


def count(files: Sequence[File], head: Head) -> int:
    """Roughly, at 12 bytes an entry."""
    with opened_zip(files[0]) as archive:
        return sum(member.file_size for member in archive.infolist()) // 12


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    from vertexprog.io.objects.sparse import check_shape, from_entries

    file, options = only_document(files, ".npz", watch), head.options
    arrays = _Arrays(file)
    shape, data = arrays.integers("shape").tolist(), arrays["data"]
    check_shape(file.name, tuple(shape), data.size)
    if data.dtype.kind not in "biufc":
        raise arrays.fault("data", "holds no numbers")
    kind = arrays["format"].tobytes().replace(b"\0", b"").decode("latin-1")
    if kind not in _ENTRIES:
        raise arrays.fault("format", f"is {shown(kind)}, and not {', '.join(_ENTRIES)}")
    rows, columns, values = _ENTRIES[kind](arrays, shape[0])
    if not rows.shape == columns.shape == values.shape or values.ndim != 1:
        raise arrays.fault("data", "does not have one value for each index")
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


class _Arrays(dict[str, Array]):
    """The arrays of a file, by name."""

    def __init__(self, file: File) -> None:
        self.name = file.name
        with opened_zip(file) as archive:
            for member in archive.namelist():
                part = member.removesuffix(".npy")
                try:
                    array = np.lib.format.read_array(archive.open(member), allow_pickle=False)
                except (ValueError, MemoryError) as error:  # a pickle, or a false shape
                    raise self.fault(part, f"cannot be loaded ({error})") from None
                self[part] = array.astype(array.dtype.newbyteorder("="), copy=False)

    def fault(self, part: str, cause: str) -> InputError:
        return InputError(f"{self.name}: the array {part!r} {cause}")

    def __missing__(self, part: str) -> Array:
        way_out = "save the matrix with scipy.sparse.save_npz"
        raise self.fault(part, f"is missing among {shown(list(self))}; {way_out}")

    def integers(self, part: str, dimensions: int = 1) -> Array:
        values = self[part]
        if values.dtype.kind not in "iu" or values.ndim != dimensions:
            raise self.fault(part, "is no list of integers")
        return values if values.dtype == np.int32 else values.astype(np.int64, copy=False)


Entries = tuple[Array, Array, Array]


def _coordinates(arrays: _Arrays, size: int) -> Entries:
    if "coords" in arrays and len(both := arrays.integers("coords", 2)) == 2:
        return both[0], both[1], arrays["data"]
    return arrays.integers("row"), arrays.integers("col"), arrays["data"]


def _compressed(arrays: _Arrays, size: int) -> Entries:
    starts, indices = arrays.integers("indptr"), arrays.integers("indices")
    ordered = len(starts) == size + 1 and starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
    if not ordered or starts[-1] != len(indices):
        raise arrays.fault(
            "indptr", f"does not divide {len(indices):,} entries among {size:,} rows"
        )
    rows = np.arange(size, dtype=np.int32 if size < 2**31 else np.int64)
    return np.repeat(rows, np.diff(starts)), indices, arrays["data"]


def _blocks(arrays: _Arrays, size: int) -> Entries:
    data = arrays["data"]
    if data.ndim != 3 or not all(data.shape[1:]) or len(data) != len(arrays.integers("indices")):
        raise arrays.fault("data", "does not have one block for each index")
    rows, columns, _ = _compressed(arrays, size // data.shape[1])
    block, down, across = np.nonzero(data)
    columns = columns.astype(np.int64).clip(-1, size)  # so that no product wraps around
    rows = rows.astype(np.int64)[block] * data.shape[1] + down
    return rows, columns[block] * data.shape[2] + across, data[data != 0]


def _diagonals(arrays: _Arrays, size: int) -> Entries:
    data, offsets = arrays["data"], arrays.integers("offsets")
    if data.ndim != 2 or len(data) != len(offsets):
        raise arrays.fault("data", "does not have one diagonal for each offset")
    diagonal, columns = np.nonzero(data[:, :size])
    rows = columns - offsets[diagonal]
    inside = (rows >= 0) & (rows < size)
    return rows[inside], columns[inside], data[diagonal, columns][inside]


_ENTRIES = dict(coo=_coordinates, csr=_compressed, csc=_compressed, bsr=_blocks, dia=_diagonals)
