"""The functions that give a table with an answer for each vertex, and have no tolerance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vertexprog import results
from vertexprog.errors import InputError
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import CheckedOptions, Options
from vertexprog.search.closeness import InProcess, closeness_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


@recovering
def components(
    graph: Any,
    *,
    directed: bool | None = None,
    largest_component: bool = False,
    quotient_size: int | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Components:
    """Each vertex's component, named by its least id. In a directed graph they are the strong ones.

    >>> components([("b", "a"), ("c", "b"), ("y", "x")]).table["component"].to_pylist()
    ['a', 'a', 'a', 'x', 'x']
    """
    checked = CheckedOptions.of(engine, options, largest_component, directed, quotient_size)
    with running(checked) as call:
        opened = open_graph(call, graph, ("components", checked.quotient_size))
        keyed, count, largest = opened.component_table()
        table = opened.table(keyed, ["id", "component"])
        call.write(table, call.options.output)
        return results.Components(
            components=count,
            largest=largest,
            table=call.handed(table),
            _release=opened.releaser(),
            **opened.summary(),
        )


@recovering
def closeness(
    graph: Any,
    *,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Closeness:
    """Each vertex's exact closeness and harmonic centrality, by its distances to the others.

    Closeness is the number of others that it reaches, over the sum of the distances to them. The
    harmonic centrality is the sum of their inverses. It sweeps from every vertex, in this process.

    >>> result = closeness([("a", "b", 1), ("b", "c", 4)])
    >>> result.table["closeness"].to_pylist()[1], result.table["harmonic"].to_pylist()[1]
    (0.4, 1.25)
    """
    checked = CheckedOptions.of(engine, options, largest_component, directed)
    if engine not in ("auto", "local"):
        raise InputError(f"closeness runs on the local engine, not on {engine}")
    with running(checked) as call:
        opened = open_graph(call, graph, ("closeness",))
        opened.check_sums()
        parts = opened.find_components()
        assert isinstance(parts, InProcess)
        found = closeness_of(parts, call.run)
        table = opened.table(found.table, ["id"])
        call.write(table, call.options.output)
        return results.Closeness(
            mean=found.mean,
            efficiency=found.efficiency,
            pairs=found.pairs,
            components=parts.count,
            table=call.handed(table),
            _release=opened.releaser(),
            **opened.summary(),
        )
