"""What can be found more cheaply than by a sweep, where every arc has the same weight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from vertexprog.engines.interface import MultiSource
from vertexprog.graph.csr import CSR
from vertexprog.kernels import bfs
from vertexprog.kernels.search import multi_source_bfs
from vertexprog.kernels.threads import in_parallel, slices, threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget

MOST_HOPS = 128  # beyond this, the sources of a multi-source BFS rarely share a level
LEVELS_A_SWEEP = 4  # so many levels of a multi-source BFS take as long as one weighted sweep
WIDE_BYTES = 3 * multi_source_bfs.WIDE // 8  # for each vertex, on each thread


@dataclass
class EqualWeights:
    """Breadth-first searches in one component. A vertex's key is its position."""

    csr: CSR
    weight: float
    count: Callable[[int], None]  # is told of the work done
    into: CSR | None = None  # the transpose, if the graph is directed

    def at_once(self, sources: int = multi_source_bfs.WIDE) -> int:
        """How many of these sources one multi-source BFS should take."""
        needed = 2 * threads() * WIDE_BYTES * (len(self.csr.indptr) - 1)
        wide = sources > 4 * bfs.WORD and needed < memory_budget(True)
        return multi_source_bfs.WIDE if wide else bfs.WORD

    def level_sizes(self, sources: Array) -> tuple[Array | None, int]:
        """See ``multi_source_bfs.level_sizes``. It leaves the counting of work to the caller."""
        into = (self.into or self.csr)[:2]
        return multi_source_bfs.level_sizes(self.csr[:2], into, sources, 2 * MOST_HOPS)

    def eccentricities(self, sources: Array) -> MultiSource:
        """Run a multi-source BFS, which serves hundreds of sources for the cost of a few."""
        arcs, nodes = self.csr[:2], len(self.csr.indptr) - 1
        into = (self.into or self.csr)[:2]
        parts = slices(len(sources), self.at_once(len(sources)))
        batches = [sources[part].astype(np.int64) for part in parts]
        search = partial(multi_source_bfs.eccentricities, arcs, into)
        results = in_parallel(search, batches, int(nodes + arcs[0][-1] - arcs[0][0]))
        hops, ends, work, levels = zip(*results, strict=True)
        self.count(sum(work))
        cost = sum(levels) / LEVELS_A_SWEEP
        return MultiSource(sources, np.concatenate(hops) * self.weight, np.concatenate(ends), cost)
