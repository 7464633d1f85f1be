"""The public functions. Heavy libraries load on first use, so importing the package is quick."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from milp_sched.errors import InputError
from milp_sched.methods import get_catalogue, pick
from milp_sched.params import Param, resolve_params
from milp_sched.problems import get_problem
from milp_sched.result import BoundResult, CheckResult, Progress, Result, relative_gap
from milp_sched.solve import DEFAULT_TIME_LIMIT, Options, run_bound, run_method

if TYPE_CHECKING:
    from milp_sched.problems.base import Row
    from milp_sched.problems.documents import Submission
    from milp_sched.problems.schema import Instance

FilePath: TypeAlias = str | os.PathLike[str]
InstanceLike: TypeAlias = "Instance | FilePath | Mapping[str, Any]"
ScheduleLike: TypeAlias = Result | FilePath | Mapping[str, Any] | Sequence[Mapping[str, Any]]


def read(source: InstanceLike, *, setups: FilePath | None = None) -> Instance:
    """A validated instance from a file in any supported format, or from its JSON form as a dict.

    `setups` is a CSV file or workbook of changeovers, which take the place of the instance's own.
    """
    from milp_sched.io import read_instance, with_setups
    from milp_sched.problems.documents import parse_instance
    from milp_sched.problems.schema import Instance

    if isinstance(source, str | os.PathLike):
        return read_instance(source, setups)
    instance = source if isinstance(source, Instance) else parse_instance(source)
    return with_setups(instance, setups) if setups else instance


def write(path: FilePath, instance: InstanceLike, result: Result | None = None) -> None:
    """Save a result, or without one the instance, whole or not at all.

    The extension names the format: .json, .xlsx or .csv for both; .sol or .html for a result; .txt
    (Vallada) or .dat (Rabadi) for an instance. A further .gz packs the file.
    """
    from milp_sched.io import writing

    instance = read(instance)
    if result is None:
        writing.write_instance(path, instance)
        return
    if result.problem != instance.problem:
        raise InputError(f"the result is for {result.problem}, but the instance is {instance.problem}")
    writing.check_output(path, instance=instance)
    if writing.extension(path) == ".html":
        from milp_sched.report import render_html

        writing.save({path: render_html(instance, result)})
    else:
        writing.write_result(path, instance, result)


def generate(problem: str, family: str | None = None, *, seed: int = 0, **params: object) -> Instance:
    """A random instance. `milp-sched generate --list` shows the families and their parameters."""
    generators = get_problem(problem).generators
    family = family or next(iter(generators))
    generator = pick(generators, family, f"{problem} family")
    known = {**generator.params, "seed": Param(0, "", high=2**63 - 1)}
    return read(generator.make(**resolve_params(known, {**params, "seed": seed}, f"the {family} generator")))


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
    instance = read(instance)
    return run_method(instance, method, options, resolve_warm_start(instance, warm_start))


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
    from milp_sched.problems.numbers import plain

    options = Options(time_limit=time_limit, threads=threads, progress=progress)
    instance = read(instance)
    problem = get_problem(instance.problem)
    rows, claimed = load_schedule(instance, schedule)
    verdict = problem.check(instance, rows)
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
        schedule=verdict.rows,
        unscheduled=verdict.unscheduled,
        details=verdict.details,
    )


def load_schedule(instance: Instance, schedule: ScheduleLike) -> Submission:
    """The rows of a schedule in any accepted form, and the objective that it claims."""
    from milp_sched.problems.documents import parse_schedule

    if isinstance(schedule, str | os.PathLike):
        from milp_sched.io import read_schedule

        return read_schedule(instance, schedule)
    return parse_schedule(instance, schedule.to_dict() if isinstance(schedule, Result) else schedule)


def resolve_warm_start(instance: Instance, warm_start: ScheduleLike | None) -> str | list[Row] | None:
    """A method's name, "none" and None as they are; anything else as rows."""
    if warm_start is None:
        return None
    if isinstance(warm_start, str):
        named = warm_start == "none" or warm_start in get_catalogue(instance.problem).methods
        if named or not (os.path.exists(warm_start) or os.path.splitext(warm_start)[1]):
            return warm_start
    return load_schedule(instance, warm_start).rows
