"""One seeded schedule: a small graph, a question, and faults. The answer is a whole table.

    python -m tests.engines.blocks.simulated.schedules FIRST LAST

runs the seeds from FIRST to below LAST, and prints how they ended and which faults struck.
"""

import math
import os
import random
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from functools import cache as remembered
from functools import partial
from unittest import mock

import pytest

import vertexprog
from tests.engines.blocks.simulated.jobs import Input, Jobs, Opened
from tests.engines.blocks.simulated.scheduler import Scheduler
from tests.oracle import Truth, random_graph, rows
from vertexprog.engines.blocks import leaping, loading, small_world
from vertexprog.engines.blocks.engine import BlocksEngine
from vertexprog.engines.blocks.transport import buffers, cache, exchange, rollback, worker
from vertexprog.engines.shared.histograms import Grid
from vertexprog.graph.csr import csr_of
from vertexprog.paper.cluster import Growing
from vertexprog.paper.delta_stepping import delta_stepping
from vertexprog.paper.quotient import clustered
from vertexprog.runtime.run import Run
from vertexprog.search import costs
from vertexprog.search.diameter import bounding
from vertexprog.search.diameter.certified import certified_diameter
from vertexprog.search.diameter.path import shortest_path
from vertexprog.search.distances.drawing import describe_distances
from vertexprog.search.eccentricity.every_vertex import bound_eccentricities
from vertexprog.spark.failures import Setback, loss_in, setback_in
from vertexprog.spark.recovery import RESTARTS, Recovery

GRAPHS = 500  # seeds share them, so that each oracle is computed once
STAR, STAR_FROM = 9, 1000  # its vertices, and its first id


@remembered
def graph(number):
    """A connected graph whose edges are short and unequal, so that a lost message shows."""
    r = random.Random(number)
    shape = r.choice(["grid", "dense", "hubs", "tree", "cycle"])
    nodes = r.randint(9, 24) if shape in ("dense", "hubs") else r.randint(5, 12)
    edges = [(u, v, r.randint(1, 9)) for u, v, _ in random_graph(number, nodes, shape)]
    truth = Truth(edges)
    return (edges, truth) if truth.components == 1 else graph(number + GRAPHS)


def scattered(number):
    """The graph, and for odd numbers a second component."""
    other = graph(number + 1)[0] if number % 2 else []
    return graph(number)[0] + [(u + 10**13, v + 10**13, w) for u, v, w in other]


def beside_a_star(number):
    """A cycle of more vertices than the star has, and the star, whose hub has most records.

    Mostly the leaves are joined too. The cycle is then under half of the graph, and is packed.
    """
    cycle = [(v, (v + 1) % (STAR + 2), 1 + (v * number) % 7) for v in range(STAR + 2)]
    leaves = range(STAR_FROM + 1, STAR_FROM + STAR)
    rim = [(leaf, leaf + 1, 1) for leaf in leaves[:-1] if number % 4]
    return cycle + rim + [(STAR_FROM, leaf, 1) for leaf in leaves] * 40


def distances(engine, run, number):
    edges, truth = graph(number)
    delta_stepping(engine, run, [edges[0][0]], 6.0 + number % 30)
    assert sorted(engine.distances()) == sorted(
        (v, truth.between(edges[0][0], v)) for v in truth.ids
    )


def routes(engine, run, number):
    """Along the arcs for odd numbers, from two sources. The forest is that of ``local``."""
    edges, truth = graph(number)
    sources, target = truth.ids[:2], truth.ids[-1]
    delta_stepping(engine, run, sources, 40.0, trail=True)
    found = engine.routes(target)
    options = {"sources": sources, "delta": 40.0, "directed": bool(number % 2), "paths": True}
    here = vertexprog.sssp(edges, target=target, engine="local", **options)
    assert sorted(found.table) == [
        (v, d, *(v if end is None else end for end in ends)) for v, d, *ends in rows(here.distances)
    ]
    assert (
        {*(here.path or [target])[1:], target} <= {*found.on_path[0]} <= {*(here.path or [target])}
    )


