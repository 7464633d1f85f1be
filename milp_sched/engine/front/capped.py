"""Minimise the free axis of a front under a cap on the other: the subproblem of one gap.

There are three ways to state the cap, and `solver_for` takes the first that applies.

- A cap on a shop's makespan or largest lateness is a deadline for each job. That is a plain shop, for which
  we have both searches and proofs.
- For any other measure of a shop, the axes are two levels of its objective, and the first has the cap.
- For the other problems the cap is a row in the Pyomo model, as a user would add it.

Every schedule that is met on the way goes to the archive, whether or not it is within the cap.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from milp_sched.engine.front.archive import Archive, Limit, Point
from milp_sched.engine.methods import get_catalogue, search_plain
from milp_sched.errors import ModelTooLargeError
from milp_sched.problems.base import Verdict
from milp_sched.run import Ledger, Run, constructed
from milp_sched.run.levels import LevelLedger


@dataclass(frozen=True)
class CappedParams:
    """Says which proofs are used."""

    most_tiny_jobs: int = 8
    """A shop of so many jobs goes to CP-SAT alone, which needs no compiling."""
    small_nonzeros: int = 60_000
    """A Pyomo model of this size is used at any time limit."""
    nonzeros_per_second: int = 3_000
    """A larger one needs a second of the time limit for each so many, as each step compiles it."""


PARAMS = CappedParams()
CAP_MARGIN = 1e-13
"""A cap in a model is raised by this share of itself, so that no rounding of a float can lower it."""


class Collector(Ledger):
    """The ledger of one step. It hands each valid schedule to the archive too.

    Attributes:
        gains: How many of those the archive has kept.
    """

    def __init__(self, instance: Any, archive: Archive, start: Point | None) -> None:
        super().__init__(instance)
        self.gains = 0
        self._archive = archive
        self._last: Any = None
        self._has_begun = False
        if start is not None:
            self.offer(self.problem.to_plan(instance, start.rows))
        self._has_begun = True

    def consider(self, plan: Any, verdict: Verdict, ties: bool, rough: bool) -> bool:
        if self._has_begun and not verdict.violations and verdict.rows != self._last:
            self.gains += self._archive.offer(verdict.rows)
        self._last = verdict.rows
        return super().consider(plan, verdict, ties, rough)

    @property
    def least(self) -> Limit:
        """What is proven of the objective, as an axis that is minimised."""
        if self.infeasible:
            return math.inf
        return -math.inf if self.bound is None else -self.bound if self.problem.maximize else self.bound


def prove_plain(run: Run) -> None:
    """Search and bound the plain instance of the run's ledger."""
    from milp_sched.solvers.shop import cp

    catalogue = get_catalogue(run.instance.problem)
    catalogue.bounds["quick"].perform(run)
    if run.best is None and (plan := run.once(constructed)) is not None:
        run.offer(plan)
    if run.instance.problem == "shop" and len(run.instance.jobs) <= PARAMS.most_tiny_jobs and cp.suits(run):
        catalogue.methods["cp"].perform(run)
    else:
        catalogue.bounds["auto"].perform(run)


class CappedSolver(Protocol):
    """One thread's way to work on gaps. Both methods start from a point within the cap."""

    runs_on_many_threads: bool
    """Whether other threads may use solvers of this kind at the same time."""

    def improve(self, run: Run, cap: Fraction, start: Point) -> int:
        """Search for a while, and return how many schedules the archive has kept."""

    def prove(self, run: Run, cap: Fraction, start: Point) -> int:
        """Do the same with a proof, and record the bound in the archive."""


def solver_for(archive: Archive, seconds: float) -> CappedSolver:
    """Return a new solver for the gaps of a front that has so many seconds left."""
    if archive.plane.has_deadlines:
        return _ByDeadlines(archive)
    return _ByLevels(archive) if archive.plane.problem.name == "shop" else _ByModel(archive, seconds)


class _ByDeadlines:
    runs_on_many_threads = True

    def __init__(self, archive: Archive) -> None:
        self.archive = archive

    def improve(self, run: Run, cap: Fraction, start: Point) -> int:
        ledger = self._ledger(cap, start)
        search_plain(run.phase(ledger=ledger), effort=3)
        return ledger.gains

    def prove(self, run: Run, cap: Fraction, start: Point) -> int:
        ledger = self._ledger(cap, start)
        prove_plain(run.phase(ledger=ledger))
        self.archive.prove_free(cap, ledger.least)
        return ledger.gains

    def _ledger(self, cap: Fraction, start: Point) -> Collector:
        return Collector(self.archive.plane.reweighted(0, 1, cap), self.archive, start)


