"""Opening the user's graph on an engine, which is the first step of every measurement."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from vertexprog.errors import TooLarge
from vertexprog.runtime.call import Call
from vertexprog.runtime.engine_choice import EngineChoice, shortage_in
from vertexprog.runtime.local_graph import LocalGraph
from vertexprog.runtime.opened import Named, OpenGraph


def open_graph(
    call: Call, graph: Any, purpose: tuple[Any, ...], named: Sequence[Named] = ()
) -> OpenGraph:
    """Read the graph, and build it in this process if it may and does fit, or else on Spark.

    ``purpose`` is the function's name, and the options that a checkpoint must have been made with.
    ``named`` are vertices that the user has named, which are looked up before the building.
    """
    choice = EngineChoice(call, graph, purpose[0])
    while choice.may_be_local:
        try:
            opened = _prepared(LocalGraph(call, choice.stream(), choice.guard, named))
        except (TooLarge, MemoryError) as error:
            shortage = shortage_in(error)
        else:
            choice.stay_local()
            return opened
        if not choice.move_to_disk():  # out here, the error has let go of all that was built
            choice.move_to_spark(shortage)
    from vertexprog.runtime.spark_graph import SparkGraph

    return _prepared(SparkGraph(call, choice.engine, choice.spark_edges(), purpose, named))


def _prepared(opened: OpenGraph) -> OpenGraph:
    if opened.call.options.largest_component:
        opened.keep_largest_component()
    opened.finish_opening()
    opened.check_weights()
    return opened
