"""Fix and optimise (Helber and Sahling, 2010): repair and improve a schedule within a changed model.

Each step frees a few jobs, holds the others (`neighbourhoods.py`), and gives a solver the small MILP that is
left, from the present solution. That MILP has all of the user's rows and variables, so the method needs to
know nothing of what they mean. Each kind of neighbourhood has its own size, which grows while its MILPs are
solved in time and shrinks when they are not.

While the present solution breaks rows, those are made elastic (`elastic.py`), and the free jobs are those
that the rows are about. The first step frees no job, and so only fills in times and the user's variables.

Where the user has rules on machines, some steps instead run the problem's own search on a restriction of the
instance (`restrictions.py`). Each kind of step gets time in proportion to how often it has lately gained.

Most moves leave a makespan as it is. So where a model gives the work of its decisions, a step also charges
for that, at a rate drawn at random, and may then give up a little of the objective.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.changed.elastic import Breaches, breaches_of, elastic
from milp_sched.heuristics.changed.neighbourhoods import (
    NONE,
    Columns,
    Kind,
    Neighbourhood,
    columns_of,
    draw,
    held_columns,
    places_of,
)
from milp_sched.heuristics.changed.restrictions import MachineRules, machine_rules, restricted
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Ledger, Run, clock
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.unproven import search_matrix
from milp_sched.solvers.formulations.variant import Solution, Variant


@dataclass(frozen=True)
class FixAndOptimiseParams:
    """Sizes the steps."""

    first_size: int = 5
    """How many jobs are free at first."""
    growth: float = 1.3
    """The factor on a size after a step that was solved in half of its time."""
    shrinkage: float = 0.7
    """The factor after a step that ran out of time."""
    step_seconds: float = 0.5
    """The time for one step."""
    seconds_per_million: float = 3.0
    """What is added to that for each million nonzeros of the whole model."""
    longer_after: int = 20
    """Each so many steps in a row without a gain add that time once more."""
    work_rates: tuple[float, ...] = (0.02, 0.3, 1.5)
    """The charges on the mean work of a lane, of which each step takes one."""
    most_loss: float = 0.02
    """With such a charge, the share by which a step's objective may be worse than the best."""
    penalty_growth: float = 3.0
    """The factor on the penalty for broken rows, after a step that mends nothing."""
    most_penalty: float = 1e4
    """The highest such penalty, as a multiple of the objective."""
    gain_credit: float = 2.0
    """What a gain adds to the weight of its kind of step, which is 1 to begin with."""
    credit_decay: float = 0.7
    """The factor on that credit at each further step of the kind."""
    search_weight: float = 4.0
    """The factor on the weight of the restricted search."""
    search_share: float = 0.15
    """The most of the time left that one such search takes."""
    most_samples: int = 12
    """How many more plain schedules are tried before a repair, within that share too."""
    cut_rounds: int = 4
    """How often a step is solved again because lazy cuts refused its solution."""


PARAMS = FixAndOptimiseParams()
RESTRICTED = "restricted"
"""The kind of step that is no neighbourhood of the MILP."""


class Structure(NamedTuple):
    """What the walks know of a compiled model."""

    bridge: Bridge
    columns: Columns
    rules: MachineRules | None
    search: Callable[[Run, int], object]
    """Runs the problem's own search on a run's plain instance, with a factor on its usual effort."""


def structure_of(variant: Variant, bridge: Bridge, search: Callable[[Run, int], object]) -> Structure:
    """Label a model's columns, and find its rules on machines."""
    return Structure(bridge, columns_of(variant, bridge), machine_rules(variant, bridge), search)


