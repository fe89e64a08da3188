"""The Δ-growing step, which is one round of every algorithm of the paper.

Each vertex holds a centre and its *reach*, the weight of a path from that centre within this stage.
In a step, each active vertex u offers reach(u) + w(u, v) to its uncovered neighbours v, if that is
at most Δ. A vertex takes the least offer that beats its own reach, with the sender's centre, and
becomes active. Of equal offers, that of the smaller centre wins.

The engines carry it out. It is a vertex program in ``engines/graphframes/programs.py``, and a
compiled loop in ``kernels/rounds/relax.py``.
"""

from __future__ import annotations

from vertexprog.engines.interface import INF, Engine, Outcome, Step
from vertexprog.runtime.run import Run


def growing_step(delta: float, before: float | None = None) -> Step:
    """If Δ has grown from ``before``, resting vertices also make the offers that were too large."""
    return Step(delta) if before is None else Step(delta, resend_from=-INF, sent_up_to=before)


def counted(engine: Engine, run: Run, step: Step) -> Outcome:
    """Run one round. All driver loops do so here, so that it is counted and can be stopped."""
    run.begin_round()
    outcome = engine.step(step)
    run.end_round(outcome.messages + outcome.updates)
    return outcome
