"""One solve from start to end: the quick bound, the warm start and the method, all under one clock.

`run_method` takes these steps:

1. It checks the options, and enters the user's warm start into a new ledger.
2. If there is none, it makes and checks a plain schedule, which is kept aside in case the method finds none.
3. On a thread under `supervise`, it proves the quick bound, imports the method, runs the heuristic that gives
   an exact method its start, and runs the method. If `auto` or `exact` gives up with time left, the search
   gets that time. If no schedule exists, it looks for the jobs in conflict.
4. `conclude` turns the ledger into a `Result`, whether or not the method has returned.

The steps that need no heavy import come first, so that even the shortest limit gives a schedule and a bound.
"""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from milp_sched.engine.conclusion import conclude
from milp_sched.engine.first_use import FirstUse
from milp_sched.engine.methods import Catalogue, Method, get_catalogue, pick
from milp_sched.engine.portfolio import search_if_given_up
from milp_sched.errors import Fault, InputError
from milp_sched.params import Param, resolve_params
from milp_sched.problems import get_problem
from milp_sched.result import BoundResult, Progress, Result
from milp_sched.run import Ledger, Run, clock, constructed
from milp_sched.run.control import Control
from milp_sched.run.cores import available_threads
from milp_sched.run.supervisor import GRACE_SECONDS, supervise

if TYPE_CHECKING:
    from milp_sched.problems.format import Row
    from milp_sched.problems.schema import Instance

SOLVERS = ("highs", "cpsat")
"""The back ends that are built in. Any other is reached through Pyomo."""
DEFAULT_TIME_LIMIT = 30.0
"""In seconds."""


@dataclass(frozen=True)
class WarmStartParams:
    """How long a heuristic may take to find the start for another method."""

    share: float = 0.2
    """The most that it takes of the time that is left."""
    longest: float = 60.0
    """The most that it takes in seconds."""


WARM_START = WarmStartParams()
_RANGES = {
    "time_limit": Param(1.0, "", high=math.inf),
    "gap": Param(0.0, "", high=1),
    "seed": Param(0, "", high=2**63 - 1),
    "threads": Param(1, "", low=1, high=1024),
    "iterations": Param(1, "", high=2**62),
}
"""The type and the allowed range of each number among the options."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one solve, as `milp_sched.solve` documents them. Bad ones raise `InputError`."""

    time_limit: float = DEFAULT_TIME_LIMIT
    solver: str | None = None
    solver_options: Mapping[str, object] = field(default_factory=dict)
    log: str | os.PathLike[str] | None = None
    gap: float = 0.0
    seed: int = 0
    threads: int | None = None
    iterations: int | None = None
    params: Mapping[str, object] = field(default_factory=dict)
    progress: Callable[[Progress], None] | None = None
    fallback: bool = True
    """Whether other methods may step in: the plain construction if the method ends with no schedule, the
    search after an `exact` that had no warm start, and those of `first_use`. Campaigns turn it off, so that
    each result is the method's own."""
    stop: threading.Event | None = None
    started: float = field(default_factory=clock.now)
    """The reading of the clock from which the time limit counts."""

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
        if not isinstance(self.solver_options, Mapping):
            faults.append(Fault("must be a dict of the solver's own names and values", place="options"))
        if not isinstance(self.log, str | os.PathLike | None):
            faults.append(Fault("must be the path of a file", place="log"))
        if faults:
            raise InputError(faults)


