"""The quotient of a clustering, read off the full rows of a graph in this process."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vertexprog.graph.building.renumbering import lifted_rows
from vertexprog.graph.csr import CSR
from vertexprog.graph.stream import Watch
from vertexprog.kernels import csr
from vertexprog.kernels.rounds.contract import quotient_rows
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array


def quotient_of(arcs: CSR, cluster: Array, dist: Array, volumes: Array, watch: Watch) -> CSR:
    """Each vertex has a ``cluster`` and a distance to its centre, and each cluster a volume.

    A cluster's rows lie all over the graph. So a disk is read once for each run of clusters whose
    rows fit in memory together, and the quotient goes to the disk too.
    """
    count = len(volumes)
    members, bounds = csr.group(cluster, count)
    if not arcs.on_disk:
        return CSR(*quotient_rows(arcs.plain(), (bounds, members, members), cluster, dist, count))
    indptr, filled = np.zeros(count + 1, np.int64), np.concatenate([[0], np.cumsum(volumes)])

    def runs() -> Iterator[list[Array]]:
        first, room = 0, 2 * disk.buffer_arcs()
        while first < count:
            end = max(int(np.searchsorted(filled, filled[first] + room, "right")) - 1, first + 1)
            some = row_of = members[bounds[first] : bounds[end]]
            rows = arcs  # one cluster's members are in order already
            if end > first + 1:
                starts = csr.reordered(arcs.indptr, some)
                rows, row_of = CSR(starts, *lifted_rows(arcs, some, starts)), np.arange(len(some))
            listed = bounds[first : end + 1] - bounds[first], some, row_of
            starts, *links = quotient_rows(rows.plain(), listed, cluster, dist, count)
            indptr[first : end + 1], first = indptr[first] + starts, end
            del rows
            yield links
            watch.advance(int(filled[end]), int(filled[-1]))

    return CSR(indptr, *disk.joined(runs(), (np.int32, np.float64)))
