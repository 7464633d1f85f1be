"""Reduced-cost fixing (Crowder, Johnson and Padberg, 1983) for the batch programs, and the MILP on the rest.

An *option* is a job with its mode, start and setup, and is a binary variable of a program in `programs.py`.
By weak duality, for any duals of the program's LP, a schedule that uses an option has

    profit <= the dual bound + the option's reduced cost, where that is negative

An option for which this is less than the best profit so far can be left out. `solve_pruned` takes such bounds
on the options, from the LP or from `paths.py`, and solves the MILP over the options that remain. If those are
many, it first solves a *core* of the most promising, since a better schedule rules out more.

A MILP without some options bounds only the schedules that avoid them. So the bound that is proven is the
greater of its own and those of the options left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import Options, Tables, pick_of
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.backends.trust import dual_bound, succeeded
from milp_sched.solvers.batch.programs import Program

LARGEST_COST = 1e6
"""The LP's profits are scaled down to at most this, for HiGHS's sake."""


@dataclass(frozen=True)
class CoreParams:
    """Sets the first MILP, over the most promising options."""

    options: int = 2_500
    """The size of the core. It is solved only where there are more than twice as many options."""
    time_share: float = 0.25
    """The most of the remaining time that it gets."""
    most_seconds: float = 60
    """The most seconds that it gets, however long the run is."""


CORE = CoreParams()


def solve_lp(run: Run, program: Program) -> Floats | None:
    """Solve a program's LP relaxation, and prove its bound.

    Args:
        run: Gives the time, and receives the bound.
        program: A program over all options that a schedule may use.

    Returns:
        The duals, or None if the run ends first or the solver fails.
    """
    matrix = program.matrix.relaxed()
    upper = matrix.upper.copy()
    upper[: len(program.options.job)] = np.inf  # The jobs' rows imply these bounds, and so get their duals.
    scale = max(1.0, float(np.abs(matrix.cost).max(initial=0)) / LARGEST_COST)
    lp = replace(matrix, cost=matrix.cost / scale, upper=upper)
    solver = LiveHighs(lp, options={"presolve": "off", "solver": "ipm"})
    answer = solver.solve(run.remaining, lambda: run.done)
    if not succeeded(run, answer) or answer.duals is None:
        return None
    duals = answer.duals * scale
    run.prove_steps(dual_bound(program.matrix, duals)[0])
    return duals


def option_bounds(program: Program, duals: Floats) -> Floats:
    """Return for each option the most profit of a solution that uses it, in steps of the objective.

    This holds for any duals, so it does not rest on the solver's tolerances.
    """
    bound, reduced_costs = dual_bound(program.matrix, duals)
    return bound + np.minimum(reduced_costs[: len(program.options.job)], 0)


def best_profit(run: Run, default: float = -math.inf) -> float:
    """Return the profit of the best schedule in steps of the objective, or `default` if there is none."""
    best = run.best
    return default if best is None else float(best.objective / run.ledger.step)


def solve_pruned(
    run: Run, tables: Tables, build: Callable[[Options], Program], options: Options, bounds: Floats
) -> Plan | None:
    """Solve a program over the core, and then over all options that could match the best schedule.

    Args:
        run: Gives the time, and receives the bounds and the valid schedules.
        tables: An instance without predecessors, or one whose jobs run one at a time.
        build: Builds the program on some options.
        options: All options.
        bounds: For each, an upper bound on the profit of a schedule that uses it.

    Returns:
        An optimum of the program, which may hold forbidden sequences, or None if none was proven.
    """
    if len(bounds) > 2 * CORE.options:
        threshold = float(np.sort(bounds)[-CORE.options])
        if threshold > best_profit(run, default=0):
            phase = run.phase(min(CORE.time_share * run.remaining, CORE.most_seconds))
            _solve_above(phase, tables, build, options, bounds, threshold)
    return _solve_above(run, tables, build, options, bounds, best_profit(run))


def _solve_above(
    run: Run,
    tables: Tables,
    build: Callable[[Options], Program],
    options: Options,
    bounds: Floats,
    threshold: float,
) -> Plan | None:
    """Solve over the options of the best schedule, and those whose bounds reach `threshold`."""
    if run.done:
        return None
    best = run.best
    in_best = _are_used(tables, options, best.plan if best else [])
    kept = (bounds >= threshold) | in_best
    bound_of_others = bounds[~kept].max(initial=-math.inf)
    program = build(options.only(kept))
    start = in_best[kept].astype(float)

    def chosen(x: Floats) -> Options:
        return program.options.only(x[: len(start)] > 0.5)

    outcome = solve_matrix(
        program.matrix,
        run,
        start=np.append(start, program.complete(start)) if best else None,
        on_solution=lambda x, rough: offer_options(run, tables, chosen(x), rough),
        on_bound=lambda bound: run.prove_steps(bound if bound >= bound_of_others else bound_of_others),
    )
    if outcome.status not in ("optimal", "approximate") or outcome.x is None:
        return None
    if outcome.status == "approximate":
        run.ledger.end_at_resolution()
    return _plan_of(tables, chosen(outcome.x))


def offer_options(run: Run, tables: Tables, chosen: Options, rough: bool = False) -> None:
    """Offer the plan of some options, unless it has a forbidden sequence. `rough` is as for the ledger."""
    plan = _plan_of(tables, chosen)
    if not forbidden_predecessors(tables, plan):
        run.ledger.offer(plan, rough=rough)


def forbidden_predecessors(tables: Tables, plan: Plan) -> list[int]:
    """Return the predecessor in each forbidden sequence that the plan has."""
    forbidden = set(map(tuple, tables.forbidden.tolist()))
    return [pick.after for pick in plan if (pick.job, pick.after, pick.start) in forbidden]


def _plan_of(tables: Tables, chosen: Options) -> Plan:
    """Return the plan of some options. Where jobs have predecessors, each names the job before it."""
    plan: Plan = []
    for index in np.argsort(chosen.start):
        after = plan[-1].job if plan and tables.has_predecessors else NONE
        plan.append(pick_of(tables, chosen.mode[index], chosen.start[index], after))
    return plan


def _are_used(tables: Tables, options: Options, plan: Plan) -> np.ndarray:
    """Return for each option whether the plan uses it."""
    used = np.full((len(tables.weight), 3), NONE)
    for job, mode, start, after in plan:
        used[job] = tables.first_mode[job] + mode, start, tables.group[after]
    listed = np.column_stack([options.mode, options.start, options.after_group])
    return (used[options.job] == listed).all(axis=1)
