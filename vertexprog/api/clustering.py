"""The paper's clustering, and its estimate of the diameter."""

from __future__ import annotations

import os
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog import results
from vertexprog.engines.shared import quotient_csr
from vertexprog.errors import InputError
from vertexprog.graph.names import Names
from vertexprog.paper.cl_diam import estimates
from vertexprog.paper.quotient import QuotientGraph, clustered
from vertexprog.runtime import checks
from vertexprog.runtime.arrays import arrow_table, to_arrow
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opening import Loaded, load
from vertexprog.runtime.options import CheckedOptions, Options, checked_growing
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
    growing = checked_growing(quotient_size, tau, initial_delta, cluster2, max_steps)
    with running(_common(engine, options, largest_component, directed)) as job:
        loaded = load(job, graph, ("cluster", astuple(growing)))
        quotient, delta = clustered(loaded.engine(), job.run, growing, job.common.seed)
        shape = _shape(loaded, quotient, delta)
        job.run.begin("solving the quotient")
        whole, memory = loaded.stats.whole, Memory()  # both searches want much the same sweeps
        upper, literal = estimates(
            quotient, loaded.stats, lambda parts: solved(parts, whole, job.run, memory).upper
        )
        result = results.Estimate(
            upper=loaded.length(upper),
            paper_estimate=loaded.length(literal),
            **shape,
            **loaded.summary(),
        )
        job.write(result.to_json() + "\n", job.common.output)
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
    growing = checked_growing(quotient_size, tau, initial_delta, cluster2, max_steps)
    links_to = checks.path("--quotient-output", quotient_output)
    with running(_common(engine, options, largest_component, directed)) as job:
        checks.apart({"--output": job.common.output, "--quotient-output": links_to})
        loaded = load(job, graph, ("cluster", astuple(growing)), other_output=links_to)
        running_on = loaded.engine()
        quotient, delta = clustered(running_on, job.run, growing, job.common.seed)
        shape = _shape(loaded, quotient, delta)
        loaded.length(quotient.graph.csr.weights.max(initial=0.0))  # the links must be exact too
        loaded.check_rounding(2 * quotient.stats.radius)
        assignment = loaded.table(
            running_on.assignment(), ["id", "center"], {"center": CLUSTERING_FORMAT}
        )
        tables = _tables(quotient, loaded.names)
        job.write(assignment, job.common.output)
        job.write(tables.edges, links_to)
        return results.Clustering(
            assignment=job.handed(assignment),
            quotient=tables,
            _release=loaded.releaser(),
            **shape,
            **loaded.summary(),
        )


def _common(
    engine: str, options: Options, largest_component: bool, directed: bool | None
) -> CheckedOptions:
    if directed:
        raise InputError("the paper's clustering takes every arc both ways, so drop --directed")
    return CheckedOptions.of(engine, options, largest_component, directed=False)


def _shape(loaded: Loaded, quotient: QuotientGraph, delta: float) -> dict[str, Any]:
    """The result's fields that describe the clustering."""
    return {
        "clusters": quotient.stats.clusters,
        "radius": loaded.length(quotient.stats.radius),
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
