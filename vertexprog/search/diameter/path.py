"""A shortest path between two vertices: one more sweep, and the way back along its distances."""

from __future__ import annotations

import numpy as np

from vertexprog.engines.interface import Tracer
from vertexprog.runtime.run import Run
from vertexprog.search.components.interface import GraphComponents, Part, Searchable


def traced_path(
    graph: Searchable, components: GraphComponents | None, ends: tuple[int, int], run: Run
) -> list[int] | None:
    """The keys along a shortest path between the ``ends``. None if Ctrl-C ends the search."""
    keys = [ends[0]]
    with run.stoppable() as stop:
        if ends[0] != ends[1]:
            part = (components or graph.find_components()).around(ends[0])
            run.begin("tracing the path")
            keys = shortest_path(part, ends)
    return None if stop.reason else keys


def shortest_path(part: Part, ends: tuple[int, int]) -> list[int]:
    """The keys from the first of two distinct ``ends`` to the second, which are in ``part``."""
    assert isinstance(part.sweeper, Tracer)
    if part.keys is None:
        return part.sweeper.path(*ends)
    source, end = (int(np.flatnonzero(part.keys == key)[0]) for key in ends)
    return part.keys[part.sweeper.path(source, end)].tolist()
