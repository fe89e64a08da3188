"""Δ-stepping (Meyer and Sanders), and the paper's lower bound from repeated sweeps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from vertexprog.engines.interface import INF, Draw, Engine, Step
from vertexprog.graph.statistics import GraphStats
from vertexprog.paper.growing_step import counted
from vertexprog.runtime.run import Run


def default_delta(stats: GraphStats) -> float:
    """Wide buckets on sparse graphs, where rounds are the cost; narrow on dense, where work is."""
    degree = 2 * stats.edges / max(stats.nodes - stats.isolated, 1)
    return stats.mean * max(1.0, 1024 / max(degree, 2.0) ** 2)


def delta_stepping(
    engine: Engine,
    run: Run,
    sources: Sequence[int],
    delta: float,
    cutoff: float = INF,
    trail: bool = False,
) -> bool:
    """Leave in the engine the exact distances from the nearest source, up to the ``cutoff``.

    False if one of the distinct ``sources`` is no vertex. See ``Step`` for the ``trail``.
    """
    step = partial(Step, bound=cutoff, trail=trail)
    if engine.draw(Draw(0.0, only=tuple(sources)), step(up_to=delta, horizon=delta)) < len(sources):
        return False
    least, reached = 0.0, len(sources)
    while least < INF:
        # The next bucket that is not empty. Its start is the least distance in it.
        start = least
        end = max(least - math.fmod(least, delta) + delta, math.nextafter(least, INF))
        while least < end:
            light = counted(engine, run, step(up_to=delta, horizon=end))
            least, reached = light.least, reached + light.reached
        if engine.stats.heaviest > delta:
            heavy = counted(engine, run, step(above=delta, horizon=end, resend_from=start))
            least, reached = heavy.least, reached + heavy.reached
        run.record("bucket", distance=start, delta=delta, covered=reached / engine.stats.nodes)
    return True


class SweepBound(NamedTuple):
    """The longest shortest path that repeated sweeps found."""

    lower: float
    ends: tuple[int, int]
    sweeps: int


def repeated_sweeps(
    engine: Engine, run: Run, source: int, delta: float, max_sweeps: int
) -> SweepBound | None:
    """Sweep from the last sweep's farthest vertex while that helps. None if there is no source."""
    best = SweepBound(-1.0, (source, source), 0)
    for sweeps in range(1, max_sweeps + 1):
        run.begin(f"sweep {sweeps}")
        if not delta_stepping(engine, run, [source], delta):
            return None
        found = engine.farthest()[0]
        if found.distance <= best.lower * (1 if engine.stats.whole else 1 + 1e-12):
            return best._replace(sweeps=sweeps)
        best, source = SweepBound(found.distance, (source, found.key), sweeps), found.key
    return best