def run_method(instance: Instance, name: str, options: Options, warm_start: str | list[Row] | None) -> Result:
    """Solve an instance with one method.

    Args:
        instance: A validated instance.
        name: The method's name in the problem's catalogue.
        options: The limits and settings.
        warm_start: A schedule's rows, a heuristic's name, "none", or None for the method's default.

    Returns:
        The best checked schedule and the best bound at the end.

    Raises:
        InputError: The method, a parameter or the warm start is not valid, or the model is too large.
    """
    from milp_sched.problems.fingerprint import fingerprint

    catalogue = get_catalogue(instance.problem)
    method = pick(catalogue.methods, name, f"{instance.problem} method")
    starter = starter_of(catalogue, method, name, warm_start)
    starter_params = starter.params if starter else {}
    resolve_params({**starter_params, **method.params}, options.params, name)
    instance = on_grid_of(instance, warm_start if isinstance(warm_start, list) else None)
    run = new_run(instance, options, method)
    run.startup.method_pending()
    if isinstance(warm_start, list):
        run.offer(warm_plan(run, warm_start))
    run.stats["fingerprint"] = fingerprint(instance)
    quick_bounds: list[Fraction | None] = []

    def work() -> None:
        catalogue.bounds["quick"].load()(run)
        quick_bounds.append(run.bound)
        if _is_hopelessly_late(run):
            return
        task = method.task(instance)
        if starter is not None and not run.ledger.infeasible:
            starter.load()(_starter_phase(run, catalogue, starter, options))
        run.startup.method_called()
        if _has_work(method, run.ledger):
            task(run)
        if name == "auto" or (name == "exact" and (options.fallback or starter is not None)):
            search_if_given_up(run, catalogue, name, options.params)
        if run.ledger.infeasible:
            from milp_sched.engine.conflict import find_conflict

            find_conflict(run)

    supervisor = supervise_with_fallback if options.fallback else supervise
    if method.kind == "auto" and options.fallback:
        # A user who names a solver or a parameter wants to see those at work, and not a stand-in.
        with closing(FirstUse(run, may_stand_in=not (options.solver or options.params))) as first_use:
            interrupted = supervisor(run, partial(first_use.watch, work))
    else:
        interrupted = supervisor(run, work)
    is_heuristic = method.kind in ("heuristic", "polish")
    if is_heuristic and run.best and not run.ledger.closed and run.bound in quick_bounds:
        run.note(
            "The bound is only the quick one, so the schedule may be much nearer to optimal "
            "than the gap says; "
            "`check --bound` or the method auto gives a better one."
        )
    if options.solver and "solver" not in run.stats and not (options.solver == method.solver == "cpsat"):
        run.note(f"The solver {options.solver} had no effect, as {name} gave no MILP to it here.")
    note_on_solver(run)
    return conclude(run, name, interrupted, is_heuristic)


def _has_work(method: Method, ledger: Ledger) -> bool:
    """Whether the quick bound and the warm start have left anything for the method to do."""
    if method.kind == "model":  # a model holds only the first level of the objective
        return not ledger.closed
    if method.kind == "exact":
        return not ledger.is_closed_at_every_level
    # With the gap closed, a search may still improve the schedule in other respects.
    return not ledger.infeasible


def _is_hopelessly_late(run: Run) -> bool:
    """Whether reading and preparing took so long that even to import the method would break the limit."""
    return clock.now() > run.deadline + GRACE_SECONDS


def note_on_solver(run: Run) -> None:
    """Tell the user what came of their options and log, and if we do not know the solver's own settings."""
    control = run.control
    name = control.solver
    if control.was_used.is_set() and control.doubtful:
        run.note(
            f"No bound or proof of {name} is used, since the option {control.doubtful[0]} is not known to "
            "keep them true."
        )
    if not control.was_used.is_set() and (control.options or control.settings):
        run.note(f"The solver's options had no effect, as no MILP went to {name}.")
    if control.log and os.path.isfile(control.log) and not os.path.getsize(control.log):
        control.write("milp-sched: no MILP went to a solver.")
        run.note("The log is empty, as no MILP went to a solver.")
    if run.stats.get("solver", SOLVERS[0]) not in SOLVERS:
        from milp_sched.solvers.backends.others import USUAL_GAP, dialect_of

        if dialect_of(run.solver) is None:
            run.note(
                f"The settings of {run.solver} are not known, so it got only the time limit, and is taken to "
                f"stop at a gap of {USUAL_GAP:.2%}."
            )


def supervise_with_fallback(run: Run, work: Callable[[], None]) -> bool:
    """Do as `supervise`, but with a plain schedule in hand before any heavy import can use up the time.

    It is offered only if the method ends with none, so that it steers no method that does not ask for it.
    It is checked beforehand, since on a large instance a check after the deadline would break the limit.
    """
    plan = run.once(constructed) if run.best is None else None
    if plan is not None:
        run.ledger.check_ahead(plan)
    interrupted = supervise(run, work)
    with run.ledger.lock:
        if run.best is None and plan is not None and run.offer(plan):
            run.stats["fallback"] = True
            run.note("The method ended with no schedule, so this one is from a plain construction.")
    return interrupted


