"""Validated, frozen data: the field types and base classes of instances and schedule rows."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from milp_sched.errors import Fault, InputError, KeyPath, spell_path, suggest
from milp_sched.problems.format import ABOUT_THE_JOB, FORMAT, Row
from milp_sched.problems.numbers import LARGEST, MICRO, Floats, micro, plain, plain_lists
from milp_sched.problems.wall_clock import ON_THE_CLOCK

MOST_JOBS = 100_000
MOST_TABLE_FAULTS = 20


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError(f"must be a number, not {_brief(value)}")
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {value}")
    if not -(10**15) <= value <= 10**15:
        raise ValueError("the number is too large")
    return plain(float(value))


def _decimal(value: object) -> float:
    if type(value) is int and -LARGEST <= value <= LARGEST:  # by far the most common, and so tried first
        return value
    if type(value) is float and -LARGEST <= value <= LARGEST and round(value * MICRO) / MICRO == value:
        return int(value) if value.is_integer() else value
    number = _number(value)
    if abs(number) > LARGEST:
        raise ValueError(f"{number} is too large: the limit is {LARGEST:,}")
    rounded = micro(number) / MICRO
    if abs(rounded - number) > _NOISE * abs(number):
        raise ValueError(f"{number!r} has more than six decimals; round it")
    return plain(rounded)


_NOISE = 1e-15
"""Relative float noise that is forgiven, so that a computed 0.1 + 0.2 reads as 0.3."""


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError(f"must not be negative, but is {value}")
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"must be positive, but is {value}")
    return value


def amount(value: object) -> float:
    """`value` as an `Amount`; raises ValueError with the cause."""
    return _not_negative(_decimal(value))


def _whole(value: object) -> int:
    number = _decimal(value)
    if not isinstance(number, int):
        raise ValueError(f"must be a whole number, not {number}")
    return number


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be a name in quotes, not {_brief(value)}")
    name = str(value).strip()
    if not name:
        raise ValueError("a name must not be empty")
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise ValueError(f"the name {_brief(name)} holds a line break or another control character")
    return name


def _moment(value: object) -> str:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f'must be a date and time such as "2027-01-04T06:00", not {_brief(value)}') from None
    if moment.tzinfo is not None:
        raise ValueError("must be a time on the plant's wall clock, with no time zone")
    return value if isinstance(value, str) else moment.isoformat()


def _brief(value: object) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def _table(value: Any) -> Floats:
    """A number, or evenly nested lists of numbers that are not negative, as a read-only array."""
    if isinstance(value, np.ndarray) and value.dtype.kind not in "iuf":
        value = value.tolist()
    if not isinstance(value, np.ndarray):
        _raise_any(_shape_faults(value, _shape_of(value), ()))
    array = np.array(value, dtype=np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        rounded = np.asarray(np.rint(array * MICRO) / MICRO)
        fine = (array >= 0) & (array <= LARGEST) & (np.abs(rounded - array) <= _NOISE * array)
    if not fine.all():
        places = [tuple(map(int, at)) for at in np.argwhere(~fine)[:MOST_TABLE_FAULTS]]
        _raise_any(fault for at in places for fault in _cell_faults(float(array[at]), at))
    rounded.setflags(write=False)
    return rounded


def _table_with_nulls(value: Any) -> Floats:
    """A `_table` in which an entry may be null. The array holds infinity there."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        is_null = np.isposinf(value)
        numbers = _table(np.where(is_null, 0, value))
    else:
        entries = value.tolist() if isinstance(value, np.ndarray) else value
        numbers = _table(_replace_nulls(entries, 0))
        is_null = np.isinf(np.array(_replace_nulls(entries, math.inf), dtype=np.float64))
    table = np.where(is_null, np.inf, numbers)
    table.setflags(write=False)
    return table


def _replace_nulls(value: Any, number: float) -> Any:
    """Return nested lists with `number` for each None."""
    if not isinstance(value, list | tuple):
        return value
    if value and isinstance(value[0], list | tuple):
        return [_replace_nulls(row, number) for row in value]
    return [number if entry is None else entry for entry in value] if None in value else value


def _lists_with_nulls(table: Floats) -> Any:
    """Return a `TableWithNulls` as JSON data."""
    is_null = np.isinf(table)
    if not is_null.any():
        return plain_lists(table)
    entries = np.array(plain_lists(np.where(is_null, 0, table)), dtype=object)
    entries[is_null] = None
    return entries.tolist()


