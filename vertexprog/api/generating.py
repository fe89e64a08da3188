"""Writing out a graph, usually a synthetic one."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from vertexprog.errors import TooLarge, warn
from vertexprog.graph.checksums import CHECKSUM, checked
from vertexprog.graph.direction import follows_arcs, settled
from vertexprog.graph.edges import EdgeList, SparkEdges
from vertexprog.graph.stream import EdgeStream
from vertexprog.runtime.arrays import arrow_table
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.engine_choice import EngineChoice, shortage_in
from vertexprog.runtime.options import CheckedOptions, Options

if TYPE_CHECKING:
    from typing_extensions import Unpack

LOST_DIRECTION = "the graph is directed, which a table cannot say; read the table with --directed"


@recovering
def generate(
    graph: Any, *, directed: bool | None = None, engine: str = "auto", **options: Unpack[Options]
) -> Any:
    """A spec or recipe as ``src, dst, weight``, in Arrow, or as a Spark DataFrame.

    ``output`` gets them too. A vertex that has no edge is not in the table.

    >>> generate("mesh:3").num_rows
    12
    """
    checked_options = CheckedOptions.of(engine, options, directed=directed)
    if engine == "graphframes":  # generating needs no jar
        checked_options = replace(checked_options, engine="blocks")
    with running(checked_options) as call:
        edges = _edges_of(EngineChoice(call, graph, "generate"))
        listed = EdgeStream.of(edges) if isinstance(edges, EdgeList) else edges
        declared = directed is None and follows_arcs(settled(listed), None)
        for remark in (*edges.reading.notes, *[LOST_DIRECTION] * declared):
            warn(remark)
        if isinstance(edges, EdgeList):
            ends = {"src": edges.names.column(edges.src), "dst": edges.names.column(edges.dst)}
            table = arrow_table(ends if edges.weight is None else {**ends, "weight": edges.weight})
            call.write(table, checked_options.output)
            return call.handed(table)
        workspace = call.spark().workspace
        rows = edges.edges if edges.unchanging else workspace.keep(edges.edges)
        if rows is not edges.edges:
            checked(rows, edges.edge_checksum)
        table = edges.names.restore(rows.drop(CHECKSUM), ["src", "dst"])
        table = table if edges.reading.weighted else table.drop("weight")
        call.write(table, checked_options.output)
        if checked_options.output and rows is edges.edges and not edges.unchanging:
            checked(rows, edges.edge_checksum)  # this platform keeps nothing, so it was read again
        workspace.leave()
        return workspace.hand_back(table)


def _edges_of(choice: EngineChoice) -> EdgeList | SparkEdges:
    if choice.may_be_local:
        try:
            edges = choice.stream().collected(choice.guard)
        except (TooLarge, MemoryError) as error:
            shortage = shortage_in(error)
        else:
            choice.stay_local()
            return edges
        choice.move_to_spark(shortage)
    return choice.spark_edges()
