"""A recorded run of ``blocks``, replayed on a cluster that we do not have.

The run was laid out for many cores, so each of its passes has that many tasks. On fewer cores the
engine gives task i's blocks to core i mod n, as one task, so a task's fixed cost is paid once a
core. A stage lasts as long as its slowest core, and then its shuffle. The driver's time is kept.

On a larger graph, every task's work and every shuffle grow in proportion. What grows is a stage's
median task, because its slowest ones were compiling, and that is paid once.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from statistics import mean, median

from benchmarks.stages import Stage

CORES = 4  # a machine
GIGABITS = 10  # a second, into each machine
LATENCY = 0.002  # seconds a stage: launching a task, and fetching its input
MOST_CORES = 4096
CHOSEN_ON = ("rmat-20", "roads-16")  # the rules below were chosen with runs on these in view


@dataclass
class Replay:
    stages: list[Stage]
    driver: float  # seconds

    @cached_property
    def _fixed(self) -> dict[bool, float]:
        """What a task with nothing to do takes, with Python and without.

        Most passes are nearly empty, so it is the lower quartile of the stages' mean tasks. The
        least of them is only the luckiest, and would make every other stage's noise count as work.
        """
        # A pass has a task a core. A stage that feeds one may have several times as many.
        widest = max((len(stage["tasks"]) for stage in self.stages if stage["python"]), default=0)
        wide = [stage for stage in self.stages if 2 * len(stage["tasks"]) > widest]
        means = {
            kind: sorted(mean(s["tasks"]) for s in wide if s["python"] == kind)
            for kind in (False, True)
        }
        return {kind: times[len(times) // 4] if times else 0 for kind, times in means.items()}

    def seconds(self, cores: int, larger: float = 1) -> float:
        """The whole run on so many cores, for a graph that is so many times ``larger``."""
        return self.driver + sum(self._stage(stage, cores, larger) for stage in self.stages)

    def _stage(self, stage: Stage, cores: int, larger: float) -> float:
        tasks, fixed = stage["tasks"], self._fixed[stage["python"]]
        shares = (tasks[core::cores] for core in range(min(cores, len(tasks))))
        slowest = max(first + max(sum(rest) - fixed * len(rest), 0) for first, *rest in shares)
        more = (larger - 1) * len(tasks) * max(median(tasks) - fixed, 0) / cores
        return (slowest + more) / 1000 + _on_the_network(stage, -(-cores // CORES), larger)

    def cores_to_beat(self, seconds: float, larger: float = 1) -> int | None:
        """In whole machines. None if no number up to ``MOST_CORES`` does."""
        counts = range(CORES, MOST_CORES + 1, CORES) if self.driver < seconds else ()
        return next((cores for cores in counts if self.seconds(cores, larger) < seconds), None)


def _on_the_network(stage: Stage, machines: int, larger: float) -> float:
    """Each machine fetches its share of a shuffle from the others. Nothing overlaps with that."""
    if machines == 1:
        return 0.0
    fetched = larger * stage["shuffled"] / machines * (1 - 1 / machines)
    return LATENCY + (fetched + stage["collected"]) / (GIGABITS * 1e9 / 8)
