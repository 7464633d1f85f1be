"""The public functions that solve, bound and check."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any, TypeAlias

from milp_sched.api.inputs import (
    FilePath,
    InstanceLike,
    ScheduleLike,
    Source,
    load_schedule,
    read,
    resolve_warm_start,
)
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, run_bound, run_method
from milp_sched.errors import InputError
from milp_sched.plans.figures import objective_unit, with_unit
from milp_sched.problems import get_problem
from milp_sched.result import (
    BoundResult,
    CheckResult,
    Progress,
    Result,
    differs,
    name_of_objective,
    relative_gap,
)

if TYPE_CHECKING:
    from milp_sched.problems.base import Verdict
    from milp_sched.problems.documents import Submission
    from milp_sched.problems.format import Row
    from milp_sched.problems.schema import Instance

Rule: TypeAlias = Callable[[Any, list[dict[str, Any]]], Iterable[str] | None]
"""A user's rule: given an instance and a schedule's rows, it yields a message for each violation."""


def solve(
    instance: InstanceLike,
    method: str = "auto",
    *,
    solver: str | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    warm_start: ScheduleLike | None = None,
    params: Mapping[str, object] | None = None,
    options: Mapping[str, object] | None = None,
    log: FilePath | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Find a schedule, and prove how far from optimal it can be.

    Args:
        instance: An `Instance`, the path of a file, the JSON form as a dict, or data frames.
        method: "auto" runs "search", our best heuristic, beside "exact", our strongest proof method.
            `milp-sched methods` lists the others, such as the papers' models and heuristics.
        solver: The back end for any MILP: "highs", "cpsat", or a solver that Pyomo knows. By default it is
            the method's own, which is mostly HiGHS.
        time_limit: The most seconds of wall time, with reading. Compiling on first use is not counted.
        gap: Stop once the proven relative gap is at most this; 0.01 is 1%.
        seed: The seed of all random choices.
        threads: How many threads to use. By default, all cores that the process may use.
        iterations: If given, a search makes so many iterations on each thread. With one thread, the same
            seed then gives the same schedule, unless the time limit ends the run.
        warm_start: A schedule in any form that `check` takes, the name of a heuristic, or "none". By
            default, exact methods start from a short search. The result is never worse than its start.
        params: Values for the parameters of the method or its warm start, as `milp-sched methods` lists them.
        options: The solver's own options, such as `{"mip_max_nodes": 100}`, for each MILP that it gets. Under
            one that could make its proofs false, such as a tolerance, they are not used, and a note says so.
        log: A file for the logs of those MILPs.
        progress: Called with a `Progress`, from any thread, when the objective or the bound changes.
        stop: An event that any thread may set. The best so far is then returned, as after Ctrl-C.

    Returns:
        The best schedule, which has passed the checker, with its status, bound and gap. An instance with no
        schedule gives the status "infeasible", and no error. Ctrl-C returns the best so far, with
        `interrupted` set.

    Raises:
        InputError: The instance, the warm start or a setting is not valid.
        ModelTooLargeError: The method is a model, and would be too large for this instance.
    """
    settings = Options(
        solver=solver,
        solver_options=options or {},
        log=log,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        iterations=iterations,
        params=params or {},
        progress=progress,
        stop=stop,
    )
    refuse_model(instance, "solve", "Use solve_model(model)")
    source = Source.of(instance)
    refuse_as_log(log, [*source.files, warm_start])
    return run_method(source.instance, method, settings, resolve_warm_start(source, warm_start))


def refuse_model(given: object, function: str, advice: str) -> None:
    """Raise an `InputError` with the `advice` if a Pyomo model was given in place of an instance."""
    if hasattr(given, "component_data_objects"):
        raise InputError(f"{function} takes an instance, and this is a Pyomo model. {advice}")


