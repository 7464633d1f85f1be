"""Joins the quick bound, the warm start and the method under one clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from milp_sched.engine.methods import Catalogue, Method, get_catalogue, pick
from milp_sched.errors import Fault, InputError
from milp_sched.params import Param, resolve_params
from milp_sched.result import BoundResult, Progress, Result, relative_gap
from milp_sched.run import Ledger, Run, clock, constructed
from milp_sched.run.cores import available_threads
from milp_sched.run.supervisor import supervise

if TYPE_CHECKING:
    from milp_sched.problems.format import Row
    from milp_sched.problems.schema import Instance

SOLVERS = ("highs", "cpsat")
"""Those that are built in."""
DEFAULT_TIME_LIMIT = 30.0
WARM_START_SHARE = 0.2
"""The most of the time limit that a heuristic warm start takes."""
_RANGES = {
    "time_limit": Param(1.0, "", high=math.inf),
    "gap": Param(0.0, "", high=1),
    "seed": Param(0, "", high=2**63 - 1),
    "threads": Param(1, "", low=1, high=1024),
    "iterations": Param(1, "", high=2**62),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one solve. `started` is the moment on the clock from which the limit counts."""

    time_limit: float = DEFAULT_TIME_LIMIT
    solver: str | None = None
    gap: float = 0.0
    seed: int = 0
    threads: int | None = None
    iterations: int | None = None
    params: Mapping[str, object] = field(default_factory=dict)
    progress: Callable[[Progress], None] | None = None
    fallback: bool = True
    """Whether a method that ends with no schedule is given the plain construction's."""
    started: float = field(default_factory=clock.now)

    def __post_init__(self) -> None:
        faults = []
        for name, allowed in _RANGES.items():
            if getattr(self, name) is None and name in ("threads", "iterations"):
                continue
            try:
                object.__setattr__(self, name, allowed.parse(getattr(self, name)))
            except ValueError as error:
                faults.append(Fault(str(error), place=name.replace("_", " ")))
        if self.solver not in (None, *SOLVERS):
            from milp_sched.solvers.backends.others import interface_of

            interface_of(str(self.solver))
        if faults:
            raise InputError(faults)


def run_method(instance: Instance, name: str, options: Options, warm_start: str | list[Row] | None) -> Result:
    """Solve with the method `name`. `warm_start` is a method, "none", rows, or None for the default."""
    from milp_sched.problems.fingerprint import fingerprint

    catalogue = get_catalogue(instance.problem)
    method = pick(catalogue.methods, name, f"{instance.problem} method")
    starter = _starter(catalogue, method, name, warm_start)
    starter_params = starter.params if starter else {}
    resolve_params({**starter_params, **method.params}, options.params, name)
    run = new_run(instance, options, method)
    if isinstance(warm_start, list):
        run.offer(warm_plan(run, warm_start))
    run.stats["fingerprint"] = fingerprint(instance)
    quick: list[Fraction | None] = []

    def work() -> None:
        task = _task(method, instance)
        catalogue.bounds["quick"].load()(run)
        quick.append(run.bound)
        if starter is not None and not run.ledger.infeasible:
            starter.load()(_starter_phase(run, catalogue, starter, options))
        # With the gap closed, a heuristic may still improve the schedule in other respects.
        if not run.ledger.closed or (run.best and method.kind in ("auto", "heuristic", "polish")):
            task(run)
        if run.ledger.infeasible:
            from milp_sched.engine.conflict import find_conflict

            find_conflict(run)

    interrupted = (supervise_with_fallback if options.fallback else supervise)(run, work)
    if method.kind in ("heuristic", "polish") and run.best and not run.ledger.closed and run.bound in quick:
        run.note(
            "The bound is only the quick one, so the schedule may be much nearer to optimal "
            "than the gap says; "
            "`check --bound` or the method auto gives a better one."
        )
    if options.solver and "solver" not in run.stats and not (options.solver == method.solver == "cpsat"):
        run.note(f"The solver {options.solver} had no effect, as {name} gave no MILP to it here.")
    note_unknown_settings(run)
    return conclude(run, name, interrupted)


def note_unknown_settings(run: Run) -> None:
    if run.stats.get("solver", SOLVERS[0]) not in SOLVERS:
        from milp_sched.solvers.backends.others import USUAL_GAP, dialect_of

        if dialect_of(run.solver) is None:
            run.note(
                f"The settings of {run.solver} are not known, so it got only the time limit, and is taken to "
                f"stop at a gap of {USUAL_GAP:.2%}."
            )


def supervise_with_fallback(run: Run, work: Callable[[], None]) -> bool:
    """`supervise`, but with a plain schedule in hand before any heavy import can use up the time.

    It is offered only if the method ends with none, so that it steers no method that does not ask for it.
    """
    plan = run.once(constructed) if run.best is None else None
    interrupted = supervise(run, work)
    with run.ledger.lock:
        if run.best is None and plan is not None and run.offer(plan):
            run.stats["fallback"] = True
            run.note("The method ended with no schedule, so this one is from a plain construction.")
    return interrupted


def run_bound(instance: Instance, name: str, options: Options, known: list[Row] | None = None) -> BoundResult:
    """Bound with the method `name` alone. `known` is a valid schedule that `auto` may start from."""
    catalogue = get_catalogue(instance.problem)
    method = pick(catalogue.bounds, name, f"{instance.problem} bound")
    resolve_params(method.params, options.params, name)
    run = new_run(instance, options, method)
    if known is not None:
        run.offer(warm_plan(run, known))

    def work() -> None:
        task = _task(method, instance)
        if method.kind != "lp" and name != "quick":
            catalogue.bounds["quick"].load()(run)
        if not run.ledger.closed:
            task(run)

    result = conclude(run, name, supervise(run, work))
    return BoundResult(
        problem=result.problem,
        bound=result.bound,
        infeasible=result.status == "infeasible",
        method=name,
        seconds=result.seconds,
        notes=result.notes,
    )