class _ByLevels:
    runs_on_many_threads = True

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.shop = archive.plane.in_levels()

    def improve(self, run: Run, cap: Fraction, start: Point) -> int:
        from milp_sched.solvers.shop.neighbourhoods import improve_windows

        collector, level = self._ledgers(cap, start)
        improve_windows(run.phase(ledger=level))
        return collector.gains

    def prove(self, run: Run, cap: Fraction, start: Point) -> int:
        from milp_sched.solvers.shop.exact import prove
        from milp_sched.solvers.shop.quick import quick_bound

        collector, level = self._ledgers(cap, start)
        quick_bound(run.phase(ledger=level))
        prove(run.phase(ledger=level), patient=False)
        if level.bound is not None:
            self.archive.prove_free(cap, level.bound)
        return collector.gains

    def _ledgers(self, cap: Fraction, start: Point) -> tuple[Collector, Ledger]:
        collector = Collector(self.shop, self.archive, start)
        level = LevelLedger(collector, level=1, step=self.archive.plane.steps[1])
        level.caps = (cap,)
        return collector, level


class _ByModel:
    """The model is that of the free axis. The objective of the capped axis's model becomes its cap."""

    runs_on_many_threads = False  # Pyomo has global state

    def __init__(self, archive: Archive, seconds: float) -> None:
        self.archive = archive
        self._most_nonzeros = max(PARAMS.small_nonzeros, PARAMS.nonzeros_per_second * seconds)
        self._model: Any = None
        self._capped: Any = None

    def improve(self, run: Run, cap: Fraction, start: Point) -> int:
        return self._solve(run, cap, start, with_proof=False)

    def prove(self, run: Run, cap: Fraction, start: Point) -> int:
        return self._solve(run, cap, start, with_proof=True)

    def _solve(self, run: Run, cap: Fraction, start: Point, with_proof: bool) -> int:
        import pyomo.environ as pyo

        from milp_sched.engine.changed import Steps
        from milp_sched.solvers.backends.milp import obstacle_to_cpsat
        from milp_sched.solvers.backends.scaling import to_whole
        from milp_sched.solvers.formulations.changed import solve_changed
        from milp_sched.solvers.formulations.variant import opened

        plane = self.archive.plane
        model = self._model = self._model or self._build()
        model.del_component("cap")
        limit = float(cap + plane.steps[0] / 2)
        model.cap = pyo.Constraint(expr=self._capped <= limit + CAP_MARGIN * abs(limit))
        ledger = Collector(plane.instances[1], self.archive, start=None)
        run = run.phase(ledger=ledger)
        with opened(run, model, objective=None, separate=None) as variant:
            steps = Steps(run, variant)
            steps.add_start(run, plane.problem.to_plan(run.instance, start.rows))
            if not with_proof:
                steps.improve(run)
            elif (matrix := steps.bridge.matrix) is not None and variant.step is not None:
                # Where the LP bounds little, CP-SAT's propagation does more.
                by_cpsat = variant.formulation.lp == "weak" and not obstacle_to_cpsat(to_whole(matrix).matrix)
                solve_changed(run.phase(solver="cpsat" if by_cpsat else "highs"), variant)
                self.archive.prove_free(cap, ledger.least)
        return ledger.gains

    def _build(self) -> Any:
        """Build the model, and the capped axis in its variables."""
        from pyomo.repn import generate_standard_repn

        from milp_sched.solvers.formulations.objectives import the_objective
        from milp_sched.solvers.formulations.origin import build_for_user

        plane = self.archive.plane
        formulation = next(iter(get_catalogue(plane.problem.name).models.values())).load()
        if formulation.size(plane.instance) > self._most_nonzeros:
            raise ModelTooLargeError("the model is too large to solve for each gap")
        model = build_for_user(formulation, plane.instances[1])
        twin = formulation.build(plane.instances[0], None)
        form = generate_standard_repn(the_objective(twin).expr)
        terms = (
            factor * model.component(own.parent_component().name)[own.index()]
            for own, factor in zip(form.linear_vars, form.linear_coefs)
        )
        self._capped = plane.sign * (form.constant + sum(terms))
        return model
