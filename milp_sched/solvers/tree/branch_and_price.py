"""Branch and price over the machines' paths (van den Akker, Hoogeveen and van de Velde, 1999).

It proves the optimum of a problem whose cost adds up over the machines. A *path* is a timed sequence of jobs
for one machine, and a *kind* is a set of identical machines. The problem is then one of set partitioning:

    minimise    sum of cost[p] x[p]
    subject to  the paths with x[p] = 1 hold each job once,  and each kind has no more paths than machines

The paths are too many to list. A `Pricer`, which knows the problem, finds those that the LP needs. Each node
of the tree limits some jobs' kinds and starts, and is solved in these steps:

1. Generate columns: solve the `master` LP on the known paths, add the paths with a negative reduced cost, and
   repeat. The dual prices are kept in a box around the best so far (Marsten, Hogan and Blankenship, 1975).
2. Round the LP's solution to a schedule, and let a short search improve it.
3. Drop from the node what reduced costs rule out. At the root, also let the pricer tighten its relaxed paths,
   and go back to step 1 while that pays.
4. Let the pricer solve the node outright if it can. Otherwise split it by `rules`.
5. On large instances, whose trees seldom end, dive for a schedule: fix the most used paths, and solve again.

The LP only proposes prices. A node's bound is the Lagrangian bound of `lagrangian` at the best of them, which
holds in every round and however inexact the LP is. Costs are whole numbers, so a node is closed once its
bound is above the *cutoff*, the best schedule's cost, less 1. The *gap* is the cutoff less the node's bound.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.tree.lagrangian import prove_below_best, safe_bound
from milp_sched.solvers.tree.master import PackedPaths, clear, optimise, outside_box, pack, set_box
from milp_sched.solvers.tree.pricer import Pricer
from milp_sched.solvers.tree.rules import Rule, Split, candidate_splits, dive_rules, strongest_split
from milp_sched.solvers.tree.search import Tree
from milp_sched.solvers.tree.visits import Visits, visits_of

COST_RESOLUTION = 1e-12
"""The share of a cost that the LP cannot resolve. A smaller gap ends a node, but stays in the bound."""


@dataclass(frozen=True)
class ColumnGenerationParams:
    """Sets the effort of the column generation at a node, and says when it ends."""

    most_rounds: int = 5_000
    """The most rounds of solving and pricing."""
    rounds_per_schedule: int = 40
    """The LP's solution is rounded to a schedule once in so many rounds."""
    base_pivots: int = 100
    """The most pivots in a round, besides those for each job."""
    pivots_per_job: int = 20
    """How many more pivots a round may make for each job."""
    absolute_tolerance: float = 1e-4
    """The simplex's tolerance on reduced costs."""
    relative_tolerance: float = 1e-13
    """This share of the cutoff is added to that tolerance."""
    converged_gap_share: float = 0.03
    """The LP has converged in its box once its objective is within this share of the gap from the bound."""
    binding_amount: float = 1e-5
    """The box binds if the LP's shortage and excess are more than this for each job."""
    box_growth: float = 2
    """Multiplies the width of a box that binds when the LP has converged."""
    hopeless_gap_share: float = 0.5
    """A converged LP that is this share of the gap below the cutoff cannot close the node, which is split."""


@dataclass(frozen=True)
class TighteningParams:
    """Limits how often the pricer tightens the root's relaxed paths."""

    most_rounds: int = 30
    """The most times that the root's LP is solved."""
    least_gain: float = 0.003
    """A round is poor if it raises the bound by no more than this share of the gap."""
    poor_round_divisor: int = 4
    """A poor round divides the number of rounds that are left by this."""


@dataclass(frozen=True)
class TreeParams:
    """Sets what a node hands to its children, and limits the tree's memory."""

    inherited_paths_per_row: int = 2
    """How many of a node's paths start the next LP, for each job and each kind."""
    trial_box_width: float = 3
    """The half-width of the box during strong branching, as a multiple of the gap for each job."""
    trial_box_pivots: int = 200
    """The most pivots that adapt the LP to that box."""
    most_bytes: int = 600_000_000
    """The search ends when the open nodes take this much memory."""
    node_overhead_bytes: int = 1_000
    """What a node is taken to need besides its arrays."""


@dataclass(frozen=True)
class DiveParams:
    """Says when the tree dives for schedules, and how fast a dive fixes paths."""

    least_jobs: int = 150
    """From this many jobs, a dive follows each node below the root."""
    sure_amount: float = 0.7
    """Besides the most used path, a step fixes all those of which the LP uses at least this much."""
    search_from_share: float = 0.7
    """Once this share of the jobs is fixed, a short search starts from each step's solution."""


COLUMN_GENERATION = ColumnGenerationParams()
TIGHTENING = TighteningParams()
TREE = TreeParams()
DIVES = DiveParams()


class Improver(Protocol):
    """One thread's primal heuristic. It offers what it finds to the run."""

    def __call__(self, plan: Any, /, gently: bool = False) -> object:
        """Make a short search from a rounded LP solution, or from where it likes if `plan` is None.

        `gently` marks a solution of which a dive has fixed most, and which a wide search would spoil.
        """


