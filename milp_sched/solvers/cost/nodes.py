"""Branch and price over the machines' paths (van den Akker, Hoogeveen and van de Velde, 1999).

    minimise sum(cost[p] * x[p])  with  each job on paths that add up to 1,  each kind's paths <= its machines

A node limits the jobs' kinds of machine and their starts. Its LP only proposes dual prices: the node's bound is the L of
`lagrange` at those prices, over the paths of `labels`, less what floating point can lose.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import mode
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.cost import branching
from milp_sched.solvers.cost.branching import NOTICEABLE, Rule, Visits
from milp_sched.solvers.cost.columns import TOO_LONG, Packed, generate, pack, unpack
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.labels import WORK, Pricing, best_jobs, make_labels, narrow
from milp_sched.solvers.cost.lagrange import rounding_error, safe_bound
from milp_sched.solvers.cost.quick import Improver, prove_below_best
from milp_sched.solvers.cost.repeats import Repeats
from milp_sched.solvers.cost.windows import CLOSED, Windows, widest_windows
from milp_sched.solvers.tree.master import clear, make_master, optimise, outside_box, set_box
from milp_sched.solvers.tree.search import Tree

RESOLUTION = 1e-12
"""The share of the cost that the LP cannot resolve."""
MOST_ROUNDS, ROUNDS_PER_PLAN = 5_000, 40
TIGHTENINGS = 30
NEAR = 0.03
"""A node is split once its bound is within this share of the gap from its LP."""
FEW_LABELS, TOO_MANY_LABELS = 3_000, 15_000
"""For each machine and round: under the first the labels' memory may grow, over the second it is dropped."""
POOL = 4
"""How many paths the master keeps for each row."""
MOST_BYTES = 600_000_000


class Node(NamedTuple):
    """The schedules within some windows that obey `rule`. None that beats the best costs under `bound`."""

    bound: float
    open_windows: Ints
    """Three rows: a flat index by machine and job, the earliest start and the latest."""
    prices: Floats
    sequences: Packed
    rule: Rule | None = None


def _root(run: Run, prices: Floats) -> Node:
    lines = zip(run.instance.kinds.of_machine, run.best_plan())
    rows = [row for kind, jobs in lines for row in (*jobs, len(prices) + kind)]
    windows = _open_windows(widest_windows(run.instance.by_kind))
    return Node(float(run.bound_steps()), windows, prices, np.array(rows, dtype=np.uint16))


def _open_windows(windows: Windows) -> Ints:
    where = np.flatnonzero(windows.earliest <= windows.latest)
    return np.stack([where, windows.earliest.flat[where], windows.latest.flat[where]])


