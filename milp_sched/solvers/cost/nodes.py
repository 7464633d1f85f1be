"""One node of the branch and price: its bound by column generation, and its children."""

from __future__ import annotations

from collections.abc import Callable
from statistics import mode
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost import branching
from milp_sched.solvers.cost.branching import NOTICEABLE, Rule
from milp_sched.solvers.cost.columns import TOO_LONG, Packed, generate, pack, unpack
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.labels import WORK, Pricing, best_jobs, make_labels, narrow
from milp_sched.solvers.cost.lagrange import rounding_error, safe_bound
from milp_sched.solvers.cost.quick import best_plan, best_steps
from milp_sched.solvers.cost.repeats import Repeats
from milp_sched.solvers.cost.windows import CLOSED, Windows, widest_windows
from milp_sched.solvers.tree.master import clear, make_master, optimise, outside_box, set_box

RESOLUTION = 1e-12
"""The share of the cost that the LP cannot resolve."""
MOST_ROUNDS, ROUNDS_PER_PLAN = 5_000, 40
TIGHTENINGS = 30
NEAR = 0.03
"""A node is split once its bound is within this share of the gap from its LP."""
FEW_LABELS, TOO_MANY_LABELS = 3_000, 15_000
"""For each machine and round: under the first the labels' memory may grow, over the second it is dropped."""

OnPlan = Callable[[Sequences, bool], object]


class Node(NamedTuple):
    """The schedules within some windows that obey `rule`. None that beats the best costs under `bound`."""

    bound: float
    open_windows: Ints
    """Three rows: a flat index by machine and job, the earliest start and the latest."""
    prices: Floats
    sequences: Packed
    rule: Rule | None = None