def _shape_of(value: Any) -> tuple[int, ...]:
    """The shape that most of the nested lists agree on, so that the odd row gets the blame."""
    shape: list[int] = []
    level = [value]
    while len(shape) < 3 and level and isinstance(level[0], list | tuple):
        lists = [item for item in level if isinstance(item, list | tuple)]
        lengths = Counter(map(len, lists))
        square = shape[-1] if shape else -1
        shape.append(max(lengths, key=lambda length: (lengths[length], length == square)))
        level = list(next(item for item in lists if len(item) == shape[-1]))
    return tuple(shape)


def _shape_faults(value: Any, shape: tuple[int, ...], path: KeyPath) -> Iterator[Fault]:
    if not shape:
        yield from _cell_faults(value, path)
    elif not isinstance(value, list | tuple):
        yield Fault(f"must be a list of {shape[0]}, not {_brief(value)}", path)
    elif len(value) != shape[0]:
        yield Fault(f"has {len(value)} entries where the others have {shape[0]}", path)
    elif len(shape) > 1 or not set(map(type, value)) <= {int, float} or _overflows(value):
        for index, item in enumerate(value):
            yield from _shape_faults(item, shape[1:], (*path, index))


def _overflows(numbers: Sequence[float]) -> bool:
    try:
        math.fsum(numbers)
    except (OverflowError, ValueError):
        return True
    return False


def _cell_faults(value: object, path: KeyPath) -> Iterator[Fault]:
    try:
        amount(value)
    except ValueError as error:
        yield Fault(str(error), path)


def _raise_any(faults: Iterable[Fault]) -> None:
    found = [fault for fault, _ in zip(faults, range(MOST_TABLE_FAULTS))]
    if found:
        raise InputError(found)


_AS_IS = PlainSerializer(lambda value: value)
Name = Annotated[str, PlainValidator(_name), _AS_IS]
Moment = Annotated[str, PlainValidator(_moment), _AS_IS]
Number = Annotated[float, PlainValidator(_number), _AS_IS]
"""Any finite number: for times in a schedule, which other programs write with float noise."""
Signed = Annotated[float, PlainValidator(_decimal), _AS_IS]
Amount = Annotated[Signed, AfterValidator(_not_negative)]
Positive = Annotated[Signed, AfterValidator(_positive)]
Whole = Annotated[int, PlainValidator(_whole), _AS_IS]
Count = Annotated[Whole, AfterValidator(_positive)]
Table = Annotated[Floats, PlainValidator(_table), PlainSerializer(plain_lists)]
TableWithNulls = Annotated[Floats, PlainValidator(_table_with_nulls), PlainSerializer(_lists_with_nulls)]


class Record(BaseModel):
    """Frozen data that admits no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def _info(value: object) -> dict[str, str | float]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be an object with texts and numbers, not {_brief(value)}")
    return {_name(key): item if isinstance(item, str) else _number(item) for key, item in value.items()}


class Job(Record):
    name: Name
    info: Annotated[dict[str, str | float], PlainValidator(_info), _AS_IS] = Field(default_factory=dict)
    """The planner's own columns, such as the customer. They are carried to the plan, and change no rule."""


class ScheduleRow(Record):
    """A row of a user's schedule. Extra keys are the user's own remarks, and are ignored."""

    model_config = ConfigDict(extra="ignore")
    job: Name


