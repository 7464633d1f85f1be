"""Proofs for the batch problem: an LP rules options out, and a MILP decides among the others."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import Options, Tables, option_count, options_of, pick_of
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.batch.paths import STAGES, Paths
from milp_sched.solvers.batch.programs import Program, chain, packing, packing_size
from milp_sched.solvers.batch.pruning import option_bounds, solve_lp
from milp_sched.solvers.batch.quick import tables_of
from milp_sched.solvers.batch.tree import branch_through_time

MOST_NONZEROS = 8_000_000
MOST_CHAIN_OPTIONS = 1_000_000
MOST_LINKED_OPTIONS = 25_000
"""Up to this many options, jobs that share the facility and name predecessors get their full model."""
MOST_TREE_JOBS = 18
CORE_OPTIONS = 2_500


def exact(run: Run) -> None:
    tables = run.once(tables_of)
    if run.done:
        return
    if _is_chain(tables):
        _prove_chain(run, tables)
    elif (program := _packing(run, tables)) and (duals := solve_lp(run, program)) is not None:
        if not tables.linked:
            _branch(run, tables, partial(packing, tables), program.options, option_bounds(program, duals)[1])
        elif option_count(tables) <= MOST_LINKED_OPTIONS:
            _prove_linked(run, tables, duals)
        else:
            run.note("The model with predecessors is too large to solve, so the bound leaves setups out.")
            _bound_by(run, _worthwhile(run, partial(packing, tables), program, duals))


def beam_search(run: Run) -> None:
    """Schedules from the first stage of the path bound, where the instance has one."""
    tables = run.once(tables_of)
    if _is_chain(tables) and not run.done:
        _paths(run, tables).tighten(run, *STAGES[0])


def lp_bound(run: Run) -> None:
    """The LP of the program that `exact` solves."""
    tables = run.once(tables_of)
    program = chain(tables, options_of(tables, True)) if _is_chain(tables) else _packing(run, tables)
    if program and not run.done:
        solve_lp(run, program)


def relaxed_bound(run: Run) -> None:
    """The dual bound of the problem without setups, conflicts and forbidden sequences."""
    if program := _packing(run, run.once(tables_of), conflicts=False):
        _bound_by(run, program)


def _is_chain(tables: Tables) -> bool:
    return tables.serial and tables.linked and option_count(tables) <= MOST_CHAIN_OPTIONS


def _packing(run: Run, tables: Tables, conflicts: bool = True) -> Program | None:
    options = options_of(tables, False)
    if packing_size(tables, options) > MOST_NONZEROS:
        run.note("The instance is too large for an LP, so the bound is the quick one.")
        return None
    return None if run.done else packing(tables, options, conflicts)


def _best(run: Run) -> Fraction | None:
    return None if run.best is None else run.best.objective / run.ledger.step


def _worthwhile(run: Run, build: Callable[[Options], Program], program: Program, duals: Floats) -> Program:
    """The program without the options that only schedules worse than the best can use."""
    best = _best(run)
    return (
        program
        if best is None
        else build(program.options.only(option_bounds(program, duals)[1] >= float(best)))
    )


def _bound_by(run: Run, program: Program) -> None:
    solve_matrix(program.matrix, run, on_bound=run.prove_steps)


def _branch(
    run: Run, tables: Tables, build: Callable[[Options], Program], options: Options, upper: Floats
) -> Plan | None:
    """Solve over the most promising options, then over all that matter. Returns an optimum of the program."""
    if len(upper) > 2 * CORE_OPTIONS:
        threshold = float(np.sort(upper)[-CORE_OPTIONS])
        if threshold > (_best(run) or 0):
            _solve_above(run.phase(min(run.remaining / 4, 60)), tables, build, options, upper, threshold)
    best = _best(run)
    return _solve_above(run, tables, build, options, upper, -math.inf if best is None else float(best))


def _solve_above(
    run: Run,
    tables: Tables,
    build: Callable[[Options], Program],
    options: Options,
    upper: Floats,
    threshold: float,
) -> Plan | None:
    """Leave out the options whose `upper` bound is under `threshold`. No bound falls below theirs."""
    if run.done:
        return None
    best = run.best
    known = _used(tables, options, best.plan if best else [])
    kept = (upper >= threshold) | known
    outside = upper[~kept].max(initial=-math.inf)
    program, chosen = build(options.only(kept)), known[kept].astype(float)

    def picked(x: Floats) -> Options:
        return program.options.only(x[: len(chosen)] > 0.5)

    outcome = solve_matrix(
        program.matrix,
        run,
        start=np.append(chosen, program.complete(chosen)) if best else None,
        on_solution=lambda x, rough: _offer(run, tables, picked(x), rough),
        on_bound=lambda bound: run.prove_steps(bound if bound >= outside else outside),
    )
    if outcome.status not in ("optimal", "approximate") or outcome.x is None:
        return None
    if outcome.status == "approximate":
        run.ledger.end_at_resolution()
    return _plan(tables, picked(outcome.x))


def _used(tables: Tables, options: Options, plan: Plan) -> np.ndarray:
    wanted = np.full((len(tables.weight), 3), NONE)
    for job, mode, start, after in plan:
        wanted[job] = tables.first_mode[job] + mode, start, tables.group[after]
    return (wanted[options.job] == np.column_stack([options.mode, options.start, options.source])).all(axis=1)


def _offer(run: Run, tables: Tables, chosen: Options, rough: bool = False) -> None:
    if not _barred(tables, plan := _plan(tables, chosen)):
        run.ledger.offer(plan, rough=rough)


def _plan(tables: Tables, chosen: Options) -> Plan:
    plan: Plan = []
    for index in np.argsort(chosen.start):
        after = plan[-1].job if plan and tables.linked else NONE
        plan.append(pick_of(tables, chosen.mode[index], chosen.start[index], after))
    return plan


def _barred(tables: Tables, plan: Plan) -> list[int]:
    """The predecessors in the plan's forbidden sequences."""
    bars = set(map(tuple, tables.bars.tolist()))
    return [pick.after for pick in plan if (pick.job, pick.after, pick.start) in bars]


