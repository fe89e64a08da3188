"""Your own vertex programs, on the superstep loop that the graphframes engine uses."""

from __future__ import annotations

import os
import uuid
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from vertexprog.base import checks
from vertexprog.call.attempts import recovering
from vertexprog.call.job import Job, running
from vertexprog.call.parameters import Common
from vertexprog.errors import InputError
from vertexprog.pregel import inputs
from vertexprog.pregel.columns import quoted
from vertexprog.pregel.hosts import Host
from vertexprog.pregel.identity import program_identity, table_checksum, table_identity
from vertexprog.pregel.program import ACTIVE, VertexProgram, check_program
from vertexprog.pregel.rounds import PreparedRound
from vertexprog.pregel.supersteps import Supersteps
from vertexprog.results import ProgramRun
from vertexprog.spark.checkpoints import FolderStore, fingerprint
from vertexprog.spark.session import require_graphframes
from vertexprog.spark.store import Store

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame


@recovering
def run_program(
    program: VertexProgram,
    vertices: Any,
    edges: DataFrame | None = None,
    *,
    active: Column | None = None,
    directed: bool = False,
    max_rounds: int = 10_000,
    engine: str = "graphframes",
    unknown_ends: str = "error",
    checkpoint_dir: str | os.PathLike[str] | None = None,
    quiet: bool | None = None,
) -> ProgramRun:
    """Run ``program`` until a round updates nothing or it halts, or for ``max_rounds``.

    A round costs the same however many came before it, and only the result stays cached.

    Args:
        vertices: a unique ``id``, and the columns of the state; or a GraphFrame, with no ``edges``.
        edges: ``src``, ``dst`` and any attributes. Both ways, unless ``directed``.
        active: the vertices that send in the first round; by default, all.
        engine: "graphframes" calls ``aggregateMessages`` once a round. "sql" is a plain join and
            aggregate: it needs no jar, and runs over Spark Connect too.
        unknown_ends: for an edge whose end is no vertex: "error", "drop" it, or "add" the vertex.
        checkpoint_dir: a folder for the tables. A lost executor then costs only its tasks, and not
            a new start, and the same call resumes after a killed driver.
    """
    check_program(program)
    inputs.check_choices(engine, unknown_ends)
    max_rounds = checks.whole("max_rounds", max_rounds, 1)
    if program.always_active and active is not None:
        raise InputError("every vertex of an always_active program is active: leave out `active`")
    vertices, edges = inputs.tables_of(vertices, edges)
    common = Common.of("auto", {"checkpoint_dir": checkpoint_dir, "quiet": quiet})
    with running(common) as job:
        session = job.spark(vertices.sparkSession)
        if engine == "graphframes":
            require_graphframes(vertices.sparkSession, inputs.WITHOUT_JAR)
        job.run.begin("reading the graph")
        options = active, directed, unknown_ends, checkpoint_dir is not None
        vertices, arcs, rows = inputs.read_graph(
            session.workspace, vertices, edges, program.initial, *options
        )
        program = replace(program, initial={})
        read = PreparedRound(program, vertices, arcs).sending.edge_columns
        arcs = arcs.select(*map(quoted, read))
        tables = session.tables(lambda: _fingerprint(job, program, vertices, arcs, max_rounds))

        loop = Supersteps.hosted(Host(tables.store, session.tune(rows), engine))
        if not _resumed(job, tables.store, loop):
            loop.set_vertices(vertices)
            loop.set_edges(arcs)
            inputs.check_ids(loop.vertices, loop.edges, symmetric=not directed)
            job.attempts.check_input([table_checksum(loop.vertices), table_checksum(loop.edges)])
        session.workspace.loaded()
        messages, updates, converged = _rounds(job, loop, program, max_rounds)
        return ProgramRun(
            converged=converged,
            rounds=job.run.rounds,
            work=job.run.work,
            messages=tuple(messages),
            updates=tuple(updates),
            vertices=tables.lasting(loop.vertices.drop(ACTIVE)),
            _release=tables.release,
        )


def _rounds(
    job: Job, loop: Supersteps, program: VertexProgram, max_rounds: int
) -> tuple[list[int], list[int], bool]:
    """Returns the messages and the updates of each round, and whether the program converged."""
    run = job.run
    run.begin("vertex program")
    state = run.notes.get("program", {"messages": [], "updates": []})
    messages, updates = state["messages"], state["updates"]
    while not updates or updates[-1]:
        if len(updates) == max_rounds:
            return messages, updates, False
        run.begin_round()
        counts = loop.step(program)
        if counts.halted:
            break
        messages.append(counts.messages)
        updates.append(counts.updates)
        run.end_round(counts.messages + counts.updates)
        run.report(f"{counts.messages:,} messages, {counts.updates:,} updates")
        run.save("program", state)
    return messages, updates, True


def _fingerprint(
    job: Job, program: VertexProgram, vertices: DataFrame, arcs: DataFrame, max_rounds: int
) -> str:
    """Both engines give the same tables, so either resumes the other's run."""
    if (texts := program_identity(vertices.sparkSession, program)) is None:
        job.progress.note("this run cannot be resumed: a later one could not compare its UDFs")
        return uuid.uuid4().hex
    return fingerprint(texts, table_identity(vertices), table_identity(arcs), max_rounds)


def _resumed(job: Job, store: Store, loop: Supersteps) -> bool:
    """With a folder, make a checkpoint after each round, and take over an earlier run's."""
    if not isinstance(store, FolderStore):
        return False

    def save(notes: dict[str, Any]) -> None:
        names = [store.behind(table).name for table in (loop.vertices, loop.edges)]
        store.save({"notes": notes, "loop": names})

    job.run.journal = save
    if (state := store.resume(job.progress.note)) is None:
        return False
    vertices, edges = map(store.open, state["loop"])
    loop.set_vertices(vertices.frame)
    loop.set_edges(store.view(edges, edges.frame))
    store.drop(vertices, edges)
    job.run.resume(state["notes"])
    loop.superstep = job.run.rounds
    job.progress.note(f"resuming from a checkpoint, after round {job.run.rounds}")
    return True
