"""Branch and price over the machines' paths (van den Akker, Hoogeveen and van de Velde, 1999).

    minimise sum(cost[p] * x[p])  with  each job on paths that add up to 1,  each kind's paths <= its machines

A node limits the jobs' kinds of machine and their starts. Its LP only proposes dual prices: the node's bound
is that of `lagrangian` at those prices, over the paths of a `Pricer`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.tree import rules as branching
from milp_sched.solvers.tree.lagrangian import prove_below_best, safe_bound
from milp_sched.solvers.tree.master import (
    PackedPaths,
    clear,
    optimise,
    outside_box,
    pack,
    set_box,
)
from milp_sched.solvers.tree.pricer import Pricer
from milp_sched.solvers.tree.rules import Rule
from milp_sched.solvers.tree.search import Tree
from milp_sched.solvers.tree.visits import NOTICEABLE, Visits, visits_of

RESOLUTION = 1e-12
"""The share of the cost that the LP cannot resolve."""
MOST_ROUNDS, ROUNDS_PER_PLAN = 5_000, 40
TIGHTENINGS, LEAST_RISE = 30, 0.003
"""How often the root's paths are tightened; seldom, once that closes less than this share of the gap."""
DIVING_JOBS = 150
"""From this size the tree seldom ends, and a dive follows each node."""
MOSTLY_FIXED = 0.7
"""Once a dive has fixed this share of the jobs, each of its steps is searched."""
NEAR = 0.03
"""A node is split once its bound is within this share of the gap from its LP."""
MOST_BYTES = 600_000_000


class Improver(Protocol):
    def __call__(self, plan: Any, /, gently: bool = False) -> object:
        """A short search from a rounded solution, or with None from where it likes.

        `gently` marks a solution of which most is fixed, and which a warm search would spoil.
        """


class Node(NamedTuple):
    """The schedules in a region that obey `rules`. None that beats the best costs under `bound`."""

    bound: float
    region: Any
    prices: Floats
    sequences: PackedPaths
    rules: Sequence[Rule] = ()


