"""The Lagrangian bound for jobs that run one at a time: the chain program without "at most once".

    L = sum(multiplier) + the longest path over (group of the last job, period) in profit - multiplier

A schedule is such a path with no job twice, so L is a bound for any multipliers that are not negative.
This is the state-space relaxation of Abdul-Razaq and Potts (1988).
"""

from __future__ import annotations

from collections.abc import Callable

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
    """The best multipliers so far, and by option the most profit of a schedule with it."""

    def __init__(
        self, run: Run, tables: Tables, options: Options, offer: Callable[[Options], object]
    ) -> None:
        self.options = options.only(np.argsort(options.start, kind="stable"))
        groups, (job, _, start, stop, source, value) = len(tables.setup), self.options
        self.arcs = Arcs(
            job, start * groups + source, stop * groups + tables.group[job], value, groups, tables.must_open
        )
        self.tables, self.offer, self.nodes = tables, offer, groups * (tables.periods + 1)
        self.multipliers, self.bound = run.once(prices_of).surplus, np.inf
        self.upper = np.full(len(job), np.inf)

    def tighten(self, run: Run, width: int, steps_per_job: int, first_step: float) -> None:
        """Deflected subgradient steps of falling length. Now and then the multipliers guide a beam search."""
        labels, beam = self._labels(width, True), self._labels(min(4 * width, 512), False)
        multipliers, direction, steps = (
            self.multipliers,
            np.zeros(len(self.multipliers)),
            steps_per_job * len(self.multipliers),
        )
        scale = first_step * float(np.abs(self.arcs.value).sum()) / max(len(self.upper), 1)
        for step in range(steps):
            if run.done:
                return
            extend(self.arcs, labels, multipliers)
            ahead = np.where(labels.held > 0, labels.length[:, 0], -np.inf)
            end = self.nodes - 1 - int(ahead[::-1][: self.arcs.groups].argmax())
            self._prove(run, ahead, ahead[end], multipliers)
            uses = np.bincount(self.arcs.job[self._path(labels, end, 0)], minlength=len(multipliers))
            if step % STEPS_PER_SCHEDULE == STEPS_PER_SCHEDULE - 1:
                self._find_schedule(beam, multipliers)
            direction = 0.7 * direction + 0.3 * (uses - 1)
            multipliers = np.maximum(0, multipliers + scale * 0.1 ** (step / steps) * direction)

    def _labels(self, width: int, relaxed: bool) -> Labels:
        width = max(1, min(width, MOST_LABELS // self.nodes, MOST_WORK // (len(self.upper) + 1)))
        return new_labels(self.nodes, width, self.tables.group[:-1], relaxed)

    def _path(self, labels: Labels, node: int, label: int) -> Ints:
        path = np.zeros(self.tables.periods, dtype=np.int64)
        return path[: trace(self.arcs, labels, node, label, path)]

    def _prove(self, run: Run, ahead: Floats, length: float, multipliers: Floats) -> None:
        arcs, periods = self.arcs, self.tables.periods
        if length + multipliers.sum() >= self.bound:
            return
        largest = np.abs(arcs.value).max(initial=1) + multipliers.sum()
        constant = multipliers.sum() + 1e-15 * (periods + len(multipliers)) * periods * largest
        self.multipliers, self.bound, behind = multipliers, length + constant, np.zeros(self.nodes)
        run.prove_steps(self.bound)
        longest_onwards(arcs, multipliers, behind)
        through = ahead[arcs.tail] + arcs.value - multipliers[arcs.job] + behind[arcs.head] + constant
        self.upper = np.minimum(self.upper, through)

    def _find_schedule(self, beam: Labels, multipliers: Floats) -> None:
        extend(self.arcs, beam, multipliers)
        ends = range(self.nodes - self.arcs.groups, self.nodes)
        paths = [self._path(beam, node, label) for node in ends for label in range(beam.held[node])]
        self.offer(self.options.only(max(paths, key=lambda path: self.arcs.value[path].sum())))
