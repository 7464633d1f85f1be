"""The Lagrangian bound for jobs that run one at a time: a longest path over (group of the last job, period).

A path may repeat a job, but pays that job's toll each time, and all tolls are refunded once.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from milp_sched.problems.batch.tables import Options, Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.batch.labels import Arcs, Labels, extend, longest_onwards, new_labels, trace
from milp_sched.solvers.batch.quick import prices_of

STAGES = ((8, 8, 0.05), (32, 6, 0.015), (128, 4, 0.008), (512, 2, 0.004))
"""Labels at a node, subgradient steps for each job, and the first step as a share of a typical profit."""
MOST_LABELS = 8_000_000
MOST_WORK = 60_000_000
"""Arcs times labels in one pass, which cannot be interrupted."""
STEPS_PER_SCHEDULE = 20


class Paths:
    """The best tolls so far, and each option's ceiling: no schedule with it is worth more."""

    def __init__(
        self, run: Run, tables: Tables, options: Options, offer: Callable[[Options], object]
    ) -> None:
        self.options = options.only(np.argsort(options.start, kind="stable"))
        groups, (job, _, start, stop, source, value) = len(tables.setup), self.options
        self.arcs = Arcs(
            job, start * groups + source, stop * groups + tables.group[job], value, groups, tables.must_open
        )
        self.tables, self.offer, self.nodes = tables, offer, groups * (tables.periods + 1)
        self.tolls, self.bound = run.once(prices_of).surplus, np.inf
        self.ceiling = np.full(len(job), np.inf)

    def tighten(self, run: Run, width: int, steps_per_job: int, first_step: float) -> None:
        """Deflected subgradient steps of falling length. Now and then the tolls guide a beam search."""
        labels, beam = self._labels(width, True), self._labels(min(4 * width, 512), False)
        tolls, direction, steps = self.tolls, np.zeros(len(self.tolls)), steps_per_job * len(self.tolls)
        scale = first_step * float(np.abs(self.arcs.value).sum()) / max(len(self.ceiling), 1)
        for step in range(steps):
            if run.done:
                return
            extend(self.arcs, labels, tolls)
            ahead = np.where(labels.held > 0, labels.length[:, 0], -np.inf)
            end = self.nodes - 1 - int(ahead[::-1][: self.arcs.groups].argmax())
            self._prove(run, ahead, ahead[end], tolls)
            uses = np.bincount(self.arcs.job[self._path(labels, end, 0)], minlength=len(tolls))
            if step % STEPS_PER_SCHEDULE == STEPS_PER_SCHEDULE - 1:
                self._find_schedule(beam, tolls)
            direction = 0.7 * direction + 0.3 * (uses - 1)
            tolls = np.maximum(0, tolls + scale * 0.1 ** (step / steps) * direction)

    def _labels(self, width: int, relaxed: bool) -> Labels:
        width = max(1, min(width, MOST_LABELS // self.nodes, MOST_WORK // (len(self.ceiling) + 1)))
        return new_labels(self.nodes, width, self.tables.group[:-1], relaxed)

    def _path(self, labels: Labels, node: int, label: int) -> Ints:
        path = np.zeros(self.tables.periods, dtype=np.int64)
        return path[: trace(self.arcs, labels, node, label, path)]

    def _prove(self, run: Run, ahead: Floats, length: float, tolls: Floats) -> None:
        arcs, periods = self.arcs, self.tables.periods
        if length + tolls.sum() >= self.bound:
            return
        largest = np.abs(arcs.value).max(initial=1) + tolls.sum()
        refund = tolls.sum() + 1e-15 * (periods + len(tolls)) * periods * largest
        self.tolls, self.bound, behind = tolls, length + refund, np.zeros(self.nodes)
        run.prove(Fraction(self.bound) * run.ledger.step)
        longest_onwards(arcs, tolls, behind)
        through = ahead[arcs.tail] + arcs.value - tolls[arcs.job] + behind[arcs.head] + refund
        self.ceiling = np.minimum(self.ceiling, through)

    def _find_schedule(self, beam: Labels, tolls: Floats) -> None:
        extend(self.arcs, beam, tolls)
        ends = range(self.nodes - self.arcs.groups, self.nodes)
        paths = [self._path(beam, node, label) for node in ends for label in range(beam.held[node])]
        self.offer(self.options.only(max(paths, key=lambda path: self.arcs.value[path].sum())))