class Node(NamedTuple):
    """The schedules that lie in the pricer's `region` and obey `rules`."""

    bound: float
    """A lower bound on those of them that beat the best schedule so far."""
    region: Any
    prices: Floats
    """The parent's best prices, which are the first centre of the box."""
    paths: PackedPaths
    """The paths that the LP starts from."""
    rules: Sequence[Rule] = ()
    """What the node adds to its parent's rules, which are already in the region. Only the root has none."""


def branch_and_price(
    run: Run,
    make_pricer: Callable[[], Pricer],
    prices: Floats,
    paths: Iterable[tuple[int, Sequence[int]]],
    improver: Callable[[int], Improver] | None = None,
    offer: Callable[[Any], object] | None = None,
) -> None:
    """Search on all the run's threads, until the run is done, no node is left or the memory is used up.

    Args:
        run: A run that has a schedule. Its ledger receives bounds and schedules.
        make_pricer: Makes a pricer, whose region is the whole problem. Each thread gets its own.
        prices: By job, the dual price to start from.
        paths: Paths to start from, such as the best schedule's, each as its kind and its jobs.
        improver: Makes the primal heuristic of the thread with a given number, or is None for no heuristic.
        offer: Takes the pricer's plans, where they are not in the form that `run.offer` takes.
    """
    jobs = len(prices)
    packed = np.array([row for kind, path in paths for row in (*path, jobs + kind)], dtype=np.uint16)
    first_pricer = make_pricer()
    root = Node(float(run.bound_steps()), first_pricer.region(), prices, packed)
    tree = Tree(root, root.bound, on_bound=partial(prove_below_best, run), size=_bytes_of)

    def work(thread: int) -> None:
        improve = improver(thread) if improver else None
        pricer = first_pricer if thread == 0 else make_pricer()
        solver = NodeSolver(run, pricer, tree.raise_bound, improve, offer or run.offer)
        when_idle = partial(improve, None) if improve else None
        tree.work(solver.solve, until=lambda: run.done or tree.bytes >= TREE.most_bytes, idle=when_idle)

    run.on_every_thread(work)
    if tree.exhausted:
        run.ledger.end_at_resolution()


def _bytes_of(node: Node) -> int:
    return TREE.node_overhead_bytes + node.region.nbytes + node.prices.nbytes + node.paths.nbytes


