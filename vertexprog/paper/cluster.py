"""CLUSTER and CLUSTER2 (Algorithms 1 and 2 of the paper).

Clusters grow from random centres in stages, along paths of weight at most Δ a stage. When either
function returns, the engine holds a centre for every vertex, and the length of a path from it.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass

from vertexprog.engines.interface import INF, Draw, Engine, Step
from vertexprog.paper.growing_step import counted, growing_step
from vertexprog.paper.schedules import Budget, Schedule, Tau
from vertexprog.runtime.run import Run

EVERYONE = Draw(rate=1.0)
SECOND_PASS = 1 << 40  # sets CLUSTER2's draws apart from CLUSTER's


@dataclass(frozen=True)
class Growing:
    """How to cluster. The fields, in this order, are part of a checkpoint's fingerprint."""

    quotient_size: int
    tau: float | None = None
    initial_delta: str | float = "mean"  # "mean", "min" (the least positive weight), or a number
    cluster2: bool = False
    max_steps: int | None = None


@dataclass
class Growth:
    """The driver's whole state between two stages."""

    delta: float
    uncovered: int
    stage: int = 0
    centers: int = 0
    finished: bool = False


@dataclass
class Clusterer:
    """The two algorithms, on one engine."""

    engine: Engine
    run: Run
    seed: int
    max_steps: float = INF  # for each call of PartialGrowth

    def cluster(self, schedule: Schedule, delta: float) -> float:
        """Algorithm 1. Returns the final Δ."""
        g = self._start("cluster", delta)
        while not g.finished and not schedule.done(g.centers, g.uncovered):
            g.stage += 1
            self.run.begin(f"stage {g.stage}")
            goal = g.uncovered / 2
            step = growing_step(g.delta)
            self._draw_centers(g, schedule, step)
            while g.uncovered > goal and not schedule.ends_stage(g.centers, g.uncovered):
                updated = self._partial_growth(g, step, schedule, goal)
                if g.uncovered <= goal or schedule.ends_stage(g.centers, g.uncovered):
                    break
                # If the last doubling achieved nothing, ask how far the nearest vertex is.
                nearest = 0.0 if updated or step.resend_from == INF else self._nearest(g)
                if nearest == INF:
                    self._cover_centerless_components(g, schedule)
                    break
                step = self._double(g, nearest)
            self.engine.contract()
            self.run.save("cluster", asdict(g))
        return self._finish("cluster", g)

    def cluster2(self, radius: float) -> float:
        """Algorithm 2, given the radius that CLUSTER reached. Returns its Δ, twice that."""
        if "cluster2" not in self.run.saved:
            self.engine.reset()
        g = self._start("cluster2", 2 * radius)
        n = self.engine.stats.nodes
        while g.uncovered and not g.finished and 2 ** (g.stage + 1) < n:
            g.stage += 1
            self.run.begin(f"iteration {g.stage} of CLUSTER2")
            step = Step(bound=g.delta, up_to=g.delta)
            drawn = self.engine.draw(Draw(2**g.stage / n, self.seed, SECOND_PASS + g.stage), step)
            g.centers += drawn
            g.uncovered -= drawn
            steps, updates = 0, min(g.centers, g.uncovered)
            while updates and steps < self.max_steps:  # PartialGrowth2
                steps, updates = steps + 1, self._grow(g, step)[1]
            self.engine.contract(rescale=g.delta)
            self.run.save("cluster2", asdict(g))
        return self._finish("cluster2", g)  # the last iteration draws with probability 1

    def _partial_growth(self, g: Growth, step: Step, schedule: Schedule, goal: float) -> bool:
        """Δ-growing steps until nothing changes or half is covered. Did any state change?"""
        steps = last_gain = 0
        while True:
            gain, updates = self._grow(g, step)
            steps += 1
            if not updates:
                return steps > 1
            if (
                g.uncovered <= goal
                or steps >= self.max_steps
                or schedule.ends_stage(g.centers, g.uncovered)
                or (
                    g.delta < self._longest_path
                    and schedule.impatient(gain, last_gain, g.uncovered - goal)
                )
            ):
                return True
            step, last_gain = step.again(), gain

    def _grow(self, g: Growth, step: Step) -> tuple[int, int]:
        """One Δ-growing step. Returns the vertices that it newly reached, and that it updated."""
        outcome = counted(self.engine, self.run, step)
        g.uncovered -= outcome.reached
        covered = 1 - g.uncovered / self.engine.stats.nodes
        self.run.record("grow", stage=g.stage, delta=g.delta, covered=covered, centers=g.centers)
        return outcome.reached, outcome.updates

    def _draw_centers(self, g: Growth, schedule: Schedule, first: Step) -> None:
        expected, most = schedule.batch(g.centers, g.uncovered)
        salt = g.stage
        while True:
            drawn = self.engine.draw(Draw(expected / g.uncovered, self.seed, salt), first)
            if drawn <= most and g.centers + drawn:
                break
            salt += 1 << 16
        g.centers += drawn
        g.uncovered -= drawn

    @property
    def _longest_path(self) -> float:
        """More than any path weighs, and the same on every engine."""
        return self.engine.stats.nodes * self.engine.stats.heaviest

    def _double(self, g: Growth, at_least: float) -> Step:
        """Double Δ until it is ``at_least`` so large. Returns the step that follows."""
        before = g.delta
        if g.delta < self._longest_path:
            g.delta *= 2
        while g.delta < at_least:
            g.delta *= 2
        return growing_step(g.delta, before)

    def _nearest(self, g: Growth) -> float:
        """The least Δ that reaches another vertex; infinite if none would."""
        probe = Step(resend_from=-INF, sent_up_to=g.delta, probe=True)
        return counted(self.engine, self.run, probe).least

    def _cover_centerless_components(self, g: Growth, schedule: Schedule) -> None:
        """No cluster can reach what is uncovered, so make one cluster of each such component."""
        if schedule.done(g.centers, g.uncovered):
            return
        self.engine.contract()
        self.run.begin("components with no centre")
        flood = Step(flood=True)
        self.engine.draw(EVERYONE, flood)
        g.uncovered = 0
        while self._grow(g, flood)[1]:
            pass

    def _start(self, name: str, delta: float) -> Growth:
        if name in self.run.saved:
            return Growth(**self.run.saved[name])
        return Growth(delta, self.engine.stats.nodes - self.engine.stats.isolated)

    def _finish(self, name: str, g: Growth) -> float:
        """Make a singleton cluster of each vertex that is still uncovered."""
        if not g.finished:
            if g.uncovered or not g.stage:
                self.run.begin("singleton clusters")
                self.engine.draw(EVERYONE, None)
                self.engine.contract()
            g.finished = True
            self.run.save(name, asdict(g))
        return g.delta


def decompose(engine: Engine, run: Run, how: Growing, seed: int) -> float:
    """Run CLUSTER, or CLUSTER2 on top of it. Returns the final Δ."""
    clustering = Clusterer(engine, run, seed, how.max_steps or INF)
    schedule = Budget(how.quotient_size) if how.tau is None else Tau(how.tau, engine.stats.nodes)
    delta = how.initial_delta
    if isinstance(delta, str):
        delta = engine.stats.mean if delta == "mean" else engine.stats.least
    final = clustering.cluster(schedule, float(delta))
    if not how.cluster2:
        return final
    return clustering.cluster2(0.0 if "cluster2" in run.saved else engine.form_quotient().radius)
