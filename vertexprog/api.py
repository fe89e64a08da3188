"""The public functions.

``graph`` is a path, a spec such as ``"mesh:512"``, a recipe from ``generators``, or an object:
see docs/inputs.md. Graphs are undirected; of parallel edges the lightest counts; loops are ignored.
The diameter is the largest finite distance in any component. Bad input raises ``InputError``.
"""

from __future__ import annotations

import math
import os
from dataclasses import astuple, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog import checks, results
from vertexprog.algorithms import quotient as quotients
from vertexprog.algorithms.bounding import HOP_PRICE, REAL_SLACK, Interval
from vertexprog.algorithms.certify import SWEEP_BUDGET, Certifier
from vertexprog.algorithms.cluster import decompose
from vertexprog.algorithms.delta_stepping import default_delta, delta_stepping, repeated_sweeps
from vertexprog.algorithms.run import OutOfTime
from vertexprog.algorithms.solver import Components, default_budget, solve
from vertexprog.arrays import arrow_table, to_arrow
from vertexprog.engines import quotient_rows
from vertexprog.engines.interface import Engine
from vertexprog.graphs.edges import EdgeList
from vertexprog.job import Job, running, unknown_source
from vertexprog.parameters import Common, Growing, Options

if TYPE_CHECKING:
    from typing_extensions import Unpack

CLUSTERING_FORMAT = {"vertexprog.format": "1"}  # metadata of a stored clustering's ``center``


