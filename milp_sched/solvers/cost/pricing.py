"""The pricing of branch and price by `labels`, for times of any fineness. A node is a set of windows."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mode

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.cost.columns import TOO_LONG, generate, unpack
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.labels import WORK, Pricing, best_jobs, make_labels, narrow
from milp_sched.solvers.cost.repeats import Repeats
from milp_sched.solvers.cost.rounding import rounded_plan
from milp_sched.solvers.cost.windows import widest_windows
from milp_sched.solvers.tree import lagrangian
from milp_sched.solvers.tree.master import PackedPaths
from milp_sched.solvers.tree.pricer import Pricer
from milp_sched.solvers.tree.rules import NO_START, Rule
from milp_sched.solvers.tree.visits import Visits

FEW_LABELS, TOO_MANY_LABELS = 3_000, 15_000
"""For each machine and round: under the first the labels' memory may grow, over the second it is dropped."""


class LabelPricer(Pricer):
    def __init__(self, run: Run, repeats: Repeats) -> None:
        data = self.data = run.instance.by_kind
        super().__init__(data.machines, len(data.release))
        self.run, self.repeats, self.windows = run, repeats, widest_windows(data)
        self.pricing = Pricing(
            data, self.windows, repeats.memory, make_grid(data), make_labels(), self.starts
        )
        self.reach, self.labels_per_round = np.zeros(len(data.machines)), 0.0

    def region(self) -> Ints:
        """Three rows: a flat index by kind and job, the earliest start and the latest."""
        earliest, latest = self.windows
        where = np.flatnonzero(earliest <= latest)
        return np.stack([where, earliest.flat[where], latest.flat[where]])

    def enter(self, region: Ints, rules: Sequence[Rule], prices: Floats, cutoff: float) -> bool:
        (earliest, latest), where = self.windows, region[0]
        latest[:] = NO_START
        earliest.flat[where], latest.flat[where] = region[1:]
        for rule in rules:
            rule.impose(earliest, latest)
        if not rules:
            values = np.zeros_like(self.reach)
            relax(self.data, self.windows, self.pricing.grid, prices, values, np.zeros_like(prices))
            self.narrow(prices, values, cutoff)
        return bool((earliest <= latest).any(axis=0).all())

    def load(self, paths: PackedPaths) -> None:
        unpack(self.pricing, self.master, paths)

    def price(self, tolerance: float, values: Floats) -> bool:
        progress, counts = False, self.pricing.labels.counts
        counts[WORK] = 0
        for kind in range(len(values)):
            if self.run.done:
                values[kind] = -np.inf
                continue
            added = generate(self.pricing, self.master, kind, tolerance, self.reach, values)
            if added == TOO_LONG:
                added = self.repeats.never_forget(kind, mode(best_jobs(self.pricing.labels)))
            progress |= bool(added)
        self.labels_per_round += (counts[WORK] / len(values) - self.labels_per_round) / 10
        if self.labels_per_round > TOO_MANY_LABELS and self.repeats.growing:
            self.repeats.give_up()
            return True
        return progress

    def narrow(self, prices: Floats, values: Floats, cutoff: float) -> None:
        room = lagrangian.reduced_cost_limit(self.machines, prices, values, cutoff)
        for kind, value in enumerate(values.tolist()):
            if np.isfinite(room) and not self.run.done:
                narrow(self.pricing, prices, kind, value + room)

    def tighten(self, visits: Visits) -> bool:
        return self.labels_per_round < FEW_LABELS and self.repeats.forbid(visits)

    def costs(self, visits: Visits) -> Floats:
        data, job = self.data, visits.job
        time = data.processing[visits.kind, job]
        lateness = np.maximum(0, visits.start + time - data.due[job])
        return (
            data.handling[job] * time
            + data.waiting[job] * (visits.start - data.release[job])
            + data.late[job] * lateness
        )

    def to_plan(self, visits: Visits) -> object:
        return rounded_plan(self.run, visits)
