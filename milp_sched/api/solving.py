"""The public functions that solve, bound and check."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from milp_sched.api.inputs import InstanceLike, ScheduleLike, Source, load_schedule, read, resolve_warm_start
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, run_bound, run_method
from milp_sched.problems import get_problem
from milp_sched.result import BoundResult, CheckResult, Progress, Result, name_of_objective, relative_gap

if TYPE_CHECKING:
    from milp_sched.problems.base import Verdict
    from milp_sched.problems.documents import Submission
    from milp_sched.problems.schema import Instance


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
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """A checked schedule with a true bound.

    `warm_start` is a schedule, a file with one, the name of a heuristic, or "none". `threads`
    defaults to all cores. `progress` is called, from any thread, when the objective or the bound
    changes. Ctrl-C returns the best so far, with `interrupted` set.
    """
    options = Options(
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        iterations=iterations,
        params=params or {},
        progress=progress,
    )
    source = Source.of(instance)
    return run_method(source.instance, method, options, resolve_warm_start(source, warm_start))


def bound(
    instance: InstanceLike,
    method: str = "auto",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> BoundResult:
    """A value that no schedule can beat."""
    options = Options(time_limit=time_limit, seed=seed, threads=threads, progress=progress)
    return run_bound(read(instance), method, options)


def check(
    instance: InstanceLike,
    schedule: ScheduleLike,
    *,
    bound: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> CheckResult:
    """Every violation in a schedule. With `bound`, also how far from optimal a valid one can be."""
    from milp_sched.problems.fingerprint import fingerprint
    from milp_sched.problems.numbers import plain

    options = Options(time_limit=time_limit, threads=threads, progress=progress)
    source = Source.of(instance)
    instance, given = source.instance, load_schedule(source, schedule)
    problem, claimed = get_problem(instance.problem), given.claimed
    verdict = problem.check(instance, given.rows)
    objective = None if verdict.objective is None else plain(verdict.objective)
    violations = list(verdict.violations)
    if (
        claimed is not None
        and objective is not None
        and abs(claimed - objective) > 5e-7 + 1e-14 * abs(objective)
    ):
        violations.append(
            f"the claimed {problem.objective_name} is {claimed}, but the schedule's is {objective}"
        )
    proven = (
        run_bound(instance, "auto", options, verdict.rows).bound if bound and not verdict.violations else None
    )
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


def checked_bound(instance: Instance, schedule: ScheduleLike, objective: float | None) -> float | None:
    """The bound that came with a schedule from `check`, if it was for this instance and this objective."""
    from milp_sched.problems.fingerprint import fingerprint

    if not isinstance(schedule, CheckResult) or schedule.bound is None or schedule.objective != objective:
        return None
    return schedule.bound if schedule._fingerprint == fingerprint(instance) else None


def stale_times(instance: Instance, given: Submission, verdict: Verdict) -> list[str]:
    """A planner who moves a row seldom works out the new times."""
    from milp_sched.problems.numbers import plain

    problem, latest, reordered = get_problem(instance.problem), dict[object, float](), []
    for row in given.rows if given.is_table else ():
        if "machine" in row and row.get("start") is not None:
            lane = row["machine"], row.get("day")
            reordered += [row["machine"]] * (row["start"] < latest.get(lane, row["start"]))
            latest[lane] = row["start"]
    if verdict.objective is None or not (reordered or verdict.violations):
        return []
    rows = given.rows if reordered else verdict.rows
    retimed = problem.check(
        instance, [{key: row[key] for key in row if key not in problem.derived_keys} for row in rows]
    )
    name, advice = (
        name_of_objective(problem.name, verdict.details),
        f"Clear {' and '.join(problem.derived_keys)}",
    )
    works = (
        ""
        if retimed.violations or retimed.objective is None
        else f"The order itself works, with a {name} of {plain(retimed.objective)}. "
    )
    if reordered:
        machines = ", ".join(dict.fromkeys(reordered))
        return [
            f"The order of the rows and their times disagree on {machines}, and it is the times "
            "that were checked. "
            f"{works}{advice} to have the order of the rows checked."
        ]
    return [f"{works}{advice} to have them worked out from the order of the rows."] * bool(works)