def new_run(instance: Instance, options: Options, method: Method, minimise: bool = False) -> Run:
    return Run(
        Ledger(instance, options.gap, options.progress, options.started, minimise),
        deadline=options.started + options.time_limit,
        seed=options.seed,
        threads=options.threads or available_threads(),
        iterations=options.iterations,
        solver=options.solver or method.solver,
        params=_own_params(method, options),
    )


def _own_params(method: Method, options: Options) -> dict[str, Any]:
    given = {key: value for key, value in options.params.items() if key in method.params}
    return resolve_params(method.params, given, "the method")


def _task(method: Method, instance: Instance) -> Callable[[Run], None]:
    """The method as a function of a run. A model that is too large is refused here, before any work."""
    target = method.load()
    if method.kind not in ("model", "lp"):
        return target
    from milp_sched.solvers.formulations import as_built

    as_built.refuse_if_too_large(target, instance)
    solve = as_built.solve_formulation if method.kind == "model" else as_built.bound_by_relaxation
    return lambda run: solve(run, target)


def _starter(catalogue: Catalogue, method: Method, name: str, warm_start: object) -> Method | None:
    if warm_start is None:
        return catalogue.methods["search"] if method.kind in ("exact", "model", "polish") else None
    if warm_start == "none" and method.kind == "polish":
        raise InputError(f"{name} improves a given schedule, so it needs a warm start")
    if warm_start == "none" or not isinstance(warm_start, str):
        return None
    heuristics = {key: entry for key, entry in catalogue.methods.items() if entry.kind == "heuristic"}
    return pick(heuristics, warm_start, "warm-start file or heuristic")


def _starter_phase(run: Run, catalogue: Catalogue, starter: Method, options: Options) -> Run:
    """With `iterations` the heuristic makes exactly those; otherwise it gets a share of the time."""
    params = _own_params(starter, options)
    if run.iterations is not None:
        return run.phase(params=params)
    most = catalogue.seed_iterations(run.instance) if starter is catalogue.methods["search"] else None
    return run.phase(min(WARM_START_SHARE * run.remaining, 60.0), params=params, most_iterations=most)


def warm_plan(run: Run, rows: list[Row]) -> Any:
    """A user's schedule as a plan. Stale times are dropped if the order is valid."""
    problem, instance = run.ledger.problem, run.instance
    verdict = problem.check(instance, rows)
    if verdict.violations:
        timed = all(row.get("start") is not None for row in rows)
        ordered = sorted(rows, key=lambda row: row["start"]) if timed else rows
        bare = [
            {key: value for key, value in row.items() if key not in problem.derived_keys} for row in ordered
        ]
        retimed = problem.check(instance, bare)
        if retimed.violations:
            raise InputError(
                [Fault(violation) for violation in verdict.violations], "the warm start is not valid"
            )
        run.note(
            f"The warm start's times were not valid ({verdict.violations[0]}), so only its order was kept."
        )
        verdict = retimed
    return problem.to_plan(instance, verdict.rows)


def _with_level_bounds(details: dict[str, Any], bounds: list[float | None]) -> dict[str, Any]:
    if "levels" not in details or "own_objective" in details:
        return details
    levels = [{**level, "bound": bound} for level, bound in zip_longest(details["levels"], bounds)]
    return {**details, "levels": levels}


def conclude(run: Run, method: str, interrupted: bool) -> Result:
    """The result as the ledger stands."""
    from milp_sched.problems.numbers import plain

    def shown(value: Fraction | None) -> float | None:
        return None if value is None else plain(value)

    ledger = run.ledger
    if run.iterations is not None and not ledger.closed and run.remaining == 0:
        run.note("The time limit ended the run, so the same seed and iterations may give another schedule.")
    with ledger.lock:
        verdict = ledger.best.verdict if ledger.best else None
        bound = None if ledger.infeasible else ledger.bound
        shown_bound = shown(bound)
        if shown_bound is not None and bound != ledger.objective and shown_bound == shown(ledger.objective):
            shown_bound = math.nextafter(
                shown_bound, math.inf if (bound or 0) > (ledger.objective or 0) else -math.inf
            )
        level_bounds = [shown_bound, *map(shown, ledger.later_bounds)]
        details = _with_level_bounds(verdict.details, level_bounds) if verdict else {}
        if ledger.strategy is not None:
            details = {**details, "strategy": asdict(ledger.strategy)}
        return Result(
            problem=ledger.problem.name,
            instance=run.instance.name,
            unit=run.instance.unit,
            origin=run.instance.origin,
            status=ledger.status,
            objective=shown(ledger.objective),
            bound=shown_bound,
            gap=relative_gap(ledger.objective, bound),
            method=method,
            seed=run.seed,
            seconds=round(clock.now() - ledger.started, 3),
            interrupted=interrupted,
            schedule=run.instance.with_info(verdict.rows) if verdict else [],
            unscheduled=verdict.unscheduled if verdict else [],
            conflict=ledger.conflict if ledger.infeasible else None,
            details=details,
            stats=deepcopy(dict(ledger.stats)),
            notes=list(ledger.notes),
            history=[[round(at, 3), shown(best), shown(proven)] for at, best, proven in ledger.history],
        )
