"""Your own vertex programs, on the superstep loop that the graphframes engine uses."""

from __future__ import annotations

import os
import uuid
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.pregel import inputs
from vertexprog.pregel.columns import quoted
from vertexprog.pregel.ending import Ending
from vertexprog.pregel.history import History
from vertexprog.pregel.hosts import Host
from vertexprog.pregel.identity import table_checksum, table_identity, why_unknown
from vertexprog.pregel.program import ACTIVE, VertexProgram, check_program
from vertexprog.pregel.reads import without_pandas_aggregates
from vertexprog.pregel.rounds import PreparedRound, aggregated, verdict
from vertexprog.pregel.supersteps import Supersteps
from vertexprog.pregel.trees import Trees, trees_of
from vertexprog.results import ProgramRun
from vertexprog.runtime import checks
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import Call, running
from vertexprog.runtime.checkpointer import Checkpointer
from vertexprog.runtime.options import CheckedOptions
from vertexprog.spark.checkpoints import fingerprint
from vertexprog.spark.session import require_graphframes

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame


@recovering
def run_program(
    program: VertexProgram,
    vertices: Any,
    edges: DataFrame | None = None,
    *,
    active: Column | None = None,
    directed: bool | None = None,
    max_rounds: int = 10_000,
    engine: str = "graphframes",
    unknown_ends: str = "error",
    checkpoint_dir: str | os.PathLike[str] | None = None,
    quiet: bool | None = None,
) -> ProgramRun:
    """Run ``program`` until no vertex is active or it halts, or for ``max_rounds``.

    A round costs the same however many came before it, and only the result stays cached.

    Args:
        vertices: a unique ``id``, and the columns of the state; or a GraphFrame, with no ``edges``.
        edges: ``src``, ``dst`` and any attributes.
        directed: whether each edge is one arc, or two. By default, a GraphFrame's edges are arcs.
        active: the vertices that send in the first round; by default, all.
        engine: "graphframes" calls ``aggregateMessages`` once a round. "sql" is a plain join and
            aggregate: it needs no jar, and runs over Spark Connect too.
        unknown_ends: for an edge whose end is no vertex: "error", "drop" it, or "add" the vertex.
        checkpoint_dir: a folder for the tables. A lost executor then costs only its tasks, and not
            a new start, and the same call resumes after a killed driver.
    """
    from pyspark.sql import functions as F

    check_program(program)
    inputs.check_choices(engine, unknown_ends)
    max_rounds = checks.whole("max_rounds", max_rounds, 1)
    if program.always_active and active is not None:
        raise InputError("every vertex of an always_active program is active: leave out `active`")
    vertices, edges, directed = inputs.tables_of(vertices, edges, directed)
    checked = CheckedOptions.of("auto", {"checkpoint_dir": checkpoint_dir, "quiet": quiet})
    with running(checked) as call:
        session = call.spark(vertices.sparkSession)
        if engine == "graphframes":
            require_graphframes(vertices.sparkSession, inputs.WITHOUT_JAR)
        call.run.begin("reading the graph")
        options = active, directed, unknown_ends, checkpoint_dir is not None
        vertices, arcs, rows = inputs.read_graph(
            session.workspace, vertices, edges, program.initial, *options
        )
        program = replace(program, initial={})
        prepared = PreparedRound(program, vertices, arcs)
        with without_pandas_aggregates():
            prepared.check_repeatable()
        arcs = arcs.select(*map(quoted, prepared.sending.edge_columns))
        trees = trees_of(session.spark, program, vertices.columns)
        ending = Ending(program, trees, prepared.whole)
        mark = _fingerprint(call, trees, vertices, arcs, max_rounds) if checkpoint_dir else None
        tables = session.tables(mark)

        store, checkpointer = tables.store, Checkpointer(tables.store, call.run)
        loop = Supersteps.hosted(Host(store, session.tune(rows), engine))
        if saved := checkpointer.resume(call.progress.note):
            first, second = map(store.open, saved)
            vertices, arcs = first.frame, store.view(second, second.frame)
            loop.superstep = call.run.rounds
        totals = loop.set_vertices(
            vertices, active=F.count_if(ACTIVE), sum=table_checksum(vertices)
        )
        totals |= loop.set_edges(arcs, sum_of_arcs=table_checksum(arcs))
        if saved:
            store.drop(first, second)
        else:
            inputs.check_ids(loop.vertices, loop.edges, symmetric=not directed)
            call.attempts.check_input(totals)
        session.workspace.loaded()
        checkpointer.follow(
            lambda save: save([store.behind(t).name for t in (loop.vertices, loop.edges)])
        )
        history = _rounds(call, loop, program, ending, totals["active"], max_rounds)
        return ProgramRun(
            converged=history.converged,
            rounds=call.run.rounds,
            work=call.run.work,
            messages=tuple(history.messages),
            updates=tuple(history.updates),
            aggregates=tuple(history.aggregates),
            vertices=tables.lasting(loop.vertices.drop(ACTIVE)),
            _release=tables.release,
        )


def _rounds(
    call: Call,
    loop: Supersteps,
    program: VertexProgram,
    ending: Ending,
    active: int,
    max_rounds: int,
) -> History:
    """``active`` counts the vertices that are so before the first round."""
    run = call.run
    run.begin("vertex program")
    history = History(run.saved.get("program", {}))
    if history.updates and not active:
        history.converged = ending.has_converged(history.updates[-1], 0, 0)
    while not history.converged and len(history.updates) < max_rounds:
        run.begin_round()
        counts = loop.step(program)
        history.aggregates.append(dict(counts.aggregates))
        if counts.halted:
            history.converged = True
            return history
        history.messages.append(counts.messages)
        history.updates.append(counts.updates)
        history.converged = ending.has_converged(counts.updates, active, counts.active)
        active = counts.active
        run.end_round(counts.messages + counts.updates)
        run.report(f"{counts.messages:,} messages, {counts.updates:,} updates")
        if run.journal:
            run.save("program", history.state())
    totals = aggregated(program, loop.vertices, loop.superstep)
    halts, last = verdict(loop.vertices.sparkSession, program, totals, loop.superstep)
    history.aggregates.append(last)
    history.converged |= halts
    return history


def _fingerprint(
    call: Call, trees: Trees | None, vertices: DataFrame, arcs: DataFrame, max_rounds: int
) -> str:
    """Both engines give the same tables, so either resumes the other's run."""
    if doubt := why_unknown(vertices.sparkSession, trees):
        call.progress.note(f"this program cannot be resumed, since {doubt}")
        return uuid.uuid4().hex
    return fingerprint(trees, table_identity(vertices), table_identity(arcs), max_rounds)