@remembered
def local_clusters(number):
    return rows(vertexprog.cluster(graph(number)[0], quotient_size=6, engine="local").assignment)


def clusters(engine, run, number):
    clustered(engine, run, Growing(6), 0)
    found, truth = sorted(row[:3] for row in engine._members()), graph(number)[1]
    assert found == local_clusters(number)
    assert all(length >= truth.between(vertex, center) for vertex, center, length in found)


def eccentricities(engine, run, number):
    found, truth = [], graph(number)[1]
    bound_eccentricities(Opened(engine, run, 4), found.extend, run, 0, None)
    assert sorted(found) == sorted(zip(truth.ids, *[truth.dist.max(axis=1)] * 2, strict=True))


def diameter_and_path(engine, run, number):
    opened, truth = Opened(engine, run, 4), graph(number)[1]
    found = certified_diameter(opened, run, 0, None)
    assert found.lower == found.upper == truth.diameter == truth.between(*found.ends)
    path = shortest_path(opened.components.largest(), found.ends)
    assert sum(map(truth.between, path, path[1:])) == truth.diameter


def distribution(engine, run, number):
    """Exactly, or from a few sources. Every vertex is sampled, however small its component."""
    edges, limit = scattered(number), [None, 3, 7][number % 3]
    with mock.patch.object(costs, "SMALL", 0):
        opened = Opened(engine, run, 4)
        found = describe_distances(opened, run, 0.9, 0, limit, number).distribution
        here = vertexprog.distances(edges, tolerance=0, max_sweeps=limit, seed=number)
    assert found.mean == (here.mean, *here.mean_bounds) and found.pairs == here.pairs
    assert found.effective == (here.effective_diameter, *here.effective_bounds)
    for name, column in found.table.items():
        assert column.tolist() == pytest.approx(here.table[name].to_pylist(), rel=1e-12)
    if limit is None:
        dist = Truth(edges).dist
        pairs = Counter(dist[(dist > 0) & (dist < math.inf)].tolist())
        assert dict(zip(found.table["distance"], found.table["pairs"], strict=True)) == pairs


def sources_beside_a_star(engine, run, number):
    """The star is too small to be sampled, but every partition holds its hub."""
    edges = beside_a_star(number)
    truth, grid = Truth(edges), Grid.covering(engine.stats, 10)
    with mock.patch.object(costs, "SMALL", STAR):
        sampler = Opened(engine, run, 4).components.sampler(0)
    sampler.shuffle(number)
    keys, chances = zip(*sampler.sources(), strict=True)
    assert sorted(keys) == sorted(v for v in truth.ids if v < STAR_FROM)
    assert sum(chances) == pytest.approx(1)
    for key, found in zip(keys, sampler.sweep(keys[:4], grid), strict=False):
        row = Counter(d for d in truth.dist[truth.at[key]].tolist() if 0 < d < math.inf)
        assert dict(zip(grid.spans(found.bins, True)[0], found.counts, strict=True)) == row


QUESTIONS = [distances] * 5 + [clusters] * 3 + [eccentricities, diameter_and_path, routes]
SAMPLING = [distribution, distribution, sources_beside_a_star]
EDGES = {distribution: scattered, sources_beside_a_star: beside_a_star}


def check_saved(scheduler, snapshot, tables):
    named = {table for _, table, _ in snapshot["buffers"]["entries"]}
    assert named == tables <= scheduler.in_folder & scheduler.tables.keys()


def note_progress(seen, event):
    seen["rollback"] += event.get("detail") == rollback.ROLLING_BACK
    seen["meeting"] += event.get("detail") == bounding.MEETING
    seen["hub"] += event["phase"] == "activity" and "from the hub" in event["activity"]


def counting(seen, name, function, *arguments):
    seen[name] += 1
    return function(*arguments)