class Search:
    """One thread's walk from solution to solution.

    Attributes:
        current: The present solution. It is a valid schedule, but may break rows of the changed model.
        is_feasible: Whether the variant has accepted it.
        has_solved_all: Whether a step with every job free has found nothing better.
    """

    def __init__(
        self,
        variant: Variant,
        structure: Structure,
        start: Solution,
        is_feasible: bool,
        seed: tuple[int, int],
    ) -> None:
        self.variant = variant
        self.structure = structure
        self.columns = columns = structure.columns
        self.current = start
        self.is_feasible = is_feasible
        self.has_solved_all = False
        self.rng = np.random.default_rng(seed)
        self._jobs = len(variant.instance.jobs)
        self._lanes = len(np.setdiff1d(columns.lane, [NONE]))
        kinds = [kind for kind in Kind if kind is not Kind.LANES or self._lanes > 2]
        self._sizes = dict.fromkeys(kinds, float(PARAMS.first_size))
        self._spent: dict[str, float] = dict.fromkeys([RESTRICTED, *kinds] if structure.rules else kinds, 0.0)
        """By kind of step, its seconds so far, each divided by the kind's weight at the time."""
        self._credit = dict.fromkeys(self._spent, 0.0)
        self._penalty = 1.0
        self._best_seen = variant.best

    def complete(self, run: Run) -> None:
        """Make the step that frees no job."""
        self._move_to(self.current.x)
        if not self.is_feasible or self.variant.objective:
            self._penalty = PARAMS.most_penalty
            self._step(run, Neighbourhood(np.zeros(self._jobs, dtype=bool)))
            self._penalty = 1.0

    def repair(self, run: Run, patience: float) -> None:
        """Walk until the present solution breaks no row.

        Each broken row is dear to mend, and good schedules differ in how many they break. So unless
        restrictions can do better, a few more of them are tried first.
        """
        sampling = run.phase(PARAMS.search_share * run.remaining)
        for _ in range(0 if self.structure.rules else PARAMS.most_samples):
            if not (sampling.done or self.is_feasible or self.variant.needs_refit):
                self._try_search(sampling, Ledger(self.variant.instance), effort=1)
        self._walk(run, patience, is_repair=True)

    def improve(self, run: Run, patience: float) -> None:
        """Walk on from a solution that breaks no row."""
        self._walk(run, patience, is_repair=False)

    def _walk(self, run: Run, patience: float, is_repair: bool) -> None:
        """Make steps until the run is done, or `patience` steps in a row gain nothing.

        It also ends once a step has solved the whole model, or the model has to be fitted to new cuts.
        """
        variant = self.variant
        idle = 0
        while not (run.done or variant.needs_refit or idle >= patience or (is_repair and self.is_feasible)):
            self._follow_best()
            kind = min(self._spent, key=self._spent.__getitem__)
            patient = 1 + idle // PARAMS.longer_after
            best = variant.best
            violation = self._violation()
            began = clock.now()
            if kind == RESTRICTED and (rules := self.structure.rules):
                self._search_restricted(run.phase(PARAMS.search_share * run.remaining), rules, effort=patient)
                is_exhausted = False
            else:
                is_exhausted = self._optimise(run, Kind(kind), patient)
            has_mended = self._violation() < violation
            has_gained = has_mended or (variant.best is not best and variant.best is self.current)
            idle = 0 if has_mended or variant.best is not best else idle + 1
            if not self.is_feasible and not has_mended:
                self._penalty = min(PARAMS.most_penalty, self._penalty * PARAMS.penalty_growth)
            self._credit[kind] = PARAMS.credit_decay * self._credit[kind] + (
                PARAMS.gain_credit if has_gained else 0
            )
            weight = (1 + self._credit[kind]) * (PARAMS.search_weight if kind == RESTRICTED else 1)
            self._spent[kind] += (clock.now() - began) / weight
            run.count("fix_and_optimise_steps")
            if is_exhausted and not has_gained and (self.is_feasible or self._penalty == PARAMS.most_penalty):
                self.has_solved_all = True
                return

    def _optimise(self, run: Run, kind: Kind, patient: int) -> bool:
        """Make one step of a kind, and adapt its size. Return whether it solved the whole model."""
        size = min(self._jobs, round(self._sizes[kind]))
        places = places_of(self.variant.instance, self.current)
        suspects = self._suspects(breaches_of(self._matrix, self.current.x))
        chosen = draw(kind, size, places, suspects, self.columns, self.rng)
        seconds = patient * (PARAMS.step_seconds + PARAMS.seconds_per_million * self._matrix.rows.nnz / 1e6)
        phase = run.phase(seconds)
        is_solved = self._step(phase, chosen)
        if not is_solved:
            self._sizes[kind] = max(1.0, size * PARAMS.shrinkage)
        elif phase.remaining > seconds / 2:
            self._sizes[kind] *= PARAMS.growth
        return is_solved and size == self._jobs

    def _search_restricted(self, run: Run, rules: MachineRules, effort: int) -> None:
        """Search a restriction of the instance, from the present schedule if that is within it."""
        instance = self.variant.instance
        problem = run.ledger.problem
        lane = places_of(instance, self.current).lane
        machine = np.where(lane == NONE, NONE, lane % len(instance.machines))
        narrow = restricted(run.phase(PARAMS.step_seconds), rules, machine, self.rng)
        if narrow is not None:
            ledger = Ledger(narrow)
            if not (present := problem.check(narrow, self.current.verdict.rows)).violations:
                ledger.offer(problem.to_plan(narrow, present.rows))
            self._try_search(run, ledger, effort)

    def _try_search(self, run: Run, ledger: Ledger, effort: int) -> None:
        """Search the ledger's instance. Move to its schedule if that breaks less, or as little and gains."""
        variant = self.variant
        self.structure.search(run.phase(ledger=ledger, threads=1, seed=int(self.rng.integers(2**31))), effort)
        if ledger.best is None or run.ledger.closed:
            return
        sign = -1 if self._matrix.maximize else 1
        best = run.ledger.objective
        if self.is_feasible and not variant.objective and sign * (ledger.best.objective - (best or 0)) > 0:
            return
        bridge = self.current.bridge
        plan = ledger.problem.to_plan(variant.instance, ledger.best.verdict.rows)
        proposed = variant.schedule_of(bridge, variant.written(bridge, plan))
        if proposed is None:
            return
        before = self.current, self.is_feasible
        standing = self._violation(), sign * self._matrix.value(self.current.x)
        self.current = proposed
        self.is_feasible = False
        self.complete(run.phase(PARAMS.step_seconds))
        if (self._violation(), sign * self._matrix.value(self.current.x)) > standing:
            self.current, self.is_feasible = before

    def _violation(self) -> tuple[bool, int, float]:
        """Return whether the present solution is refused, how many rows it breaks, and by how much in all."""
        if self.is_feasible:
            return False, 0, 0.0
        excess = breaches_of(self._matrix, self.current.x).excess
        return True, len(excess), float(np.abs(excess).sum())

    @property
    def _matrix(self) -> Matrix:
        """The model with all lazy cuts so far."""
        assert self.current.bridge.matrix is not None
        return self.current.bridge.matrix

    def _follow_best(self) -> None:
        """Go on from the best solution if that is new, since another thread may have found it."""
        best = self.variant.best
        if best is not self._best_seen and best is not None and best.bridge is self.current.bridge:
            self.current = self._best_seen = best
            self.is_feasible = True

    def _suspects(self, breaches: Breaches) -> Ints:
        """Return the jobs that one broken row is about, by its columns that are not 0 if it has such."""
        if not len(breaches.rows):
            return np.zeros(0, dtype=np.int64)
        columns = breaches.matrix.rows[[self.rng.choice(breaches.rows)]].indices
        columns = columns[self.columns.about[columns] != NONE]
        in_use = columns[self.current.x[columns] != 0]
        is_too_low = not len(in_use) or self.rng.random() < 0.25
        return np.unique(self.columns.about[columns if is_too_low else in_use])

    def _step(self, run: Run, neighbourhood: Neighbourhood) -> bool:
        """Move to the best solution in a neighbourhood. Return whether its MILP was solved in time."""
        places = places_of(self.variant.instance, self.current)
        held = held_columns(neighbourhood, places, self.columns, self.current.x)
        # Where the LP bounds little, CP-SAT's propagation does more. With no free job, an LP is all there is.
        by_cpsat = self.variant.formulation.lp == "weak" and bool(neighbourhood.free.any())
        is_solved = False
        for _ in range(PARAMS.cut_rounds):
            cuts_before = len(self.variant.cuts.added)
            matrix, start = self._program()
            fixed = np.append(held, np.zeros(len(start) - len(held), dtype=bool))
            x = start.copy()
            x[~fixed], is_solved = search_matrix(
                matrix.with_fixed(fixed, start), run, start[~fixed], by_cpsat
            )
            x = np.where(matrix.integer, np.rint(x), x)[: len(held)]
            is_new = not (self.is_feasible and np.allclose(x, self.current.x, rtol=0, atol=1e-5))
            if not is_new or self._move_to(x) or len(self.variant.cuts.added) == cuts_before or run.done:
                break
        return is_solved

    def _program(self) -> tuple[Matrix, Floats]:
        """Return the minimisation of the next step, over all columns, and the present point in it."""
        matrix = self._matrix
        x = self.current.x
        sign = -1 if matrix.maximize else 1
        cost = sign * matrix.cost
        size = 1 + abs(matrix.value(x))
        has_work = self.columns.work.any() and not self.variant.objective
        guide = self.rng.choice(PARAMS.work_rates) / self._lanes * self.columns.work if has_work else 0
        if self.is_feasible:
            # As a row, the limit on the objective lets presolve tighten the big-M rows.
            best = float(self.variant.run.ledger.objective or 0) - matrix.offset
            most = max(float(cost @ x), best + PARAMS.most_loss * size if has_work else -math.inf)
            matrix = matrix.with_rows(cost[None], -np.inf, most + 1e-6 * size)
        breaches = breaches_of(matrix, x)
        start = np.append(x, np.ones(len(breaches.rows)))
        return elastic(breaches, cost + guide, math.ceil(self._penalty * size)), start

    def _move_to(self, x: Floats) -> bool:
        """Make `x` the present solution if the variant accepts it, or as a step of the repair."""
        bridge = self.current.bridge
        accepted = self.variant.offer(bridge, x, rough=True)
        if accepted is not None:
            self.is_feasible = True
        elif not self.is_feasible:
            accepted = self.variant.schedule_of(bridge, x)
        self.current = accepted or self.current
        return accepted is not None
