"""The public functions that read, write and generate, and the forms in which all the others take input."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from milp_sched.engine.methods import get_catalogue, pick
from milp_sched.errors import InputError
from milp_sched.params import Param, resolve_params
from milp_sched.problems import get_problem
from milp_sched.result import Result

if TYPE_CHECKING:
    from milp_sched.problems.documents import Submission
    from milp_sched.problems.format import Row
    from milp_sched.problems.schema import Instance

FilePath: TypeAlias = str | os.PathLike[str]
InstanceLike: TypeAlias = "Instance | FilePath | Mapping[str, Any]"
ScheduleLike: TypeAlias = Result | FilePath | Mapping[str, Any] | Sequence[Mapping[str, Any]]


def read(source: InstanceLike, *, setups: FilePath | None = None, objective: object = None) -> Instance:
    """A validated instance from a file in any supported format, or from its JSON form as a dict.

    `setups` is a CSV file or workbook of changeovers, which take the place of the instance's own. So does
    `objective`, for a shop: as in the JSON form, or as text such as "2*lateness+setup,makespan".
    """
    from milp_sched.io import read_instance, with_setups
    from milp_sched.problems.documents import parse_instance
    from milp_sched.problems.schema import Instance

    if isinstance(source, str | os.PathLike):
        instance = read_instance(source, setups)
    else:
        instance = source if isinstance(source, Instance) else parse_instance(source)
        instance = with_setups(instance, setups) if setups else instance
    return instance if objective is None else _with_objective(instance, objective)


def _with_objective(instance: Instance, objective: object) -> Instance:
    from milp_sched.problems.shop.objective import parse_objective

    if instance.problem != "shop":
        raise InputError(f"only a shop has a choice of objective, and this is a {instance.problem} problem")
    try:
        levels = parse_objective(objective) if isinstance(objective, str) else objective
    except ValueError as error:
        raise InputError(f"the objective {objective!r}: {error}") from None
    return read({**instance.to_dict(), "objective": levels})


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