class Instance(Record):
    """An instance of any problem. Its fields are the keys of its JSON form."""

    format: Literal["milp-sched/1"] = "milp-sched/1"
    problem: str
    name: Name | None = None
    unit: Literal["s", "min", "h", "d"] | None = None
    origin: Moment | None = None
    """The local date and time that is time 0. With `unit` it only serves to read and show clock times."""
    jobs: Sequence[Job] = Field(min_length=1, max_length=MOST_JOBS)

    def faults(self) -> Iterator[Fault]:
        """What is wrong between the fields, once each is right by itself. Subclasses extend it."""
        yield from repeated_names([job.name for job in self.jobs], "jobs", "name")

    @model_validator(mode="before")
    @classmethod
    def _within_limits(cls, data: Any) -> Any:
        """Refuse a list that is too long before any time is spent on its entries."""
        if not isinstance(data, Mapping):
            return data
        # A subclass that declares a field again keeps the limit that it has here.
        for key, field in [*Instance.model_fields.items(), *cls.model_fields.items()]:
            entries = data.get(key)
            for rule in field.metadata:
                limit = getattr(rule, "max_length", None)
                if limit is not None and isinstance(entries, list | tuple) and len(entries) > limit:
                    raise InputError(Fault(_too_many(len(entries), limit), (key,)))
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if faults := list(self.faults()):
            raise InputError(faults)
        return self

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {job.name: index for index, job in enumerate(self.jobs)}

    def with_info(self, rows: list[Row]) -> list[Row]:
        """Return a schedule's rows with what a plan must say of each job to be read without its instance.

        That is the job's `info`, and in a problem on the clock its order, family, due time and deadline.
        """
        fields = type(self.jobs[0]).model_fields if self.problem in ON_THE_CLOCK else {}
        keys = [key for key in ABOUT_THE_JOB if key in fields]
        described = []
        for row in rows:
            job = self.jobs[self.job_index[row["job"]]]
            facts = {key: value for key in keys if (value := getattr(job, key)) is not None}
            if job.info:
                facts["info"] = dict(job.info)
            described.append(row | facts if facts else row)
        return described

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with the keys that were given."""
        given = self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
        return {"format": FORMAT, "problem": self.problem, **given}

    def __eq__(self, other: object) -> bool:
        rules_only: Any = {"jobs": {"__all__": {"info"}}}
        return isinstance(other, Instance) and self.model_dump(exclude=rules_only) == other.model_dump(
            exclude=rules_only
        )

    def __hash__(self) -> int:
        return hash((self.problem, self.name, len(self.jobs)))

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name or ''} with {len(self.jobs)} jobs>"

    __str__ = __repr__


def _too_many(count: int, limit: int) -> str:
    return f"has {count:,} entries, and the limit is {limit:,}"


def repeated_names(names: Sequence[str], key: str, *inner: str) -> Iterator[Fault]:
    """A fault for each name that stood earlier in the list under `key`."""
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            yield Fault(f"the name {name!r} is used twice", (key, index, *inner))
        seen.add(name)


R = TypeVar("R", bound=Record)


def validate(record_type: type[R], data: object, path: KeyPath = ()) -> R:
    """`data` as a `record_type`; raises InputError with every fault, each under `path`."""
    try:
        return record_type.model_validate(data)
    except ValidationError as error:
        entries = error.errors(include_url=False)
        # A list whose every item is at fault is also reported as too short, which would mislead.
        entries = [e for e in entries if e["type"] != "too_short" or not e["input"]]
        faults = [fault for entry in entries for fault in _translate(record_type, entry)]
        raise InputError(_located(fault, data, path) for fault in faults) from None


def _translate(record_type: type[Record], entry: Mapping[str, Any]) -> list[Fault]:
    path = tuple(entry["loc"])
    cause = entry.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return [Fault(fault.message, path + fault.path) for fault in cause.faults]
    if entry["type"] == "extra_forbidden":
        return [Fault(f"unknown key; {suggest(path[-1], _keys_at(record_type, path[:-1]))}", path)]
    if entry["type"] == "too_long":
        limit = entry["ctx"]["max_length"]
        return [Fault(_too_many(entry["ctx"]["actual_length"] or limit + 1, limit), path)]
    wording = {
        "missing": "is missing",
        "too_short": "must not be empty",
        "dict_type": f"must be an object with keys, not {_brief(entry['input'])}",
        "tuple_type": f"must be a list, not {_brief(entry['input'])}",
        "model_type": f"must be an object with keys, not {_brief(entry['input'])}",
    }
    return [
        Fault(str(cause or wording.get(entry["type"], entry["msg"].replace("Input should", "must"))), path)
    ]


def _keys_at(record_type: type[Record], path: KeyPath) -> list[str]:
    for key in path:
        if isinstance(key, str):
            record_type = record_inside(record_type.model_fields[key].annotation) or record_type
    return [field.alias or key for key, field in record_type.model_fields.items()]


def record_inside(annotation: Any) -> type[Record] | None:
    """The record type that a field holds, alone or in a list, if any."""
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return annotation
    return next(filter(None, map(record_inside, get_args(annotation))), None)


def _located(fault: Fault, data: Any, prefix: KeyPath) -> Fault:
    """The fault under `prefix`, with the job's name where it lies in a job."""
    path = prefix + fault.path
    try:
        name = data["jobs"][fault.path[1]]["name"] if fault.path[0] == "jobs" else None
    except (LookupError, TypeError):
        name = None
    return Fault(fault.message, path, f"{spell_path(path)} (job {name!r})" if isinstance(name, str) else "")