def run_bound(instance: Instance, name: str, options: Options, known: list[Row] | None = None) -> BoundResult:
    """Bound an instance's objective with one method.

    Args:
        instance: A validated instance.
        name: The bound's name in the problem's catalogue.
        options: The limits and settings.
        known: The rows of a valid schedule that the method may start from.

    Returns:
        The better of the method's bound and the quick one. An LP relaxation's bound comes alone.

    Raises:
        InputError: The method or a parameter is not valid, or the model is too large.
    """
    catalogue = get_catalogue(instance.problem)
    method = pick(catalogue.bounds, name, f"{instance.problem} bound")
    resolve_params(method.params, options.params, name)
    instance = on_grid_of(instance, known)
    run = new_run(instance, options, method)
    run.startup.method_pending()
    if known is not None:
        run.offer(warm_plan(run, known))

    def work() -> None:
        if method.kind != "lp":
            catalogue.bounds["quick"].load()(run)
        if name == "quick" or run.ledger.closed or _is_hopelessly_late(run):
            return
        task = method.task(instance)
        run.startup.method_called()
        task(run)

    if name == "auto":
        with closing(FirstUse(run, may_stand_in=True)) as first_use:
            interrupted = supervise(run, partial(first_use.watch, work))
    else:
        interrupted = supervise(run, work)
    result = conclude(run, name, interrupted)
    return BoundResult(
        problem=result.problem,
        bound=result.bound,
        infeasible=result.status == "infeasible",
        method=name,
        seconds=result.seconds,
        notes=result.notes,
    )


def new_run(instance: Instance, options: Options, method: Method, minimise: bool = False) -> Run:
    """Return a run with an empty ledger. `minimise` is for an objective other than the problem's own."""
    return Run(
        Ledger(instance, options.gap, options.progress, options.started, minimise),
        deadline=options.started + options.time_limit,
        interrupt=options.stop,
        seed=options.seed,
        threads=options.threads or available_threads(),
        iterations=options.iterations,
        solver=options.solver or method.solver,
        control=_control(options, options.solver or method.solver),
        params=_own_params(method, options),
    )


def _control(options: Options, solver: str) -> Control:
    """Check the user's options for the solver, and then begin its log."""
    if not options.solver_options and options.log is None:
        return Control()
    from milp_sched.solvers.backends.options import control_of

    log = None if options.log is None else os.path.abspath(options.log)
    control = control_of(solver, options.solver_options, log)
    if log is not None:
        try:
            Path(log).write_text("")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", str(options.log)) from None
    return control


def _own_params(method: Method, options: Options) -> dict[str, Any]:
    """Return a value for each parameter of `method`. The options may also hold those of its warm start."""
    given = {key: value for key, value in options.params.items() if key in method.params}
    return resolve_params(method.params, given, "the method")


def starter_of(catalogue: Catalogue, method: Method, name: str, warm_start: object) -> Method | None:
    """Return the heuristic that runs before `method` to give it a start, if any does."""
    if warm_start is None:
        return catalogue.methods["search"] if method.kind in ("exact", "model", "polish") else None
    if warm_start == "none" and method.kind == "polish":
        raise InputError(f"{name} improves a given schedule, so it needs a warm start")
    if warm_start == "none" or not isinstance(warm_start, str):
        return None
    return pick(catalogue.heuristics, warm_start, "warm-start file or heuristic")


def _starter_phase(run: Run, catalogue: Catalogue, starter: Method, options: Options) -> Run:
    """With `iterations` the heuristic makes exactly those; otherwise it gets a share of the time."""
    params = _own_params(starter, options)
    if run.iterations is not None:
        return run.phase(params=params)
    most = catalogue.seed_iterations(run.instance) if starter is catalogue.methods["search"] else None
    seconds = min(WARM_START.share * run.remaining, WARM_START.longest)
    return run.phase(seconds, params=params, most_iterations=most)


def on_grid_of(instance: Instance, rows: list[Row] | None) -> Instance:
    """Return the instance to solve from a user's schedule, which may need a finer tick to hold its times."""
    return instance if rows is None else get_problem(instance.problem).on_grid_of(instance, rows)


def warm_plan(run: Run, rows: list[Row]) -> Any:
    """Return a user's schedule as a plan. If only its times are wrong, its order is kept and timed anew.

    Raises:
        InputError: Not even the order is valid.
    """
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