def _prove_chain(run: Run, tables: Tables) -> None:
    """A forbidden sequence counts once its predecessor has a group of its own, which it gets when needed."""
    while not run.done:
        paths = _paths(run, tables)
        for stage in STAGES:
            paths.tighten(run, *stage)
            if run.done or np.count_nonzero(paths.upper > float(_best(run) or 0)) <= CORE_OPTIONS:
                break
        plan = _branch(run, tables, partial(chain, tables), paths.options, paths.upper)
        if not (offenders := _barred(tables, plan or [])):
            return
        for job in offenders:
            tables = _set_apart(tables, job)


def _paths(run: Run, tables: Tables) -> Paths:
    return Paths(run, tables, _allowed(tables, options_of(tables, True)), partial(_offer, run, tables))


def _allowed(tables: Tables, options: Options) -> Options:
    keep, members = np.ones(len(options.job), dtype=bool), np.bincount(tables.group)
    for job, after, start in tables.bars[members[tables.group[tables.bars[:, 1]]] == 1]:
        keep &= (options.job != job) | (options.start != start) | (options.source != tables.group[after])
    return options.only(keep)


def _set_apart(tables: Tables, job: int) -> Tables:
    count = len(tables.setup) - 1
    columns = np.append(np.arange(count), tables.group[job])
    cells, group = np.ix_(np.append(columns, count), columns), tables.group.copy()
    group[job], group[-1] = count, count + 1
    return tables._replace(group=group, setup=tables.setup[cells], setup_cost=tables.setup_cost[cells])


def _prove_linked(run: Run, tables: Tables, duals: Floats) -> None:
    if len(tables.weight) <= MOST_TREE_JOBS:
        branch_through_time(run.phase(0.85 * run.remaining), tables)
    if run.done:
        return
    from milp_sched.models.batch import sequence
    from milp_sched.solvers.formulations.as_built import solve_formulation

    build = partial(packing, tables)
    options = _worthwhile(run, build, build(options_of(tables, True)), duals).options
    solve_formulation(run, replace(sequence.FORMULATION, build=partial(sequence.build, options=options)))