def diameter(
    graph: Any,
    *,
    tolerance: float = 0.0,
    timeout: float | None = None,
    max_sweeps: int | None = None,
    quotient_size: int | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Diameter:
    """Bounds with ``lower`` ≤ diameter ≤ ``upper``; by default they meet.

    It stops once upper ≤ (1 + ``tolerance``) × lower. After ``timeout`` seconds, ``max_sweeps``
    sweeps or Ctrl-C, it returns the valid interval reached so far. Most graphs need a few dozen
    shortest-path sweeps; on cycles and tori a default budget ends the search.

    >>> result = diameter([("a", "b", 2), ("b", "c", 3), ("x", "y", 4)])
    >>> result.lower, result.exact, sorted(result.endpoints)
    (5, True, ['a', 'c'])
    """
    tolerance = checks.number("--tolerance", tolerance, 0)
    if timeout is not None:
        timeout = checks.number("--timeout", timeout, 0, finite=False)
    if max_sweeps is not None:
        max_sweeps = checks.whole("--max-sweeps", max_sweeps, 1)
    growing = Growing(quotient_size).checked()
    with running(Common.of(engine, options), timeout) as job:
        job.read(graph)
        job.load("diameter", growing.quotient_size, tolerance)
        facts, components, stopped = job.facts, None, None
        longest = quotients.safe(min(facts.total, (facts.nodes - 1) * facts.heaviest), facts.whole)
        slack = 0.0 if facts.whole else REAL_SLACK
        interval = Interval(0.0, (facts.first, facts.first), longest, slack, tolerance)
        try:
            with job.run.interruptible():
                if job.graph is not None:
                    parts, job.graph = Components.of(job.graph), None
                    components = len(parts)
                    interval.budget = max_sweeps or default_budget(parts)
                    interval.hop_price = interval.hop_price if max_sweeps else HOP_PRICE
                    job.run.begin("sweeping")
                    solve(parts, interval, job.run, lambda bound: interval.report(bound, job.run))
                else:
                    interval.resume(job.run.notes.get("sweeps"))
                    interval.budget = (max_sweeps or SWEEP_BUDGET) - interval.sweeps
                    on_spark: Any = job.engine()
                    quotient = _clustered(job, on_spark, growing)[0]
                    components = quotient.components
                    Certifier(
                        on_spark, quotient, interval, job.run, growing.quotient_size or 0
                    ).certify()
        except OutOfTime:
            stopped = "timeout"
        except KeyboardInterrupt:
            stopped = "interrupt"
        job.run.interrupted = False  # a Ctrl-C that came at the very end must not cost the answer
        interval.cap(math.inf)
        exact = interval.upper == interval.lower
        if stopped and not exact:
            job.leave_checkpoint()
        reason = stopped or ("tolerance" if interval.settles(interval.upper) else "max_sweeps")
        result = results.Diameter(
            lower=job.length(interval.lower),
            upper=job.length(
                interval.upper if exact else quotients.safe(interval.upper, facts.whole)
            ),
            exact=exact,
            endpoints=tuple(job.names.ids(interval.ends)),
            sweeps=interval.sweeps,
            components=components,
            stopped=None if exact else reason,
            **job.summary(),
        )
        job.write(result.to_json() + "\n", job.common.output)
        return result


def cl_diam(
    graph: Any,
    *,
    quotient_size: int | None = None,
    tau: float | None = None,
    initial_delta: str | float = "mean",
    cluster2: bool = False,
    max_steps: int | None = None,
    engine: str = "graphframes",
    **options: Unpack[Options],
) -> results.Estimate:
    """The paper's upper bound on the diameter, typically 1.25 times the truth, in few rounds.

    It clusters the graph, as ``cluster`` does, and solves the quotient on the driver.

    >>> cl_diam("mesh:64", quotient_size=200, engine="local").upper >= diameter("mesh:64").upper
    True
    """
    growing = Growing(quotient_size, tau, initial_delta, cluster2, max_steps).checked()
    with running(Common.of(engine, options)) as job:
        job.read(graph)
        job.load("cluster", astuple(growing))
        quotient, shape = _clustered(job, job.engine(), growing)
        job.run.begin("solving the quotient")
        literal = quotients.paper_estimate(quotient, job.facts.whole, job.run)
        upper = min(literal, quotients.upper_bound(quotient, job.facts.whole, job.run))
        result = results.Estimate(
            upper=job.length(upper), paper_estimate=job.length(literal), **shape, **job.summary()
        )
        job.write(result.to_json() + "\n", job.common.output)
        return result


def cluster(
    graph: Any,
    *,
    quotient_size: int | None = None,
    tau: float | None = None,
    initial_delta: str | float = "mean",
    cluster2: bool = False,
    max_steps: int | None = None,
    quotient_output: str | os.PathLike[str] | None = None,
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
    growing = Growing(quotient_size, tau, initial_delta, cluster2, max_steps).checked()
    links_to = checks.path("--quotient-output", quotient_output)
    with running(Common.of(engine, options)) as job:
        checks.apart({"--output": job.common.output, "--quotient-output": links_to})
        job.read(graph, links_to)
        job.load("cluster", astuple(growing))
        running_on = job.engine()
        quotient, shape = _clustered(job, running_on, growing)
        assignment = job.table(
            running_on.assignment(), ["id", "center"], {"center": CLUSTERING_FORMAT}
        )
        centers, radii, sizes, _ = quotient.clusters
        ids = job.names.column(centers)
        src, dst, weight = quotient_rows.lightest(
            np.arange(len(centers)), quotient.graph.rows, None
        )
        tables = results.Quotient(
            arrow_table({"id": ids, "radius": radii, "size": sizes}),
            arrow_table(
                {"src": ids.take(to_arrow(src)), "dst": ids.take(to_arrow(dst)), "weight": weight}
            ),
        )
        job.write(assignment, job.common.output)
        job.write(tables.edges, links_to)
        return results.Clustering(
            assignment=assignment,
            quotient=tables,
            _release=job.releaser(),
            **shape,
            **job.summary(),
        )


def sssp(
    graph: Any,
    source: Any,
    *,
    delta: float | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.ShortestPaths:
    """Exact distances from ``source``, by Δ-stepping. ``delta`` changes only the cost.

    >>> sssp([("a", "b", 2), ("b", "c", 3)], "b").eccentricity
    3
    """
    delta = _checked_delta(delta)
    with running(Common.of(engine, options)) as job:
        job.read(graph)
        key = job.key_of(source)
        job.load("sssp", key)
        running_on, delta = job.engine(), delta or default_delta(job.facts)
        job.run.begin("Δ-stepping")
        if not delta_stepping(running_on, job.run, key, delta):
            raise unknown_source(source)
        farthest, reached = running_on.farthest()
        eccentricity = job.length(farthest.distance)
        distances = job.table(running_on.distances(), ["id"])
        job.write(distances, job.common.output)
        source, end = job.names.ids([key, farthest.key])
        return results.ShortestPaths(
            source=source,
            delta=delta if delta < math.inf else None,
            eccentricity=eccentricity,
            farthest=end,
            reached=reached,
            diameter_estimate=2 * eccentricity,
            distances=distances,
            _release=job.releaser(),
            **job.summary(),
        )


def lower_bound(
    graph: Any,
    source: Any = None,
    *,
    max_sweeps: int = 8,
    delta: float | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.LowerBound:
    """The paper's lower bound: sweeps, each from the farthest vertex of the last, while it grows.

    It sees only the component of ``source``, which by default is drawn by the seed.

    >>> lower_bound([("a", "b", 2), ("b", "c", 3)], "b").lower
    5
    """
    delta, max_sweeps = _checked_delta(delta), checks.whole("--max-sweeps", max_sweeps, 1)
    with running(Common.of(engine, options)) as job:
        job.read(graph)
        key = None if source is None else job.key_of(source)
        job.load("lower_bound", key)
        running_on, delta = job.engine(), delta or default_delta(job.facts)
        key = running_on.pick(job.common.seed) if key is None else key
        found = repeated_sweeps(running_on, job.run, key, delta, max_sweeps)
        if found is None:
            raise unknown_source(source)
        source, first, second = job.names.ids([key, *found.ends])
        result = results.LowerBound(
            lower=job.length(found.lower),
            endpoints=(first, second),
            sweeps=found.sweeps,
            source=source,
            **job.summary(),
        )
        job.write(result.to_json() + "\n", job.common.output)
        return result


def generate(graph: Any, *, engine: str = "auto", **options: Unpack[Options]) -> Any:
    """A spec or recipe as ``src, dst, weight``: Arrow on ``local``, else a DataFrame.

    ``output`` gets them too. A vertex that has no edge is not in the table.

    >>> generate("mesh:3").num_rows
    12
    """
    common = Common.of(engine, options)
    if engine == "graphframes":  # generating needs no jar
        common = replace(common, engine="blocks")
    with running(common) as job:
        edges = job.read(graph)
        if isinstance(edges, EdgeList):
            ends = {"src": job.names.column(edges.src), "dst": job.names.column(edges.dst)}
            table = arrow_table(ends if edges.weight is None else {**ends, "weight": edges.weight})
        else:
            table = job.names.restore(edges.edges, ["src", "dst"])
            table = table if edges.reading.weighted else table.drop("weight")
        job.write(table, common.output)
        return table


def _checked_delta(delta: float | None) -> float | None:
    return (
        None if delta is None else checks.number("--delta", delta, 0, strictly=True, finite=False)
    )


def _clustered(job: Job, engine: Engine, how: Growing) -> tuple[quotients.Quotient, dict[str, Any]]:
    """The quotient, and the result's fields that describe it."""
    schedule, seed = how.schedule(job.facts.nodes), job.common.seed
    delta = decompose(
        engine, job.run, schedule, seed, how.initial_delta, how.cluster2, how.max_steps
    )
    quotient = quotients.collect(engine, job.run)
    return quotient, {
        "clusters": quotient.census.clusters,
        "radius": job.length(quotient.census.radius),
        "final_delta": delta,
        "components": quotient.components,
    }
