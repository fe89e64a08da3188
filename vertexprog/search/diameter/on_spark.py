"""The diameter of a graph on Spark: the quotient says where to look, and sweeps decide.

Components are taken in the order of their bounds from the quotient. A large one is swept on the
engine. Small ones are solved on the driver, and only if they may hold a longer pair than the best.
"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from vertexprog.graph.rounding import raised
from vertexprog.graph.split import SplitGraph
from vertexprog.kernels import bounds, dijkstra
from vertexprog.runtime.arrays import Array
from vertexprog.search.components.on_spark import SparkComponents
from vertexprog.search.diameter.bounding import Bounding, SearchState
from vertexprog.search.diameter.in_memory import narrow_in_memory, solved, sweep_components
from vertexprog.search.diameter.interval import Interval, Turns


def narrow_on_spark(graph: SparkComponents, interval: Interval) -> None:
    """Close the interval around the diameter, as far as its budget allows."""
    quotient, stats, run = graph.quotient, graph.engine.stats, graph.run
    parts = quotient.parts
    if quotient.stats.radius == 0 and not quotient.thinned and len(parts):  # it is the graph itself
        with interval.exchanged(graph.on_driver(parts).rate):
            narrow_in_memory(parts, interval, run)
        return
    limits = raised(bounds.one_sweep_bounds(parts.starts, *parts.csr, parts.radii), stats)
    small, islands = graph.are_small, raised(2 * quotient.islands.radius, stats)
    waiting = max(islands, float(limits[small].max(initial=0.0)))  # bounds the small components
    interval.report(max(waiting, float(limits.max(initial=0.0))), run)
    saved = run.saved.get("sweeps", {"turn": 0, "behind": 0.0, "search": None})
    turns = Turns(np.flatnonzero(~small), limits, saved["turn"], saved["behind"])
    for component in turns.unsettled(interval):
        resumed = saved["search"] if turns.number == saved["turn"] else None
        _narrow_large(graph, parts.only(component), interval, turns, waiting, resumed)
    if not interval.settles(waiting):
        waiting = 0.0
        for piece in graph.small_pieces(small & (limits > interval.floor), interval.floor):
            run.check_clock()
            with interval.exchanged(piece.rate):
                *_, last = sweep_components(piece.graph, interval, run)
            waiting = max(waiting, last)
    interval.report(max(turns.behind, waiting), run)


def _narrow_large(
    graph: SparkComponents,
    part: SplitGraph,
    interval: Interval,
    turns: Turns,
    waiting: float,
    resumed: dict[str, Any] | None,
) -> None:
    """Sweep the component whose turn it is, which is this ``part`` of the quotient."""
    run, stats = graph.run, graph.engine.stats
    if resumed is None:
        estimate = solved(part, stats.whole, run)
        turns.bound = min(turns.bound, raised(estimate.upper, stats))
        interval.report(max(turns.overall, waiting), run)
        if interval.settles(turns.bound) or interval.left < 1:
            return
        state = SearchState(_landmarks(part, estimate.ends[0]), turns.bound)
    else:
        state = SearchState(**resumed)
        turns.bound = state.upper
    sweeper = graph.sweeper(part, resumed is not None)
    state.sources = list(sweeper.opening) or state.sources
    search = Bounding(sweeper, state, interval, run)
    where = f" in component {turns.number + 1}" if turns.number else ""
    while search.is_open():
        run.begin(f"batch {state.batches + 1} of sweeps{where}")
        search.run_batch()
        turns.bound = state.upper
        interval.report(max(turns.overall, waiting), run)
        place = {"turn": turns.number, "behind": turns.behind}
        run.save("sweeps", {**place, "search": asdict(state), "interval": asdict(interval)})


def _landmarks(part: SplitGraph, end: int) -> list[int]:
    """Centres to sweep first: the ends and middle of the longest pair, then of a pair across it."""

    def sweep(source: int) -> Array:
        dist = dijkstra.distances(*part.csr, source)[0]
        return dist + part.radii if len(part.radii) else dist

    chosen: list[int] = []
    start = int(np.flatnonzero(part.keys == end)[0])
    for _ in range(2):
        near = sweep(start)
        far = sweep(int(near.argmax()))
        chosen += [start, int(near.argmax()), bounds.halfway(near, far, np.zeros(len(far)))[1]]
        start = int((near + far).argmax())
    return list(dict.fromkeys(part.keys[chosen].tolist()))