def refuse_as_log(log: FilePath | None, files: Iterable[object]) -> None:
    """Raise an `InputError` if the log would take the place of one of these files, or of its tables."""
    if log is None:
        return
    from milp_sched.io.text import extension

    paths = [os.path.realpath(file) for file in files if isinstance(file, str | os.PathLike)]
    is_data = extension(log) in (".json", ".csv", ".xlsx") and os.path.exists(log)
    if is_data or os.path.realpath(log) in paths:
        raise InputError("holds data that the log would replace; choose another name", str(log))


def bound(
    instance: InstanceLike,
    method: str = "auto",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> BoundResult:
    """Prove a value that no schedule can beat: a lower bound, or an upper one where profit is maximised.

    Args:
        instance: The instance, in any form that `solve` takes.
        method: "auto" is the best that search and proof reach in the time, "quick" takes a moment, and "lp"
            is the LP relaxation of the problem's MILP. `milp-sched methods` lists the others.
        time_limit: The most seconds of wall time, with reading. Compiling on first use is not counted.
        seed: The seed of all random choices.
        threads: How many threads to use. By default, all cores that the process may use.
        progress: Called with a `Progress`, from any thread, when the objective or the bound changes.

    Returns:
        The best bound that was proven, or the finding that no schedule exists.

    Raises:
        InputError: The instance or a setting is not valid.
        ModelTooLargeError: The method is a model's relaxation, and would be too large for this instance.
    """
    advice = "Use solve_model(model).bound, or solve_model(model, relax=True).bound for the LP relaxation"
    refuse_model(instance, "bound", advice)
    options = Options(time_limit=time_limit, seed=seed, threads=threads, progress=progress)
    return run_bound(read(instance), method, options)


def check(
    instance: InstanceLike,
    schedule: ScheduleLike,
    *,
    rules: Iterable[Rule] = (),
    bound: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> CheckResult:
    """List every violation in a schedule, ours or another program's, and work out its objective.

    Args:
        instance: The instance, in any form that `solve` takes.
        schedule: A result, the path of a file, a data frame, a list of rows, or a dict from each machine to
            its jobs in order. Rows without times start as early as their order allows.
        rules: Further rules of your own. Each is called as `rule(instance, rows)`, with every time filled in,
            and yields a message for each violation. They are not asked while a job that must run is missing.
        bound: Whether to prove also how far from optimal a valid schedule can be. The bound is that of the
            instance without `rules`, which can only make the optimum worse.
        time_limit: The most seconds of wall time for that bound.
        threads: How many threads the bound may use. By default, all cores that the process may use.
        progress: Called with a `Progress`, from any thread, while the bound is sought.

    Returns:
        The findings, which are true if the schedule is valid. A broken rule is a violation and no error, and
        so is a claimed objective that differs from the true one.

    Raises:
        InputError: The instance or a setting is not valid, the schedule cannot be read, or a rule gives
            something other than messages.
    """
    from milp_sched.problems.fingerprint import fingerprint
    from milp_sched.problems.numbers import plain

    advice = (
        "Use check(instance, schedule, rules=[...]) for a schedule, or read_solution(model) for the values "
        "in the model's variables"
    )
    refuse_model(instance, "check", advice)
    if hasattr(schedule, "component_data_objects"):
        raise InputError(f"check takes a schedule, and this is a Pyomo model. {advice}")
    options = Options(time_limit=time_limit, threads=threads, progress=progress)
    source = Source.of(instance)
    instance = source.instance
    given = load_schedule(source, schedule)
    problem = get_problem(instance.problem)
    verdict = problem.check(instance, given.rows)
    objective = None if verdict.objective is None else plain(verdict.objective)
    violations = list(verdict.violations)
    if _is_false_claim(given.claimed, objective):
        violations.append(
            f"the claimed {problem.objective_name} is {given.claimed}, but the schedule's is {objective}"
        )
    if verdict.objective is not None:
        violations += broken_rules(rules, instance, instance.with_info(verdict.rows))
    proven = None
    if bound and not verdict.violations:
        proven = run_bound(instance, "auto", options, verdict.rows).bound
    return CheckResult(
        valid=not violations,
        objective=objective,
        violations=violations,
        bound=proven,
        gap=relative_gap(objective, proven),
        schedule=instance.with_info(verdict.rows),
        unscheduled=verdict.unscheduled,
        details=verdict.details,
        notes=[*given.notes, *stale_times(instance, given, verdict)],
        _refused=given if violations else None,
        _fingerprint=None if proven is None else fingerprint(instance),
    )


def broken_rules(rules: Iterable[Rule], instance: Instance, rows: list[Row]) -> list[str]:
    """Return the messages of a user's rules on a schedule. Each rule gets its own copy of the rows."""
    messages: list[str] = []
    for rule in [rules] if callable(rules) else rules:
        if not callable(rule):
            raise InputError(f"a rule must be a function of an instance and rows, not {rule!r}")
        found = rule(instance, deepcopy(rows))
        own = list(found) if isinstance(found, Iterable) and not isinstance(found, str) else [found]
        for message in own:
            # True and False are refused, since either could be meant as "the rule holds".
            if not isinstance(message, str | None):
                name = getattr(rule, "__name__", rule)
                raise InputError(f"the rule {name} must yield a message for each violation, not {message!r}")
        messages += filter(None, own)
    return messages


def _is_false_claim(claimed: float | None, objective: float | None) -> bool:
    """Whether the two differ by more than rounding to six decimals, and floating point, can explain."""
    return claimed is not None and objective is not None and differs(claimed, objective)


def checked_bound(instance: Instance, schedule: ScheduleLike, objective: float | None) -> float | None:
    """Return the bound that came with a schedule from `check`, if it is for this instance and objective."""
    from milp_sched.problems.fingerprint import fingerprint

    if not isinstance(schedule, CheckResult) or schedule.bound is None or schedule.objective != objective:
        return None
    return schedule.bound if schedule._fingerprint == fingerprint(instance) else None


def stale_times(instance: Instance, given: Submission, verdict: Verdict) -> list[str]:
    """Return a note if a schedule's times look out of date: a planner who moves a row seldom works them out.

    The signs are a table whose rows are not in the order of their times, or violations that vanish when the
    times are worked out anew from the order.
    """
    from milp_sched.problems.numbers import plain

    problem = get_problem(instance.problem)
    reordered = _machines_out_of_order(given.rows) if given.is_table else []
    if verdict.objective is None or not (reordered or verdict.violations):
        return []
    rows = given.rows if reordered else verdict.rows
    retimed = problem.check(
        instance, [{key: row[key] for key in row if key not in problem.derived_keys} for row in rows]
    )
    works = ""
    if not retimed.violations and retimed.objective is not None:
        name = name_of_objective(problem.name, verdict.details)
        value = with_unit(str(plain(retimed.objective)), objective_unit(instance, verdict.details))
        works = f"The order itself works, with a {name} of {value}. "
    advice = f"Clear {' and '.join(problem.derived_keys)}"
    if reordered:
        return [
            f"The order of the rows and their times disagree on {', '.join(reordered)}, and it is the times "
            f"that were checked. {works}{advice} to have the order of the rows checked."
        ]
    return [f"{works}{advice} to have them worked out from the order of the rows."] if works else []


def _machines_out_of_order(rows: list[Row]) -> list[str]:
    """Return the machines on which a row starts sooner than the row above it, on the same day."""
    last_start: dict[object, float] = {}
    machines = []
    for row in rows:
        if "machine" in row and row.get("start") is not None:
            machine_day = row["machine"], row.get("day")
            if row["start"] < last_start.get(machine_day, row["start"]):
                machines.append(row["machine"])
            last_start[machine_day] = row["start"]
    return list(dict.fromkeys(machines))
