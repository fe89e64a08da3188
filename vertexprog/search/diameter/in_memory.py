"""The diameter of a graph in memory, over all its components.

If the vertices have radii, the result is the largest d(i, j) + r_i + r_j, where i may equal j. That
is the upper bound that a quotient gives. Without radii, the result is the plain diameter.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.local.sweeper import LocalSweeper
from vertexprog.graph.rounding import REAL_SLACK, UNIT
from vertexprog.graph.split import SplitGraph
from vertexprog.kernels import bounds
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search import costs
from vertexprog.search.components.interface import first_sources
from vertexprog.search.costs import default_budget
from vertexprog.search.diameter.bounding import Bounding, SearchState
from vertexprog.search.diameter.interval import Interval, Turns

QUOTIENT_TOUCHES = 10**9

# Sweeps that one search leaves to the next on the same graph: distances by component and source.
Memory = dict[int, dict[int, Array]]


def solved(graph: SplitGraph, whole: bool, run: Run, memory: Memory | None = None) -> Interval:
    """Solve a quotient within a small budget. Its sweeps do not count as the run's work."""
    first = int(graph.keys[0])
    interval = Interval(0.0, (first, first), INF, 0.0 if whole else REAL_SLACK)
    interval.grant(None, default_budget(graph.csr, QUOTIENT_TOUCHES))
    aside = Run(timeout=run.timeout, started=run.started)
    for bound in sweep_components(graph, interval, aside, memory):
        interval.cap(bound)
    return interval


def narrow_in_memory(graph: SplitGraph, interval: Interval, run: Run) -> None:
    """Close the interval around the diameter, as far as its budget allows."""
    for bound in sweep_components(graph, interval, run):
        interval.report(bound, run)


def sweep_components(
    graph: SplitGraph, interval: Interval, run: Run, memory: Memory | None = None
) -> Iterator[float]:
    """Raise ``interval.lower``, and yield ever smaller bounds on this graph's pairs."""
    if len(graph.radii):
        widest = graph.radii.argmax()
        interval.offer(2 * float(graph.radii[widest]), *[int(graph.keys[widest])] * 2)
    sizes, limits = np.diff(graph.starts), graph.rough_bounds()
    if interval.slack:  # each limit is a rounded sum over all the vertices of its component
        limits = limits * (1 + 4 * UNIT * sizes)
    yield float(limits.max())
    small = np.flatnonzero(sizes <= costs.SMALL)
    turns = Turns(np.flatnonzero(sizes > costs.SMALL), limits)
    for component in turns.unsettled(interval):
        part = graph.only(component)
        known = None if memory is None else memory.setdefault(component, {})
        interval.left += len(known or ())  # sweeps that are already known cost nothing
        sweeper = LocalSweeper(part.csr, part.radii, run, known)
        state = SearchState(list(known or first_sources(part.csr, sweeper.width)), turns.bound)
        search = Bounding(sweeper, state, interval, run, part)
        while search.is_open():
            search.run_batch()
            _solve_small(graph, small, limits, interval, run)  # a lower bound spares most of them
            small, turns.bound = small[:0], state.upper
            yield turns.overall
    _solve_small(graph, small, limits, interval, run)
    yield turns.behind


def _solve_small(
    graph: SplitGraph, small: Array, limits: Array, interval: Interval, run: Run
) -> None:
    small = small[limits[small] > interval.floor]
    small = small[np.argsort(-limits[small], kind="stable")]
    for at in range(0, len(small), 4096):
        run.check_clock()
        batch = small[at : at + 4096]
        length, first, second, work = bounds.solve_small(
            batch[limits[batch] > interval.floor],
            graph.starts,
            *graph.csr,
            graph.radii,
            float(interval.lower),
        )
        interval.offer(length, int(graph.keys[first]), int(graph.keys[second]))
        run.add_work(work)
