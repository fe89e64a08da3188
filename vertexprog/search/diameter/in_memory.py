"""The diameter of a graph in memory, over all its components.

If the vertices have radii, the result is the largest d(i, j) + r_i + r_j, where i may equal j. That
is the upper bound that a quotient gives. Without radii, the result is the plain diameter.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vertexprog.engines.interface import INF, Farthest
from vertexprog.engines.local.sweeper import LocalSweeper
from vertexprog.graph.csr import CSR
from vertexprog.graph.rounding import REAL_SLACK, UNIT
from vertexprog.graph.split import SplitGraph
from vertexprog.kernels import bounds
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.diameter.bounding import Bounding, SearchState
from vertexprog.search.diameter.interval import Interval

SMALL = 200  # vertices: such components are solved in one compiled loop, outside the budget
GRAPH_TOUCHES = 10**11  # about ten minutes on two cores
QUOTIENT_TOUCHES = 10**9

# Sweeps that one search leaves to the next on the same graph: distances by component and source.
Memory = dict[int, dict[int, Array]]


def default_budget(arcs: CSR, touches: int = GRAPH_TOUCHES) -> int:
    """Sweeps that touch so many vertices and arcs in all, and at least 256."""
    return max(256, touches // (len(arcs.indptr) + len(arcs.targets)))


def solved(graph: SplitGraph, whole: bool, run: Run, memory: Memory | None = None) -> Interval:
    """Solve a quotient within a small budget. Its sweeps do not count as the run's work."""
    first = int(graph.keys[0])
    interval = Interval(0.0, (first, first), INF, 0.0 if whole else REAL_SLACK)
    interval.grant(None, default_budget(graph.csr, QUOTIENT_TOUCHES))
    solve(graph, interval, Run(timeout=run.timeout, started=run.started), interval.cap, memory)
    return interval


def solve(
    graph: SplitGraph,
    interval: Interval,
    run: Run,
    report: Callable[[float], None],
    memory: Memory | None = None,
) -> None:
    """Raise ``interval.lower``, and ``report`` ever smaller bounds on this graph's pairs."""
    if len(graph.radii):
        widest = graph.radii.argmax()
        interval.offer(2 * float(graph.radii[widest]), *[int(graph.keys[widest])] * 2)
    sizes, limits = np.diff(graph.starts), graph.rough_bounds()
    if interval.slack:  # each limit is a rounded sum over all the vertices of its component
        limits = limits * (1 + 4 * UNIT * sizes)
    report(float(limits.max()))
    small = np.flatnonzero(sizes <= SMALL)

    def narrow(turn: Turn) -> float:
        part = graph.only(turn.component)
        known = None if memory is None else memory.setdefault(turn.component, {})
        sweeper = LocalSweeper(part.csr, part.radii, run.add_work, known)

        def offer(source: int, found: Farthest) -> None:
            own = float(part.radii[source]) if len(part.radii) else 0.0
            interval.offer(own + found.distance, int(part.keys[source]), int(part.keys[found.key]))

        def on_batch(state: SearchState) -> None:
            nonlocal small  # now that there is a lower bound, most of these need no sweep
            _solve_small(graph, small, limits, interval, run)
            small = small[:0]
            report(max(state.upper, turn.others))

        interval.left += len(known or ())  # sweeps that are already known cost nothing
        state = SearchState(list(known or first_sources(part.csr, sweeper.width)), turn.bound)
        return Bounding(sweeper, state, interval, run, offer, on_batch, sweeper).narrow()

    behind = in_turn(np.flatnonzero(sizes > SMALL), limits, interval.settles, narrow)
    _solve_small(graph, small, limits, interval, run)
    report(behind)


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


def first_sources(arcs: CSR, width: int) -> list[int]:
    """Vertices are numbered so that the last is far out. A hub is usually central."""
    size = len(arcs.indptr) - 1
    hub = int(np.diff(arcs.indptr).argmax())
    spread = [size * i // width for i in range(1, width)]
    return list(dict.fromkeys([size - 1, hub, *spread]))[:width]


class Turn(NamedTuple):
    """One component's place in the order, and the bounds around it."""

    number: int
    component: int
    bound: float  # its own, so far
    behind: float  # the largest among the components that have had their turn
    others: float  # the largest among all the others


def in_turn(
    components: Array,
    limits: Array,
    settles: Callable[[float], bool],
    narrow: Callable[[Turn], float],
    first: int = 0,
    behind: float = 0.0,
) -> float:
    """Narrow the components, largest limit first, so that the later ones may need no work.

    Returns the largest bound that is left. To resume, give a turn's ``number`` and ``behind``.
    """
    order = components[np.argsort(-limits[components], kind="stable")].tolist()
    for number in range(first, len(order)):
        bound = float(limits[order[number]])
        if not settles(bound):
            ahead = float(limits[order[number + 1]]) if number + 1 < len(order) else 0.0
            bound = narrow(Turn(number, order[number], bound, behind, max(behind, ahead)))
        behind = max(behind, bound)
    return behind
