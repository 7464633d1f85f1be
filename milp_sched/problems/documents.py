"""From JSON data to validated instances and schedule rows, for any problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import ConfigDict, Field, StrictBool, StrictInt

from milp_sched.errors import Fault, InputError
from milp_sched.problems import PROBLEMS, get_problem
from milp_sched.problems.format import FORMAT, Row
from milp_sched.problems.schema import Instance, Number, Record, validate


class Submission(NamedTuple):
    """A schedule from outside, not yet checked, and the objective that its author claims."""

    rows: list[Row]
    claimed: float | None = None
    is_table: bool = False
    """Whether it came from a table, where the order of the rows may be meant as the order of the jobs."""
    notes: tuple[str, ...] = ()


_Figure = StrictInt | Annotated[float, Field(strict=True, allow_inf_nan=False)]


class _Claim(Record):
    objective: _Figure | None = None


class _SavedResult(Record):
    model_config = ConfigDict(extra="ignore")  # later releases may add keys
    problem: str
    instance: str | None = None
    unit: str | None = None
    origin: str | None = None
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: _Figure | None = None
    bound: _Figure | None = None
    gap: _Figure | None = None
    method: str = "unknown"
    seed: StrictInt = 0
    seconds: Number = 0
    interrupted: StrictBool = False
    schedule: list[dict[str, Any]]
    unscheduled: list[str] = Field(default_factory=list)
    conflict: list[str] | None = None
    details: dict[str, Any] = Field(default_factory=dict)
    stats: dict[str, Any] = Field(default_factory=dict)
    notes: list[str] = Field(default_factory=list)
    history: list[Annotated[list[_Figure | None], Field(min_length=3, max_length=3)]] = Field(
        default_factory=list
    )


def parse_result(data: object) -> dict[str, Any]:
    """Return the fields of a `Result` from its JSON form, or raise an `InputError` with each fault."""
    if not isinstance(data, Mapping) or "schedule" not in data:
        raise InputError("is not a result: it has no 'schedule'")
    _check_format(data)
    saved = validate(_SavedResult, data)
    row_type = get_problem(saved.problem).row_type
    for index, row in enumerate(saved.schedule):
        validate(row_type, row, ("schedule", index))
    return dict(saved)


def parse_instance(data: object) -> Instance:
    """Return the instance that JSON data describes, or raise an `InputError` with each fault."""
    if not isinstance(data, Mapping):
        raise InputError("an instance must be a JSON object")
    _check_format(data)
    if "schedule" in data and "jobs" not in data:
        raise InputError("this is a result, not an instance")
    if "problem" not in data:
        raise InputError(Fault(f"is missing; choose from {', '.join(PROBLEMS)}", ("problem",)))
    return validate(get_problem(data["problem"]).instance_type, data)


def parse_schedule(instance: Instance, data: Any) -> Submission:
    """Return the schedule in a result, a list of rows, or a mapping from each machine to its jobs in order.

    Only the form of the rows is validated here, and a fault raises `InputError`. The checker does the rest.
    """
    claimed = None
    if isinstance(data, Mapping) and ("schedule" in data or "format" in data):
        _check_format(data)
        if data.get("problem", instance.problem) != instance.problem:
            raise InputError(
                Fault(f"is {data['problem']!r}, but the instance is {instance.problem!r}", ("problem",))
            )
        details = data.get("details")
        own = details.get("own_objective") if isinstance(details, Mapping) else None
        claimed = validate(_Claim, {"objective": data.get("objective") if own is None else own}).objective
        if "schedule" not in data and "jobs" in data:
            raise InputError("this is an instance, not a schedule")
        data = data.get("schedule")
    if isinstance(data, Mapping) and all(isinstance(jobs, list | tuple) for jobs in data.values()):
        data = [{"job": job, "machine": machine} for machine, jobs in data.items() for job in jobs]
    if not isinstance(data, Sequence) or isinstance(data, str):
        raise InputError(Fault("must be a list of rows, or a list of jobs for each machine", ("schedule",)))
    row_type = get_problem(instance.problem).row_type
    rows: list[Row] = []
    faults: list[Fault] = []
    for index, row in enumerate(data):
        try:
            rows.append(validate(row_type, row, ("schedule", index)).model_dump(exclude_unset=True))
        except InputError as error:
            faults.extend(error.faults)
    if faults:
        raise InputError(faults)
    return Submission(rows, claimed)


def _check_format(data: Mapping[str, Any]) -> None:
    if data.get("format", FORMAT) != FORMAT:
        message = (
            f"is {data['format']!r}, but this version reads {FORMAT!r}; a newer file needs a newer milp-sched"
        )
        raise InputError(Fault(message, ("format",)))