class NodeSolver:
    """Solves nodes on one thread.

    Args:
        run: The run.
        pricer: The thread's pricer.
        on_bound: Is told each better bound of the node at hand.
        improve: The thread's primal heuristic, or None.
        offer: Takes the pricer's plans.

    Attributes:
        bound: The bound of the node at hand.
        prices: The best prices of the last column generation.
        values: By kind, the least value of a path at those prices.
        cutoff: The best schedule's cost, as it was last read.
    """

    def __init__(
        self,
        run: Run,
        pricer: Pricer,
        on_bound: Callable[[float], object],
        improve: Improver | None,
        offer: Callable[[Any], object],
    ) -> None:
        self.run = run
        self.pricer = pricer
        self.on_bound = on_bound
        self.improve = improve
        self.offer = offer
        self.master = pricer.master
        self.shape = (len(pricer.machines), pricer.master.jobs)
        self.bound = 0.0
        self.prices = np.zeros(pricer.master.jobs)
        self.values = np.zeros(len(pricer.machines))
        self.cutoff = 0.0

    @property
    def _is_closed(self) -> bool:
        """Whether the node holds no better schedule, as far as floats can tell."""
        return self.bound > self.cutoff - max(1, COST_RESOLUTION * self.cutoff)

    @property
    def _should_stop(self) -> bool:
        return self._is_closed or self.run.done

    @property
    def _gap(self) -> float:
        return max(self.cutoff - self.bound, 1.0)

    @property
    def _tolerance(self) -> float:
        return COLUMN_GENERATION.absolute_tolerance + COLUMN_GENERATION.relative_tolerance * self.cutoff

    def solve(self, node: Node) -> tuple[float, list[Node]]:
        """Take the module's steps for a node, and return its bound and its children."""
        self.run.count("nodes")
        self._enter(node)
        is_root = not node.rules
        if is_root and not self._is_closed:
            self.prices = self.pricer.prepare(self.run, self.prices, partial(self._round, is_integral=False))
            self.bound = max(self.bound, self.run.bound_steps())

        paths = node.paths
        rounds_left = TIGHTENING.most_rounds if is_root else 0
        while not self._should_stop:
            bound_before = self.bound
            self._generate_columns(paths)
            if self._should_stop:
                break
            visits = self._visits()
            splits = candidate_splits(self.shape, visits, self.pricer.costs(visits))
            self._round(visits, is_integral=not splits)
            if self._is_closed or not splits:
                break

            self.pricer.narrow(self.prices, self.values, self.cutoff)
            paths = self._best_paths()
            if self.bound > bound_before + TIGHTENING.least_gain * self._gap:
                rounds_left -= 1
            else:
                rounds_left //= TIGHTENING.poor_round_divisor
            # The pricer tightens its paths at every node, but only the root is solved again for it.
            if self.pricer.tighten(visits) and rounds_left > 0:
                continue

            if self._solve_outright():
                break
            bound = self.bound
            children = self._children(splits, paths)
            if not is_root and self.improve and self.master.jobs >= DIVES.least_jobs:
                self._dive(visits, paths)
            return bound, children
        return self.bound, []

    def _enter(self, node: Node) -> None:
        self.bound = node.bound
        self.prices = node.prices
        self.values = np.full_like(self.values, -np.inf)
        self.cutoff = float(self.run.best_steps())
        if not self.pricer.enter(node.region, node.rules, self.prices, self.cutoff):
            self.bound = np.inf

    def _generate_columns(self, paths: PackedPaths, is_dive: bool = False) -> None:
        """Raise the bound by the boxstep method, from an LP with these paths.

        The box follows the best prices, and grows when the LP has converged but the box still binds. A dive's
        bounds hold only for what it has fixed, so the tree is not told of them.
        """
        params = COLUMN_GENERATION
        master = self.master
        jobs = master.jobs
        clear(master)
        self.pricer.load(paths)
        half_width = self._gap / jobs
        values = np.zeros_like(self.values)
        best_bound = -np.inf
        rounds = 0
        while rounds < params.most_rounds and not self._should_stop:
            rounds += 1
            set_box(master, self.prices - half_width, self.prices + half_width)
            pivots = params.base_pivots + params.pivots_per_job * jobs
            objective, _ = optimise(master, self._tolerance, pivots)
            can_improve = self.pricer.price(self._tolerance, values)
            prices = master.bases.dual[0, :jobs].copy()
            bound = safe_bound(self.pricer.machines, prices, values, self.cutoff)
            if bound > best_bound:
                best_bound = bound
                self.prices = prices
                self.values = values.copy()
                self.bound = max(self.bound, bound)
                if not is_dive:
                    self.on_bound(self.bound)

            if rounds % params.rounds_per_schedule == 0:
                gap_before = self._gap
                self._round(self._visits(), is_integral=False)
                half_width *= self._gap / gap_before

            has_converged = not can_improve or objective - best_bound < params.converged_gap_share * self._gap
            if not has_converged:
                continue
            is_hopeless = objective < self.cutoff - params.hopeless_gap_share * self._gap
            if outside_box(master) > params.binding_amount * jobs:
                half_width *= params.box_growth
            elif not can_improve or (is_hopeless and self._is_fractional()):
                break
        self.run.count("pricing_rounds", rounds)

    def _solve_outright(self) -> bool:
        """Let the pricer try all the node's schedules, and return whether that settled the node."""
        bound, best = self.pricer.finish(self.run, self.prices, self.cutoff)
        self.bound = max(self.bound, bound)
        if best is not None:
            self._round(best, is_integral=True)
        return self._is_closed or best is not None

    def _children(self, splits: list[Split], paths: PackedPaths) -> list[Node]:
        """Return the two children of the strongest split. A wider box lets the trials move the prices."""
        half_width = TREE.trial_box_width * self._gap / self.master.jobs
        set_box(self.master, self.prices - half_width, self.prices + half_width)
        optimise(self.master, self._tolerance, TREE.trial_box_pivots)
        split = strongest_split(self.master, self.pricer.starts, splits, self._tolerance, penalty=self._gap)
        region = self.pricer.region()
        return [Node(self.bound, region, self.prices, paths, rules=[rule]) for rule in reversed(split)]

    def _dive(self, visits: Visits, paths: PackedPaths) -> None:
        """Fix the LP's most used paths, a few at a time. This finds schedules, and proves nothing.

        The last paths often repeat jobs and cannot be fixed, so the heuristic completes each late step.
        """
        self.run.count("dives")
        is_fixed = np.zeros(self.master.jobs, dtype=bool)
        while not self._should_stop and (rules := dive_rules(visits, is_fixed, DIVES.sure_amount)):
            self._enter(Node(self.bound, self.pricer.region(), self.prices, paths, rules))
            self._generate_columns(paths, is_dive=True)
            if self._is_closed:
                return
            visits = self._visits()
            paths = self._best_paths()
            if not self._is_fractional():
                self._round(visits, is_integral=True)
            elif is_fixed.mean() >= DIVES.search_from_share:
                self._round(visits, is_integral=False, gently=True)

    def _round(self, visits: Visits, is_integral: bool, gently: bool = False) -> None:
        """Round an LP solution to a schedule, and let the heuristic improve it if it was fractional."""
        plan = self.pricer.to_plan(visits)
        if is_integral or self.improve is None:
            self.offer(plan)
        else:
            self.improve(plan, gently=gently)
        self.cutoff = float(self.run.best_steps())

    def _visits(self) -> Visits:
        return visits_of(self.master, self.pricer.starts)

    def _best_paths(self) -> PackedPaths:
        return pack(self.master, most=TREE.inherited_paths_per_row * len(self.master.bases.right_side))

    def _is_fractional(self) -> bool:
        """Return whether the LP's solution gives some job more than one kind or start."""
        visits = self._visits()
        return bool(candidate_splits(self.shape, visits, cost=np.zeros_like(visits.amount)))
