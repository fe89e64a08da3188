"""What a run can measure. Each method takes a graph and options, and returns a flat result.

``lower`` and ``upper`` in a result are claims about the diameter, which the runner checks. It
derives such claims from ``radius`` and ``eccentricities``.
"""

from __future__ import annotations

import inspect
import pkgutil
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

import vertexprog
from benchmarks.methods import distribution, rivals
from benchmarks.methods.programs import vertex_program
from vertexprog.graph.edges import ReadOptions
from vertexprog.graph.stream import UNWATCHED
from vertexprog.io.read import source_of
from vertexprog.runtime.options import Options

Result = dict[str, Any]


def reference(
    graph: str,
    engine: str = "local",
    sweeps_only: bool = False,
    tolerance: float = 0.0,
    max_sweeps: int | None = None,
    checkpoint_dir: str | None = None,
) -> Result:
    """The diameter that other runs are checked against.

    It is exact by default. With a ``tolerance`` or ``max_sweeps`` it may be an interval, and with
    ``sweeps_only`` it is the paper's sweep bound.
    """
    options: Any = {"engine": engine, "checkpoint_dir": checkpoint_dir, "directed": False}
    options |= {"max_sweeps": max_sweeps} if max_sweeps else {}
    if sweeps_only:
        result = vertexprog.lower_bound(graph, **options).to_dict()
    else:
        result = vertexprog.diameter(graph, tolerance=tolerance, **options).to_dict()
    if result.get("stopped") == "interrupt":
        raise KeyboardInterrupt
    if not result["weighted"]:
        mean = 1.0
    elif engine == "local":  # the edges may not fit in memory
        edges = source_of(graph, ReadOptions(directed=False)).stream(UNWATCHED)
        batches: Any = (batch for part in edges.parts for batch in part(True))
        mean = sum(float(batch.weight.sum()) for batch in batches) / edges.records
    else:
        table = vertexprog.generate(graph, directed=False, engine=engine)
        mean = table.selectExpr("avg(weight)").collect()[0][0]
    return {**result, "mean_weight": mean}


def diameter(graph: str, **options: Any) -> Result:
    """With ``trace``: seconds, round, lower and upper, each time that a bound moved."""
    result = vertexprog.diameter(graph, **options)
    bounds = [event for event in result.history if event["phase"] == "bounds"]
    trace = [[event[name] for name in ("seconds", "round", "lower", "upper")] for event in bounds]
    close = [at for _, at, lower, upper in trace if upper <= 1.02 * lower]
    return {**result.to_dict(), "trace": trace, "rounds_to_2_percent": min(close, default=None)}


def radius(graph: str, **options: Any) -> Result:
    return vertexprog.radius(graph, **options).to_dict()


def eccentricities(graph: str, **options: Any) -> Result:
    with vertexprog.eccentricities(graph, **options) as result:
        return result.to_dict()


def cl_diam(graph: str, **options: Any) -> Result:
    return {**vertexprog.cl_diam(graph, **options).to_dict(), "tau": options.get("tau")}


def delta_stepping(graph: str, **options: Any) -> Result:
    """The paper's rival: twice the eccentricity of a random vertex, which bounds its component."""
    result = vertexprog.lower_bound(graph, max_sweeps=1, **options)
    return {**result.to_dict(), "estimate": 2 * result.lower}


def path_rounds(graph: None, vertices: int) -> Result:
    """The cost of late rounds over early ones in a sweep along a path, a hop a round."""
    edges = [(vertex, vertex + 1, 1) for vertex in range(vertices - 1)]
    with vertexprog.sssp(edges, 0, delta=1, engine="graphframes") as result:
        ends = [event["seconds"] for event in result.history]
    if result.eccentricity != vertices - 1:
        raise vertexprog.VertexprogError(f"the path's length came out as {result.eccentricity}")

    def around(number: int) -> float:
        return statistics.median(ends[at] - ends[at - 1] for at in range(number - 5, number + 4))

    early, late = around(20), around(vertices - 10)
    return {**result.to_dict(), "early": early, "late": late, "late_over_early": late / early}


def reading(graph: None, edges: int) -> Result:
    from benchmarks.methods.reading import measure

    found = measure(edges)
    return {**found, "share_of_allowed": found["vertexprog"]["seconds"] / found["allowed_seconds"]}


def driver_pass(graph: None, blocks: int, tasks: int) -> Result:
    from benchmarks.methods.driver_pass import measure

    return measure(blocks, tasks)


OURS: dict[Callable[..., Result], Callable[..., Any]] = {  # with what gets their options
    diameter: vertexprog.diameter,
    radius: vertexprog.radius,
    eccentricities: vertexprog.eccentricities,
    distribution.distances: vertexprog.distances,
    distribution.closeness: vertexprog.closeness,
    cl_diam: vertexprog.cl_diam,
    delta_stepping: vertexprog.lower_bound,
}
METHODS: dict[str, Callable[..., Result]] = {
    method.__name__: method
    for method in (
        *(reference, *OURS, path_rounds, reading, driver_pass, vertex_program),
        *(*rivals.ALL, *distribution.OTHERS),
    )
}
WITHOUT_A_GRAPH = ("path_rounds", "reading", "driver_pass")


def method_of(name: str) -> Callable[..., Result]:
    """One of ``METHODS``, or the user's own ``module:function``."""
    if name in METHODS:
        return METHODS[name]
    if ":" not in name:
        raise vertexprog.InputError(
            f"it needs a method among {', '.join(METHODS)}, or of the form module:function"
        )
    try:
        function: Callable[..., Result] = pkgutil.resolve_name(name)
        inspect.signature(function)
    except Exception as error:  # the user's module may raise anything
        raise vertexprog.InputError(f"cannot load the method {name}: {error}") from None
    return function


_PARAMETERS = {
    name: inspect.signature(OURS.get(method, method)).parameters for name, method in METHODS.items()
}


def parameters_of(name: str) -> Mapping[str, inspect.Parameter]:
    return _PARAMETERS.get(name) or inspect.signature(method_of(name)).parameters


def options_of(method: str) -> dict[str, bool]:
    """The keyword arguments that a method takes, and whether it needs each."""
    _, *parameters = parameters_of(method).values()
    named = {p.name: p.default is p.empty for p in parameters if p.kind is not p.VAR_KEYWORD}
    shared = len(named) < len(parameters)
    return named | dict.fromkeys(Options.__annotations__ if shared else (), False)


def uses_spark(method: str, options: dict[str, Any]) -> bool:
    """Whether the run starts Spark, or may."""
    if method in ("path_rounds", "pregel_sweep", "vertex_program"):
        return True
    ours = method_of(method) in OURS
    return options.get("engine", "auto" if ours else "local") != "local"


def can_resume(method: str, options: dict[str, Any]) -> bool:
    """Whether the run goes on from a checkpoint after its driver died. Δ-stepping does not."""
    return method != "delta_stepping" and not options.get("sweeps_only")


def measured(method: str, graph: str | None, options: dict[str, Any]) -> Result:
    start = time.perf_counter()
    result = method_of(method)(graph, **options)
    if result.get("stopped") == "interrupt":  # `diameter` answers Ctrl-C with what it has
        raise KeyboardInterrupt
    return {"seconds": time.perf_counter() - start, **result}
