"""A stand-in for Spark's scheduler and storage that does, by a seed, all that Spark may do.

It runs real task functions in this process. It knows nothing of the protocol that they speak.
"""

import math
import os
import pickle
import random
import shutil
from collections import Counter
from itertools import count

FAULTS = (
    "move",  # a task runs on another executor than its slot's
    "die",  # an attempt fails midway, and Spark tries again
    "twin",  # a task runs twice, and each reader may get either output
    "straggler",  # the second attempt runs during a later job
    "restaged",  # the second attempt is of a stage that runs again, and counts as a first
    "both",  # both outputs are kept, and every reader gets both
    "reorder",  # rows reach a task in any order
    "evict",  # a copy on an executor's disk is deleted or cut short
    "grow",  # the cluster gains an executor
)
LOSSES = (
    "executor",  # an executor goes, with its copies and all that it stored
    "part",  # a stored part goes, and a reader sees no error
    "row",  # one stored row goes
)
MOST_FAILURES = 4  # of one task, as Spark's default allows


class Scheduler:
    """A table is a list of partitions, and a partition is the outputs that were stored of it."""

    def __init__(self, seed, folder):
        self.random = r = random.Random(seed)
        self.rates = {fault: r.choice([0, 0.05, 0.2, 0.5]) for fault in FAULTS}
        lossy = r.random() < 0.5
        self.rates |= {loss: r.choice([0, 0.02, 0.1]) * lossy for loss in LOSSES}
        self.most_losses = r.choice([1, 2, 2, math.inf])
        self.durable = r.random() < 0.3  # new tables go to a folder, and outlive their executor
        self.rolls_back = not self.durable and r.random() < 0.4  # there is a folder for checkpoints
        self.has_folder, self.in_folder = self.durable or self.rolls_back, set()
        self._notices = r.random() < 0.7  # that a table on the executors lacks a part
        self._folder, self._numbers = folder, count()
        self.executors = [self._executor() for _ in range(r.randint(2, 3))]
        self.tables = {}
        self.attempt = 0  # of the task that is running
        self.destroyed = False  # whether stored rows have really been lost
        self.faults = Counter()
        self._stragglers = []

    def calmed(self):
        """The same scheduler, with no faults."""
        self.rates, self.most_losses = dict.fromkeys(self.rates, 0), math.inf
        return self

    def _executor(self):
        os.mkdir(path := os.path.join(self._folder, str(next(self._numbers))))
        return path

    @property
    def losses(self):
        return sum(self.faults[loss] for loss in LOSSES)

    def happens(self, fault):
        if fault in LOSSES and self.losses >= self.most_losses:
            return False
        struck = self.random.random() < self.rates[fault]
        self.faults[fault] += struck
        return struck

    def store(self, function, inputs):
        """Run a task for each of the ``inputs``, which give its batches. Returns the table's name.

        ``function`` returns a list of rows.
        """
        self._between_jobs()
        function, name = pickle.loads(pickle.dumps(function)), f"t{next(self._numbers)}"
        order = self.random.sample(range(len(inputs)), len(inputs))
        table = {slot: self._task(function, inputs[slot], slot, name) for slot in order}
        self.in_folder |= {name} if self.durable else set()
        self.tables[name] = [table[slot] for slot in range(len(inputs))]
        return name

    def _task(self, function, batches, slot, table):
        outputs, attempts = [], count()

        def attempt(elsewhere):
            moved = elsewhere or self.happens("move")
            executors = self.executors
            executor = self.random.choice(executors) if moved else executors[slot % len(executors)]
            os.environ["SPARK_LOCAL_DIRS"], self.attempt = executor, next(attempts)
            return executor, function(batches())

        def twin():
            nonlocal attempts
            attempts = count() if self.happens("restaged") else attempts
            try:
                output = attempt(elsewhere=True)
            except Exception:  # the task has succeeded, so Spark ignores this failure
                return
            if self.durable and self.happens("both"):
                outputs[0] = outputs[0][0], outputs[0][1] + output[1]
            else:
                outputs.append(output)

        for failures in count(1):
            try:
                output = attempt(elsewhere=failures > 1)
            except Exception:
                if failures >= MOST_FAILURES:
                    raise
            else:
                if failures >= MOST_FAILURES - 1 or not self.happens("die"):
                    break
        outputs.append(output)
        if self.happens("twin"):
            if self.happens("straggler") and not self.durable:
                self._stragglers.append((table, outputs, twin))
            else:
                twin()
        if self.durable:  # the commit protocol publishes one attempt's files
            outputs[:] = [self.random.choice(outputs)]
        return outputs

    def read(self, name):
        """The rows of a table, with each partition from any of its outputs."""
        if self.happens("executor"):
            self._lose_executor()
        if self.happens("part"):
            self._lose(name, lambda rows: [])
        if self.happens("row"):
            self._lose(name, lambda rows: self.random.sample(rows, max(len(rows) - 1, 0)))
        if (self.rolls_back or self._notices) and not all(self.tables[name]):
            raise RuntimeError("CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND")
        found = (self.random.choice(outputs)[1] for outputs in self.tables[name] if outputs)
        return [row for rows in found for row in rows]

    def shuffled(self, rows):
        return self.random.sample(rows, len(rows)) if self.happens("reorder") else rows

    def _between_jobs(self):
        stragglers, self._stragglers = self._stragglers, []
        for straggler in stragglers:
            if self.random.random() < 0.5:
                self._stragglers.append(straggler)
            elif straggler[1]:
                straggler[2]()
        if len(self.executors) < 4 and self.happens("grow"):
            self.executors.append(self._executor())
        if self.happens("evict"):
            # The names of copies are random, so they are taken in the order of their making.
            paths = [
                copy.path
                for run in os.scandir(self.random.choice(self.executors))
                for copy in sorted(os.scandir(run), key=lambda copy: copy.stat().st_mtime_ns)
            ]
            fate = self.random.choice([os.unlink, lambda path: os.truncate(path, 8)])
            for path in paths[self.random.randrange(3) :: 2]:
                fate(path)

    def _lose_executor(self):
        at = self.random.randrange(len(self.executors))
        lost, self.executors[at] = self.executors[at], self._executor()
        shutil.rmtree(lost)
        for name, table in self.tables.items():
            for outputs in () if name in self.in_folder else table:
                if not self.rolls_back:
                    self.destroyed |= any(rows for executor, rows in outputs if executor == lost)
                outputs[:] = [output for output in outputs if output[0] != lost]

    def _lose(self, name, rest_of):
        outputs = self.random.choice(self.tables[name])
        self.destroyed |= any(rows for _, rows in outputs)
        outputs[:] = [(executor, rest_of(rows)) for executor, rows in outputs]
