"""The public function that saves instances and schedules."""

from __future__ import annotations

import os
from dataclasses import replace

from milp_sched.api.inputs import FilePath, InstanceLike, ScheduleLike, Source, as_result
from milp_sched.api.reporting import load_findings
from milp_sched.api.solving import check, checked_bound
from milp_sched.errors import Fault, InputError
from milp_sched.result import Result, relative_gap


def write(
    path: FilePath, instance: InstanceLike, result: ScheduleLike | None = None, *, force: bool = False
) -> None:
    """Save a result or any valid schedule, or without one the instance. A failure changes no file.

    Args:
        path: The file to write. Its extension names the format: .json, .xlsx or .csv for both; .sol or
            .html for a schedule; .txt (Vallada) or .dat (Rabadi) for an instance. A further .gz packs it.
        instance: An instance, or anything that `read` takes.
        result: A `Result`, or a schedule in any form that `check` takes. Without it, the instance is saved.
        force: Replace a workbook even if sheets are lost. Without it, a plan replaces only an earlier plan,
            and an instance only an earlier instance, and neither if it has further sheets.

    Raises:
        InputError: The path cannot be written, or holds a workbook whose sheets would be lost; the format
            cannot hold the data; or the schedule is not valid for the instance. An .html report is written
            for a schedule that is not valid too, and lists the violations.
    """
    from milp_sched.io import check_instance_may_replace, check_plan_may_replace, writing

    source = Source.of(instance)
    if result is None:
        if not force:
            check_instance_may_replace(path, source.instance)
        writing.write_instance(path, source.instance)
        return
    own = as_result(result)
    if own is not None and own.problem != source.instance.problem:
        raise InputError(f"the result is for {own.problem}, but the instance is {source.instance.problem}")
    writing.check_output(path, instance=source.instance)
    if not force:
        check_plan_may_replace(path, source.instance)
    if writing.extension(path) == ".html":
        from milp_sched.report.page import render_page

        writing.save({path: render_page(load_findings(source, result))})
    elif own is None:
        writing.write_result(path, source.instance, checked_result(source, result, "check"))
    else:
        names_its_instance = writing.extension(path) == ".json"
        writing.write_result(path, source.instance, own if names_its_instance else _as_it_holds(source, own))


def _as_it_holds(source: Source, result: Result) -> Result:
    """A result of another instance is no more than a schedule for this one."""
    from milp_sched.problems.fingerprint import fingerprint

    if result.stats.get("fingerprint") in (None, fingerprint(source.instance)):
        return result
    try:
        checked = checked_result(source, result.schedule, result.method)
    except InputError as error:
        raise InputError(error.faults, "the result is for another instance, and not valid for this") from None
    note = "The stored proof is left out: the instance has changed since it was solved."
    return replace(checked, seed=result.seed, seconds=result.seconds, notes=[note])


def checked_result(instance: InstanceLike, schedule: ScheduleLike, method: str) -> Result:
    """Check a schedule, and make a `Result` of it.

    Args:
        instance: An instance, or anything that `read` takes.
        schedule: A `Result`, or a schedule in any form that `check` takes.
        method: What the result is to name as its method.

    Returns:
        The result, with every time filled in. It has a bound only if `schedule` is a `CheckResult` with a
        bound for this instance. A file's bound is not carried over, as it cannot be checked.

    Raises:
        InputError: The instance or the schedule cannot be read, or the schedule is not valid.
    """
    source = Source.of(instance)
    checked, data = check(source, schedule), source.instance
    if not checked.valid:
        name = schedule if isinstance(schedule, str | os.PathLike) else "this"
        raise InputError(map(Fault, checked.violations), f"{name} is not a valid schedule")
    bound = checked_bound(data, schedule, checked.objective)
    return Result(
        problem=data.problem,
        instance=data.name,
        unit=data.unit,
        origin=data.origin,
        status="optimal" if bound == checked.objective else "feasible",
        objective=checked.objective,
        bound=bound,
        gap=relative_gap(checked.objective, bound),
        method=method,
        seed=0,
        seconds=0,
        schedule=checked.schedule,
        unscheduled=checked.unscheduled,
        details=checked.details,
        notes=checked.notes,
    )
