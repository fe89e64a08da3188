"""The paper's clustering, and its estimate of the diameter."""

from __future__ import annotations

import os
from dataclasses import astuple, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog import results
from vertexprog.engines.shared import quotient_csr
from vertexprog.errors import InputError
from vertexprog.graph.names import Names
from vertexprog.paper.cl_diam import estimates
from vertexprog.paper.cluster import Growing
from vertexprog.paper.quotient import QuotientGraph, clustered
from vertexprog.runtime import checks
from vertexprog.runtime.arrays import arrow_table, to_arrow
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opened import OpenGraph
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import CheckedOptions, Options, checked_quotient_size
from vertexprog.search.diameter.in_memory import Memory, solved

if TYPE_CHECKING:
    from typing_extensions import Unpack

CLUSTERING_FORMAT = {"vertexprog.format": "1"}  # metadata of a stored clustering's ``center``


@recovering
def cl_diam(
    graph: Any,
    *,
    quotient_size: int | None = None,
    tau: float | None = None,
    initial_delta: str | float = "mean",
    cluster2: bool = False,
    max_steps: int | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "graphframes",
    **options: Unpack[Options],
) -> results.Estimate:
    """The paper's upper bound on the diameter, typically 1.25 times the truth, in few rounds.

    It clusters the graph, as ``cluster`` does, and solves the quotient on the driver.

    >>> cl_diam("mesh:64", quotient_size=200, engine="local").upper >= diameter("mesh:64").upper
    True
    """
    growing = _checked_growing(quotient_size, tau, initial_delta, cluster2, max_steps)
    with running(_checked_options(engine, options, largest_component, directed)) as call:
        opened = open_graph(call, graph, ("cluster", astuple(growing)))
        quotient, delta = clustered(opened.engine(), call.run, growing, call.options.seed)
        shape = _shape(opened, quotient, delta)
        call.run.begin("solving the quotient")
        whole, memory = opened.stats.whole, Memory()  # both searches want much the same sweeps
        upper, literal = estimates(
            quotient, opened.stats, lambda parts: solved(parts, whole, call.run, memory).upper
        )
        result = results.Estimate(
            upper=opened.length(upper),
            paper_estimate=opened.length(literal),
            **shape,
            **opened.summary(),
        )
        call.write(result.to_json() + "\n", call.options.output)
        return result


@recovering
def cluster(
    graph: Any,
    *,
    quotient_size: int | None = None,
    tau: float | None = None,
    initial_delta: str | float = "mean",
    cluster2: bool = False,
    max_steps: int | None = None,
    quotient_output: str | os.PathLike[str] | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "graphframes",
    **options: Unpack[Options],
) -> results.Clustering:
    """A centre for every vertex, the length of a path to it, and the graph of the clusters.

    ``quotient_size`` is a budget of clusters (default 100,000); ``tau`` runs the pseudocode to the
    letter instead. ``initial_delta`` is "mean", "min" or a number. ``max_steps`` caps each call of
    PartialGrowth. ``output`` gets the assignment, and ``quotient_output`` the quotient's edges.

    >>> cluster("mesh:64", quotient_size=200, engine="local").assignment.column_names
    ['id', 'center', 'distance']
    """
    growing = _checked_growing(quotient_size, tau, initial_delta, cluster2, max_steps)
    links_to = checks.path("--quotient-output", quotient_output)
    checked = _checked_options(engine, options, largest_component, directed)
    checks.apart({"--output": checked.output, "--quotient-output": links_to})
    with running(replace(checked, quotient_output=links_to)) as call:
        opened = open_graph(call, graph, ("cluster", astuple(growing)))
        runner = opened.engine()
        quotient, delta = clustered(runner, call.run, growing, call.options.seed)
        shape = _shape(opened, quotient, delta)
        opened.length(quotient.graph.csr.weights.max(initial=0.0))  # the links must be exact too
        opened.check_rounding(2 * quotient.stats.radius)
        assignment = opened.table(
            runner.assignment(), ["id", "center"], {"center": CLUSTERING_FORMAT}
        )
        tables = _tables(quotient, opened.names)
        call.write(assignment, call.options.output)
        call.write(tables.edges, links_to)
        return results.Clustering(
            assignment=call.handed(assignment),
            quotient=tables,
            _release=opened.releaser(),
            **shape,
            **opened.summary(),
        )


def _checked_options(
    engine: str, options: Options, largest_component: bool, directed: bool | None
) -> CheckedOptions:
    if directed:
        raise InputError("the paper's clustering takes every arc both ways, so drop --directed")
    return CheckedOptions.of(engine, options, largest_component, directed=False)


def _checked_growing(
    size: int | None, tau: float | None, delta: str | float, cluster2: bool, steps: int | None
) -> Growing:
    if size is not None and tau is not None:
        raise InputError("--quotient-size and --tau are two ways to say one thing: give only one")
    if not isinstance(delta, str):
        delta = checks.number("--initial-delta", delta, 0, strictly=True)
    elif delta not in ("mean", "min"):
        raise InputError(f"--initial-delta must be mean, min or a number above 0, not {delta!r}")
    return Growing(
        checked_quotient_size(size),
        None if tau is None else checks.number("--tau", tau, 1),
        delta,
        checks.switch("cluster2", cluster2),
        None if steps is None else checks.whole("--max-steps", steps, 1),
    )


def _shape(opened: OpenGraph, quotient: QuotientGraph, delta: float) -> dict[str, Any]:
    """The result's fields that describe the clustering."""
    return {
        "clusters": quotient.stats.clusters,
        "radius": opened.length(quotient.stats.radius),
        "final_delta": delta,
        "components": quotient.components,
    }


def _tables(quotient: QuotientGraph, names: Names) -> results.Quotient:
    centers, radii, sizes, _ = quotient.clusters
    ids = names.column(centers)
    src, dst, weight = quotient_csr.lightest(np.arange(len(centers)), quotient.graph.csr, None)
    ends = {"src": ids.take(to_arrow(src)), "dst": ids.take(to_arrow(dst))}
    return results.Quotient(
        arrow_table({"id": ids, "radius": radii, "size": sizes}),
        arrow_table({**ends, "weight": weight}),
    )
