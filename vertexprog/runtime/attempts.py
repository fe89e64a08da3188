"""Making a whole call again after a loss, and what must carry over to the next attempt.

An attempt ends as any failed call does, with all its tables freed. The next one has a ``Call`` of
its own, which finds the call's ``Attempts`` through ``current``.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import partial, wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from vertexprog.spark.recovery import Recovery

if TYPE_CHECKING:
    from vertexprog.graph.edges import SparkEdges
    from vertexprog.io.read import GraphInput
    from vertexprog.spark.workspace import Workspace

P = ParamSpec("P")
T = TypeVar("T")


class Attempts(Recovery):
    """Those of one call of a public function."""

    def __init__(self, quiet: bool = False) -> None:
        super().__init__(quiet)
        self.started = time.perf_counter()  # a timeout counts from here
        self.written: set[str] = set()  # the outputs that a later attempt may replace
        self._uploaded: SparkEdges | None = None

    def edges(self, given: GraphInput, workspace: Workspace) -> SparkEdges:
        """Read the graph, unless the driver still has it. An iterator cannot be read twice."""
        if (kept := self._uploaded) is not None:
            vertices = None if kept.vertices is None else workspace.adopt(kept.vertices)
            return replace(kept, edges=workspace.adopt(kept.edges), vertices=vertices)
        edges = given.on_spark()
        self._uploaded = replace(edges) if edges.unchanging else None
        return edges


current: ContextVar[Attempts] = ContextVar("attempts")


def recovering(function: Callable[P, T]) -> Callable[P, T]:
    """Let a public function outlive lost executors. Each that uses ``running`` needs this."""

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> T:
        attempts = Attempts(options.get("quiet") is True)
        token = current.set(attempts)
        try:
            return attempts.outlast(partial(function, *arguments, **options))
        finally:
            current.reset(token)

    return call