def run_schedule(seed, folder, questions):
    """How it ended, "right" or "lost", and the faults that struck. A wrong end raises."""
    with tempfile.TemporaryDirectory(dir=folder) as disks, ExitStack() as patches:
        scheduler = Scheduler(seed, disks)
        r = scheduler.random
        often = r.choice([0, 0.1, 0.5])  # is a checkpoint due
        for module, name, value in (
            (os, "environ", dict(os.environ)),
            (worker, "attempt", lambda: scheduler.attempt),
            (cache, "LEAVE_FREE", 0),
            (cache, "_watched", Everything()),
            (loading, "SMALLEST_HUB", r.choice([2, 64])),
            (buffers, "ROW_BYTES", r.choice([256, 1 << 18, 1 << 18])),
            (exchange, "WORTH_A_COPY", r.choice([0, 0, 200])),
            (exchange, "WORTH_A_TASK", r.choice([1, 1, 2000])),
            (exchange, "MOST_OUT_OF_ORDER", r.choice([0, 1 << 27])),
            (exchange, "OLD_TABLES", r.choice([1, 6])),
            (exchange, "REST", r.choice([2, 24])),
            (rollback, "ALWAYS_BELOW", 0),
            (rollback.RollingExchange, "_is_due", lambda *_: r.random() < often),
            (bounding, "FAR_ENDS", r.choice([2, 5, 32])),
            (small_world, "HUB_DEGREE", r.choice([0, 0, 8])),
            (small_world, "FEW_ROUNDS", r.choice([2, 8, 8])),
            (small_world, "MOST_ROUNDS", r.choice([3, 48, 48])),
            (leaping, "FIRST_AFTER", r.choice([1, 2, 24])),
            (leaping, "csr_of", partial(counting, scheduler.faults, "leap", csr_of)),
            (leaping, "MOST_ARCS", r.choice([16, 1000])),
        ):
            patches.enter_context(mock.patch.object(module, name, value))
        number, question = r.randrange(GRAPHS), r.choice(questions)
        edges = EDGES[question](number) if question in EDGES else graph(number)[0]
        source, blocks, recovery = Input(edges, scheduler), r.randint(2, 4), Recovery(quiet=True)
        source.one_way = question is routes and number % 2

        def attempt():
            run = Run([partial(note_progress, scheduler.faults)], mismatched=recovery.mismatched)
            scheduler.tables.clear()
            try:
                engine = BlocksEngine(source, Jobs(scheduler), 2, blocks, run)
                if scheduler.rolls_back:
                    run.journal = lambda _: engine.offer_snapshot(partial(check_saved, scheduler))
                question(engine, run, number)
            except Exception as error:
                if setback := setback_in(error, "folder" if scheduler.has_folder else None):
                    raise setback from error
                raise

        try:
            recovery.outlast(attempt)
        except vertexprog.VertexprogError as error:
            is_explained = isinstance(error, vertexprog.InputError | Setback) or loss_in(error)
            # One restart may go to twins that differ. Each loss explains one of the others.
            is_excused = scheduler.has_folder or scheduler.losses >= RESTARTS
            if not (scheduler.destroyed and is_explained and is_excused):
                raise
            return "lost", scheduler.faults
        assert not recovery.restarts or scheduler.losses or scheduler.faults["restaged"]
        scheduler.faults["recovered with no folder"] += (
            0 if scheduler.has_folder else recovery.restarts
        )
        return "right", scheduler.faults


class Everything:
    """Every folder of copies counts as watched, so that no thread is started for one."""

    def __contains__(self, _):
        return True


def run_schedules(seeds, folder, questions=QUESTIONS):
    """How many ended each way, and how often each fault struck."""
    totals = Counter()
    for seed in seeds:
        try:
            end, faults = run_schedule(seed, folder, questions)
        except Exception as error:
            raise AssertionError(f"the schedule with the seed {seed} went wrong") from error
        totals += faults + Counter([end])
    return totals


if __name__ == "__main__":
    print(
        dict(run_schedules(range(int(sys.argv[1]), int(sys.argv[2])), None, QUESTIONS + SAMPLING))
    )