class NodeSolver:
    """One thread's. `bound`, `prices` and `values` are the best of the node at hand."""

    def __init__(
        self,
        run: Run,
        pricer: Pricer,
        on_bound: Callable[[float], object],
        improve: Improver | None,
        offer: Callable[[Any], object],
    ) -> None:
        self.run, self.pricer, self.on_bound, self.improve = run, pricer, on_bound, improve
        self.offer = offer
        self.master, self.shape = pricer.master, (len(pricer.machines), pricer.master.jobs)
        self.values, self.prices = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        self.bound = self.cutoff = 0.0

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
        if not (node.rules or self.closed):
            self.prices = self.pricer.prepare(self.run, self.prices, partial(self._round, is_whole=False))
            self.bound = max(self.bound, self.run.bound_steps())
        sequences, rounds = node.sequences, 0 if node.rules else TIGHTENINGS
        while not (self.closed or self.run.done):
            before = self.bound
            self._generate_columns(sequences)
            if self.closed or self.run.done:
                break
            visits = self._visits()
            pairs = branching.candidates(self.shape, visits, self.pricer.costs(visits))
            self._round(visits, is_whole=not pairs)
            if self.closed or not pairs:
                break
            self.pricer.narrow(self.prices, self.values, self.cutoff)
            sequences = pack(self.master, 2 * len(self.master.bases.right_side))
            rounds = rounds - 1 if self.bound > before + LEAST_RISE * self._gap else rounds // 4
            if not (self.pricer.tighten(visits) and rounds > 0):
                if self._finish():
                    break
                bound, children = self.bound, self._children(pairs, sequences)
                if node.rules and self.improve and self.master.jobs >= DIVING_JOBS:
                    self._dive(visits, sequences)
                return bound, children
        return self.bound, []

    def _finish(self) -> bool:
        """Whether the pricer could close the node by itself."""
        bound, best = self.pricer.finish(self.run, self.prices, self.cutoff)
        self.bound = max(self.bound, bound)
        if best is not None:
            self._round(best, is_whole=True)
        return self.closed or best is not None

    def _dive(self, visits: Visits, sequences: PackedPaths) -> None:
        """Fix the LP's most used paths, a few at a time. This finds schedules, and proves nothing.

        The last paths often repeat jobs and cannot be fixed, so the search finishes each late step.
        """
        self.run.count("dives")
        on_bound, self.on_bound = self.on_bound, lambda bound: None
        fixed = np.zeros(self.master.jobs, dtype=bool)
        while not (self.closed or self.run.done) and (rules := branching.most_used(visits, fixed)):
            self._enter(Node(self.bound, self.pricer.region(), self.prices, sequences, rules))
            self._generate_columns(sequences)
            if not self.closed:
                visits, sequences = self._visits(), pack(self.master, 2 * sum(self.shape))
                if not self._is_fractional():
                    self._round(visits, is_whole=True)
                elif fixed.mean() >= MOSTLY_FIXED:
                    self._round(visits, is_whole=False, gently=True)
        self.on_bound = on_bound

    def _enter(self, node: Node) -> None:
        self.bound, self.prices, self.cutoff = node.bound, node.prices, float(self.run.best_steps())
        self.values = np.full_like(self.values, -np.inf)
        if not self.pricer.enter(node.region, node.rules, self.prices, self.cutoff):
            self.bound = np.inf

    def _generate_columns(self, sequences: PackedPaths) -> None:
        """The boxstep method: the LP's prices stay near the best so far, in a box that grows if it binds."""
        master, jobs, best = self.master, self.master.jobs, -np.inf
        clear(master)
        self.pricer.load(sequences)
        width, values = self._gap / jobs, np.zeros_like(self.values)
        rounds = 0
        while rounds < MOST_ROUNDS and not (self.closed or self.run.done):
            rounds += 1
            set_box(master, self.prices - width, self.prices + width)
            objective = optimise(master, self._tolerance, 20 * jobs + 100)[0]
            added, prices = self.pricer.price(self._tolerance, values), master.bases.dual[0, :jobs].copy()
            bound = safe_bound(self.pricer.machines, prices, values, self.cutoff)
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

    def _visits(self) -> Visits:
        return visits_of(self.master, self.pricer.starts)

    def _round(self, visits: Visits, is_whole: bool, gently: bool = False) -> None:
        """Make a schedule of the LP's solution, and improve it unless it is that solution."""
        plan = self.pricer.to_plan(visits)
        if is_whole or self.improve is None:
            self.offer(plan)
        else:
            self.improve(plan, gently=gently)
        self.cutoff = float(self.run.best_steps())

    def _is_fractional(self) -> bool:
        visits = self._visits()
        return bool(branching.candidates(self.shape, visits, 0 * visits.amount))

    def _children(self, pairs: list[tuple[Rule, Rule]], sequences: PackedPaths) -> list[Node]:
        width = 3 * self._gap / self.master.jobs
        set_box(self.master, self.prices - width, self.prices + width)
        optimise(self.master, self._tolerance, 200)
        rules = branching.strongest(self.master, self.pricer.starts, pairs, self._tolerance, self._gap)
        region = self.pricer.region()
        return [Node(self.bound, region, self.prices, sequences, [rule]) for rule in reversed(rules)]


def branch_and_price(
    run: Run,
    make_pricer: Callable[[], Pricer],
    prices: Floats,
    paths: Iterable[tuple[int, Sequence[int]]],
    improver: Callable[[int], Improver] | None = None,
    offer: Callable[[Any], object] | None = None,
) -> None:
    """Work on every thread until no node is left, from some paths with their kinds.

    `improver` makes a heuristic for each thread. `offer` takes the pricer's plans, if the run cannot.
    """
    rows = np.array([row for kind, jobs in paths for row in (*jobs, len(prices) + kind)], dtype=np.uint16)
    first = make_pricer()
    root = Node(float(run.bound_steps()), first.region(), prices, rows)
    tree = Tree(root, root.bound, partial(prove_below_best, run), _size)

    def work(thread: int) -> None:
        improve = improver(thread) if improver else None
        solver = NodeSolver(
            run, make_pricer() if thread else first, tree.raise_bound, improve, offer or run.offer
        )
        when_idle = partial(improve, None) if improve else None
        tree.work(solver.solve, lambda: run.done or tree.bytes >= MOST_BYTES, when_idle)

    run.on_every_thread(work)
    if tree.exhausted:
        run.ledger.end_at_resolution()


def _size(node: Node) -> int:
    return 1_000 + node.region.nbytes + node.prices.nbytes + node.sequences.nbytes
