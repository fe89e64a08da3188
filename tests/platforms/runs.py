"""A graph that needs several stages and batches but few rounds, and ways to watch a run on it."""

import json
from contextlib import contextmanager
from unittest import mock

from tests.oracle import Truth, random_graph
from vertexprog.runtime.run import Run

EDGES = [(u, v, round(10 * w)) for u, v, w in random_graph(0, 60, "dense", "tenths")]
QUOTIENT_SIZE = 14
TRUTH = Truth(EDGES)


def write_edges(path):
    path.write_text("".join(f"{u} {v} {w}\n" for u, v, w in EDGES))
    return path


def answer(result):
    """A result, or its JSON, without what differs between two runs that did the same."""
    fields = json.loads(result if isinstance(result, str) else result.to_json())
    return {k: v for k, v in fields.items() if k not in ("seconds", "engine", "format", "columns")}


class Crash(Exception):
    pass


@contextmanager
def watched(crash_at=()):
    """Yield the (activity, number) of each round that runs, until one that ``crash_at`` names.

    ``crash_at`` is the start of an activity, or a function of the run.
    """
    rounds, begin_round = [], Run.begin_round

    def begin(run):
        if crash_at(run) if callable(crash_at) else run.activity.startswith(crash_at):
            raise Crash
        rounds.append((run.activity, run.rounds + 1))
        begin_round(run)

    with mock.patch.object(Run, "begin_round", begin):
        yield rounds