class NodeSolver:
    """The working arrays of one thread. `bound`, `prices` and `values` are the best of the node at hand."""

    def __init__(
        self, run: Run, repeats: Repeats, on_bound: Callable[[float], object], improve: Improver | None
    ) -> None:
        self.run, self.repeats, self.on_bound, self.improve = run, repeats, on_bound, improve
        data = self.data = run.instance.by_kind
        machines, jobs = data.processing.shape
        self.master = make_master(
            jobs, data.machines, 2 * jobs + 1, POOL * (jobs + machines) + 100
        )
        starts = np.zeros((len(self.master.length), 2 * jobs + 1), dtype=np.int64)
        self.pricing = Pricing(
            data, widest_windows(data), repeats.memory, make_grid(data), make_labels(), starts
        )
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

    def solve(self, node: Node) -> tuple[float, list[Node]]:
        """The node's bound and its children."""
        self.run.count("nodes")
        self._enter(node)
        sequences, rounds = node.sequences, 0 if node.rule else TIGHTENINGS
        while not (self.closed or self.run.done):
            self._generate_columns(sequences)
            if self.closed or self.run.done:
                break
            visits = self._visits()
            pairs = branching.candidates(self.data, visits)
            self._round(visits, is_whole=not pairs)
            if self.closed or not pairs:
                break
            self._narrow()
            sequences = pack(self.master, 2 * len(self.master.bases.right_side))
            affordable = self.labels_per_round < FEW_LABELS
            tightened = affordable and self.repeats.forbid(visits)
            if not (tightened and rounds):
                return self.bound, self._children(pairs, sequences)
            rounds -= 1
        return self.bound, []

    def _enter(self, node: Node) -> None:
        self.bound, self.prices, self.cutoff = node.bound, node.prices, float(self.run.best_steps())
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

    def _generate_columns(self, sequences: Packed) -> None:
        """The boxstep method: the LP's prices stay near the best so far, in a box that grows if it binds."""
        master, jobs, best = self.master, self.master.jobs, -np.inf
        clear(master)
        unpack(self.pricing, master, sequences)
        width, values = self._gap / jobs, np.zeros_like(self.values)
        rounds = 0
        while rounds < MOST_ROUNDS and not (self.closed or self.run.done):
            rounds += 1
            set_box(master, self.prices - width, self.prices + width)
            objective = optimise(master, self._tolerance, 20 * jobs + 100)[0]
            added, prices = self._price(values), master.bases.dual[0, :jobs].copy()
            bound = safe_bound(self.data, prices, values, self.cutoff)
            if bound > best:
                best, self.prices, self.values, self.bound = (
                    bound,
                    prices,
                    values.copy(),
                    max(self.bound, bound),
                )
                self.on_bound(self.bound)
            if rounds % ROUNDS_PER_PLAN == 0:
                before = self._gap
                self._round(self._visits(), is_whole=False)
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

    def _visits(self) -> Visits:
        return branching.visits_of(self.master, self.pricing.starts)

    def _round(self, visits: Visits, is_whole: bool) -> None:
        """Make a schedule of the LP's solution, and improve it unless it is that solution."""
        plan = branching.rounded_plan(self.data, self.run.instance.kinds, visits)
        (self.run.offer if is_whole or self.improve is None else self.improve)(plan)
        self.cutoff = float(self.run.best_steps())

    def _is_fractional(self) -> bool:
        return bool(branching.candidates(self.data, self._visits()))

    def _narrow(self) -> None:
        """Drop the starts that would lift the bound at the best prices to the best cost."""
        error = rounding_error(self.prices, int(self.data.machines.sum()), self.cutoff)
        room = self.cutoff - 1 - safe_bound(self.data, self.prices, self.values, self.cutoff) + error
        for machine, value in enumerate(self.values.tolist()):
            if np.isfinite(room) and not self.run.done:
                narrow(self.pricing, self.prices, machine, value + room)

    def _children(self, pairs: list[tuple[Rule, Rule]], sequences: Packed) -> list[Node]:
        width = 3 * self._gap / self.master.jobs
        set_box(self.master, self.prices - width, self.prices + width)
        optimise(self.master, self._tolerance, 200)
        rules = branching.strongest(self.master, self.pricing.starts, pairs, self._tolerance, self._gap)
        windows = _open_windows(self.pricing.windows)
        return [Node(self.bound, windows, self.prices, sequences, rule) for rule in reversed(rules)]


def branch_and_price(run: Run, prices: Floats, improver: Callable[[int], Improver] | None = None) -> None:
    """Work on every thread until no node is left. `improver` makes a heuristic for each thread."""
    root, repeats = _root(run, prices), Repeats(run.instance.by_kind)
    tree = Tree(root, root.bound, partial(prove_below_best, run), _size)

    def work(thread: int) -> None:
        improve = improver and improver(thread)
        solver = NodeSolver(run, repeats, tree.raise_bound, improve)
        tree.work(
            solver.solve, lambda: run.done or tree.bytes >= MOST_BYTES, improve and partial(improve, None)
        )

    run.on_every_thread(work)
    if tree.exhausted:
        run.ledger.end_at_resolution()
    if not run.done:
        run.note("The branch and price reached its limits, so it gives only a bound.")


def _size(node: Node) -> int:
    return 1_000 + node.open_windows.nbytes + node.prices.nbytes + node.sequences.nbytes
