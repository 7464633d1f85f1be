"""The pricing of branch and price on a `network`, which shrinks from node to node."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.timed import enumeration
from milp_sched.solvers.timed.network import (
    BEST,
    Network,
    arc_cost,
    best_arc,
    count_uses,
    empty_network,
    look_ahead,
    reduce,
    trimmed,
)
from milp_sched.solvers.timed.timetable import Timetable
from milp_sched.solvers.tree import lagrangian
from milp_sched.solvers.tree.master import Master, PackedPaths, begin_column, finish_column
from milp_sched.solvers.tree.pricer import Pricer
from milp_sched.solvers.tree.rules import FOREVER, Rule
from milp_sched.solvers.tree.visits import Visits
from milp_sched.solvers.tree.volume import Volume

PATHS_PER_KIND = 4
MOST_LABELS = 2_000_000
SHRINKING, PATIENCE = 0.5, 1.002
"""Factors on the most arcs that are worth an enumeration: after one has failed, and with each node."""
STEPS_PER_REDUCTION, LEAST_GAIN = 50, 0.03
"""The ascent ends when a hundred steps close less than this share of the gap."""


class NetworkPricer(Pricer):
    """`to_plan` makes a schedule of the visits of an LP solution."""

    def __init__(self, table: Timetable, network: Network, to_plan: Callable[[Visits], object]) -> None:
        super().__init__(table.machines, len(table.group))
        self.table, self.network, self._to_plan = table, network, to_plan
        states, self._kinds = len(network.job), len(table.machines)
        self._ahead, self._behind = np.zeros((2, states, 3))
        self._number, self._values = np.zeros(states, dtype=np.uint32), np.zeros(self._kinds)
        self._spare = empty_network(self._kinds, states, len(network.head), len(network.setup_cost) > 0)
        self._small_enough = float(MOST_LABELS)

    def prepare(self, run: Run, prices: Floats, suggest: Callable[[Visits], object]) -> Floats:
        """By the volume algorithm. Its mean path suggests schedules, and its prices shrink the network."""
        volume = Volume(prices)
        last, mean = np.zeros((2, 2, self._kinds, len(prices)))

        def relax(trial: Floats, values: Floats, uses: Floats) -> None:
            last[:] = 0
            look_ahead(self.network, trial, self._ahead, values)
            count_uses(self.network, self.machines, self._ahead, *last)
            uses[:] = last[0].sum(axis=0)

        def until() -> bool:
            mean[:] += volume.last_weight * (last - mean)
            if volume.steps % (2 * STEPS_PER_REDUCTION) == 0:
                kind, job = np.nonzero(mean[0])
                start = np.rint(mean[1, kind, job] / mean[0, kind, job]).astype(np.int64)
                suggest(Visits(np.arange(len(job)), kind, job, start, mean[0, kind, job]))
            if volume.steps % STEPS_PER_REDUCTION == 0:
                self._reduce(volume.prices, float(run.best_steps()), ())
            return volume.has_stalled(LEAST_GAIN * (run.best_steps() - volume.best))

        lagrangian.ascend(run, self.machines, volume, relax, until)
        return volume.prices

    def region(self) -> Network:
        return self.network

    def enter(self, region: Network, rules: Sequence[Rule], prices: Floats, cutoff: float) -> bool:
        self.network = region
        self._reduce(prices, cutoff, rules)
        return bool(np.bincount(self.network.job + 1, minlength=len(prices) + 1).all())

    def load(self, paths: PackedPaths) -> None:
        _unpack(self.network, self.master, self.starts, paths)

    def price(self, tolerance: float, values: Floats) -> bool:
        look_ahead(self.network, self.master.bases.dual[0, : self.master.jobs], self._ahead, values)
        return _generate(self.network, self._ahead, self.master, self.starts, tolerance) > 0

    def narrow(self, prices: Floats, values: Floats, cutoff: float) -> None:
        self._reduce(prices, cutoff, ())

    def finish(self, run: Run, prices: Floats, cutoff: float) -> tuple[float, Visits | None]:
        """By `enumeration`. Once that has failed, it waits for a smaller network, or for many nodes."""
        self._small_enough *= PATIENCE
        if not enumeration.suits(self.machines, len(prices)) or len(self.network.head) > self._small_enough:
            return -np.inf, None
        look_ahead(self.network, prices, self._ahead, self._values)
        error = lagrangian.rounding_error(self.machines, prices, cutoff)
        base = float(prices.sum()) - error
        value, best = enumeration.enumerate_schedules(
            self.network, self.machines, prices, self._ahead, cutoff - 1 - base, MOST_LABELS, lambda: run.done
        )
        run.count("enumerations")
        if value == -np.inf:
            self._small_enough = SHRINKING * len(self.network.head)
        return min(base + value, cutoff), best

    def costs(self, visits: Visits) -> Floats:
        end = visits.start + self.table.processing[visits.kind, visits.job]
        return self.table.cost[visits.kind, end, visits.job]

    def to_plan(self, visits: Visits) -> object:
        return self._to_plan(visits)

    def _reduce(self, prices: Floats, cutoff: float, rules: Sequence[Rule]) -> None:
        earliest, latest = (np.full((self._kinds, len(prices)), edge) for edge in (0, FOREVER))
        for rule in rules:
            rule.impose(earliest, latest)
        look_ahead(self.network, prices, self._ahead, self._values)
        limits = self._values + lagrangian.reduced_cost_limit(self.machines, prices, self._values, cutoff)
        reduce(
            self.network,
            prices,
            self._ahead,
            limits,
            earliest,
            latest,
            self._behind,
            self._number,
            self._spare,
        )
        self.network = trimmed(self._spare)


@kernel
def _generate(network: Network, ahead: Floats, master: Master, starts: Ints, tolerance: float) -> int:
    """Add each kind's best paths, with different first jobs, that improve the LP. Returns how many."""
    added = 0
    for kind in range(len(network.first_state) - 1):
        start, last = network.first_state[kind], (-np.inf, -1)
        wanted = min(0.0, master.bases.dual[0, master.jobs + kind]) - 2 * tolerance
        for _ in range(PATHS_PER_KIND):
            best = (wanted, -1)
            for arc in range(np.int64(network.first_arc[start]), np.int64(network.first_arc[start + 1])):
                option = (ahead[network.head[arc], BEST] + arc_cost(network, arc), arc)
                best = option if last < option < best else best
            if best[1] < 0:
                break
            column, size, cost, before, (_, arc), last = begin_column(master), 0, 0.0, -1, best, best
            while arc >= 0 and size < starts.shape[1]:
                cost += _visit(network, master, starts, column, size, arc)
                state = int(np.int64(network.head[arc]))
                arc, before, size = (
                    best_arc(network, ahead, state, before),
                    int(np.int64(network.job[state])),
                    size + 1,
                )
            finish_column(master, column, kind, size, cost)
            for place in range(size):  # a path that was cut short need not improve the LP
                cost -= master.bases.dual[0, master.columns.rows[1 + place, column]]
            added += arc < 0 or cost < wanted
    return added


@kernel
def _unpack(network: Network, master: Master, starts: Ints, packed: PackedPaths) -> None:
    """Add the paths, each without the jobs to which the network no longer leads."""
    first = 0
    for last, row in enumerate(packed):
        if row >= master.jobs:
            column, size, cost, before = begin_column(master), 0, 0.0, -1
            state = network.first_state[row - master.jobs]
            for job in packed[first:last]:
                for arc in range(np.int64(network.first_arc[state]), np.int64(network.first_arc[state + 1])):
                    if network.job[network.head[arc]] == job != before:
                        cost += _visit(network, master, starts, column, size, arc)
                        state, before, size = (
                            int(np.int64(network.head[arc])),
                            int(np.int64(network.job[state])),
                            size + 1,
                        )
                        break
            finish_column(master, column, row - master.jobs, size, cost)
            first = last + 1


@inner
def _visit(network: Network, master: Master, starts: Ints, column: int, place: int, arc: int) -> float:
    """Write an arc's job into a column, and return its cost."""
    state = network.head[arc]
    master.columns.rows[1 + place, column], starts[column, place] = network.job[state], network.start[state]
    return network.cost[state] + arc_cost(network, arc)