def root_node(run: Run, prices: Floats) -> Node:
    rows = [row for machine, jobs in enumerate(best_plan(run)) for row in (*jobs, len(prices) + machine)]
    windows = _open_windows(widest_windows(run.instance.arrays))
    return Node(
        float((run.bound or 0) // run.instance.step), windows, prices, np.array(rows, dtype=np.uint16)
    )


def _open_windows(windows: Windows) -> Ints:
    where = np.flatnonzero(windows.earliest <= windows.latest)
    return np.stack([where, windows.earliest.flat[where], windows.latest.flat[where]])


class NodeSolver:
    """The working arrays of one thread. `bound`, `prices` and `values` are the best of the node at hand."""

    def __init__(self, run: Run, repeats: Repeats, on_bound: Callable[[float], object]) -> None:
        self.run, self.repeats, self.on_bound = run, repeats, on_bound
        data = self.data = run.instance.arrays
        machines, jobs = data.processing.shape
        self.pricing = Pricing(data, widest_windows(data), repeats.memory, make_grid(data), make_labels())
        self.master = make_master(machines, jobs)
        self.reach, self.values, self.prices = np.zeros(machines), np.zeros(machines), np.zeros(jobs)
        self.bound = self.cutoff = self.labels_per_round = 0.0

    @property
    def closed(self) -> bool:
        """Whether the node holds no better schedule, as far as floats can tell."""
        return self.bound > self.cutoff - max(1, RESOLUTION * self.cutoff)

    @property
    def _gap(self) -> float:
        return max(self.cutoff - self.bound, 1.0)

    @property
    def _tolerance(self) -> float:
        return 1e-4 + 1e-13 * self.cutoff

    def solve(self, node: Node, on_plan: OnPlan) -> list[Node]:
        """Raise `bound`, and return the children. `on_plan` gets each solution, rounded or whole."""
        self._enter(node)
        sequences, rounds = node.sequences, 0 if node.rule else TIGHTENINGS
        while not (self.closed or self.run.done):
            self._generate_columns(sequences, on_plan)
            if self.closed or self.run.done:
                break
            visits = branching.visits_of(self.master)
            pairs = branching.candidates(self.data, visits)
            on_plan(branching.rounded_plan(self.data, visits), not pairs)
            self.cutoff = float(best_steps(self.run))
            if self.closed or not pairs:
                break
            self._narrow()
            sequences = pack(self.master, 2 * len(self.master.basis.basic))
            affordable = self.labels_per_round < FEW_LABELS
            tightened = affordable and self.repeats.forbid(visits)
            if not (tightened and rounds):
                return self._children(pairs, sequences)
            rounds -= 1
        return []

    def _enter(self, node: Node) -> None:
        self.bound, self.prices, self.cutoff = node.bound, node.prices, float(best_steps(self.run))
        self.values = np.full_like(self.values, -np.inf)
        windows, (where, earliest, latest) = self.pricing.windows, node.open_windows
        windows.latest[:] = CLOSED
        windows.earliest.flat[where], windows.latest.flat[where] = earliest, latest
        if node.rule:
            node.rule.impose(windows)
        else:
            relax(self.data, windows, self.pricing.grid, self.prices, self.values, np.zeros_like(self.prices))
            self._narrow()
        if not (windows.earliest <= windows.latest).any(axis=0).all():
            self.bound = np.inf

    def _generate_columns(self, sequences: Packed, on_plan: OnPlan) -> None:
        """The boxstep method: the LP's prices stay near the best so far, in a box that grows if it binds."""
        master, jobs, best = self.master, self.master.jobs, -np.inf
        clear(master)
        unpack(self.pricing, master, sequences)
        width, values = self._gap / jobs, np.zeros_like(self.values)
        rounds = 0
        while rounds < MOST_ROUNDS and not (self.closed or self.run.done):
            rounds += 1
            set_box(master, self.prices, width)
            objective = optimise(master.columns, master.basis, self._tolerance, 20 * jobs + 100)
            added, prices = self._price(values), master.basis.dual[:jobs].copy()
            bound = safe_bound(prices, values, self.cutoff)
            if bound > best:
                best, self.prices, self.values, self.bound = (
                    bound,
                    prices,
                    values.copy(),
                    max(self.bound, bound),
                )
                self.on_bound(self.bound)
            if rounds % ROUNDS_PER_PLAN == 0:
                on_plan(branching.rounded_plan(self.data, branching.visits_of(master)), False)
                self.cutoff, before = float(best_steps(self.run)), self._gap
                width *= self._gap / before
            near = not added or objective - best < NEAR * self._gap
            if near and outside_box(master) > jobs * NOTICEABLE / 10:
                width *= 2
            elif not added or (near and objective < self.cutoff - self._gap / 2 and self._is_fractional()):
                break
        self.run.count("pricing_rounds", rounds)

    def _price(self, values: Floats) -> bool:
        """Fill `values` at the LP's prices. True if the next round can do better."""
        progress, counts = False, self.pricing.labels.counts
        counts[WORK] = 0
        for machine in range(len(values)):
            if self.run.done:
                values[machine] = -np.inf
                continue
            added = generate(self.pricing, self.master, machine, self._tolerance, self.reach, values)
            if added == TOO_LONG:
                added = self.repeats.never_forget(machine, mode(best_jobs(self.pricing.labels)))
            progress |= bool(added)
        self.labels_per_round += (counts[WORK] / len(values) - self.labels_per_round) / 10
        if self.labels_per_round > TOO_MANY_LABELS and self.repeats.growing:
            self.repeats.give_up()
            return True
        return progress

    def _is_fractional(self) -> bool:
        return bool(branching.candidates(self.data, branching.visits_of(self.master)))

    def _narrow(self) -> None:
        """Drop the starts that would lift the bound at the best prices to the best cost."""
        error = rounding_error(self.prices, len(self.values), self.cutoff)
        room = self.cutoff - 1 - safe_bound(self.prices, self.values, self.cutoff) + error
        for machine, value in enumerate(self.values.tolist()):
            if np.isfinite(room) and not self.run.done:
                narrow(self.pricing, self.prices, machine, value + room)

    def _children(self, pairs: list[tuple[Rule, Rule]], sequences: Packed) -> list[Node]:
        set_box(self.master, self.prices, 3 * self._gap / self.master.jobs)
        optimise(self.master.columns, self.master.basis, self._tolerance, 200)
        rules = branching.strongest(self.master, pairs, self._tolerance, self._gap)
        windows = _open_windows(self.pricing.windows)
        return [Node(self.bound, windows, self.prices, sequences, rule) for rule in rules]


def branch_and_price(run: Run, prices: Floats, improver: Any = None) -> None:
    from milp_sched.solvers.tree.search import Tree

    Tree(run, prices).search(improver)
