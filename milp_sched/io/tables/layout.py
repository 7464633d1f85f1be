"""Where each key of a schema stands in tables. Reading and writing share it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import numpy as np

from milp_sched.io.options import ADDED
from milp_sched.io.tables.cells.sheet import fold, is_remark
from milp_sched.io.units import split_unit
from milp_sched.problems import PROBLEMS, get_problem
from milp_sched.problems.schema import Record, record_inside

CHANGEOVERS = ("setup", "setup_cost")
"""Tables from one family or job to another."""
BY_MACHINE = ("first_setup", "capacity")
"""Tables with a row for each machine. The columns are families or jobs in the first, days in the second."""
JOB_HEADINGS = ("job", "name", "job_name", "jobs", "job_id")
PREFIXED = re.compile(r"(processing|uses|info)[\s:._]+(.+)", re.IGNORECASE | re.DOTALL)
"""A heading that says what kind of column it is, whatever name follows."""
LAGS = {"min_lag": "min", "max_lag": "max"}
"""The columns beside `after`, numbered as it is, and the key of its entry that each holds."""
FORBIDDEN = "forbidden"
"""Stands in a table for a changeover that is null in JSON. A blank cell never does."""
_ALIASES = {"changeover": "setup", "changeovers": "setup", "orders": "jobs", "setup_times": "setup"}


class Key(NamedTuple):
    kind: str
    """What its cells hold: "name", "number", "fraction" or "flag"; or "units", numbers by name."""
    depths: frozenset[int]
    """How deep in lists the cells may lie: 0 for a single value."""
    record: type[Record] | None
    required: bool

    @property
    def is_list(self) -> bool:
        return 0 not in self.depths


@cache
def keys_of(record_type: type[Record]) -> dict[str, Key]:
    keys = {}
    for name, field in record_type.model_fields.items():
        leaves = list(_leaves(field.annotation, 0))
        types = {leaf for leaf, _ in leaves}
        # An entry that may be a bare name, as one of `after` may, has its name in the key's own column.
        is_name = str in types and not types & {int, float}
        kind = "name" if is_name or name == "objective" else "flag" if types == {bool} else "number"
        kind = "units" if get_origin(field.annotation) is dict and name != "objective" else kind
        kind = "fraction" if name == "share" else kind
        depths = frozenset(depth for _, depth in leaves)
        keys[field.alias or name] = Key(
            kind,
            depths | {1} if name == "objective" else depths,
            None if is_name else record_inside(field.annotation),
            field.is_required(),
        )
    return keys


def _leaves(annotation: Any, depth: int) -> Iterator[tuple[Any, int]]:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _leaves(inner[0], depth)
    elif origin is Literal:
        yield type(inner[0]), depth
    elif np.ndarray in (origin, annotation) or "NDArray" in str(getattr(origin, "__name__", "")):
        yield from ((float, depth + more) for more in range(4))
    elif inner:
        for item in inner:
            yield from _leaves(item, depth + (origin in (tuple, list, Sequence)))
    elif annotation not in (type(None), Ellipsis):
        yield annotation, depth


def schemas() -> dict[str, type[Record]]:
    """Each problem's instance type, the default problem first."""
    return {name: get_problem(name).instance_type for name in PROBLEMS}


def table_keys(instance_type: type[Record]) -> list[str]:
    """The keys that may have a table of their own, beside `jobs` and `settings`."""
    keys = keys_of(instance_type)
    own = [
        name
        for name, key in keys.items()
        if name in CHANGEOVERS + BY_MACHINE
        or (key.record and name != "jobs")
        or key.depths == {2}
        or key.kind == "units"
    ]
    return own + [name for name, key in job_keys(instance_type).items() if key.record]


@cache
def own_tables() -> tuple[str, ...]:
    """The `table_keys` of all problems."""
    return tuple(dict.fromkeys(name for schema in schemas().values() for name in table_keys(schema)))


@cache
def setting_keys() -> dict[str, Key]:
    """The keys of all problems that may stand in the settings."""
    keys = [pair for schema in schemas().values() for pair in keys_of(schema).items()]
    return {name: key for name, key in keys if not key.record and key.depths != {2} and key.kind != "units"}


@cache
def record_keys(table: str) -> dict[str, Key]:
    """The columns of one of the `own_tables` that has a record in each row."""
    name = Key("name", frozenset({0}), None, required=True)
    for schema in schemas().values():
        if key := job_keys(schema).get(table):
            return {"job": name, **keys_of(key.record)}
        if key := keys_of(schema).get(table):
            if key.kind == "units":
                return {"resource": name, "units": name._replace(kind="number")}
            return keys_of(key.record) if key.record else {"job": name, "other": name}
    return {}


def stated_problem(settings: Mapping[str, Any]) -> str | None:
    """Return the problem that the settings name, or the only one that has such settings."""
    if "problem" in settings:
        return fold(settings["problem"]).replace("_", "-")
    for problem in ("burn-in", "batch"):
        keys = keys_of(schemas()[problem])
        if any(key.required and name in settings for name, key in keys.items() if name != "machines"):
            return problem
    return None


def table_named(title: str) -> str | None:
    """The key that a sheet or a file is called by, if any."""
    title = title.removeprefix(ADDED)
    word = _ALIASES.get(fold(title), fold(title)).removesuffix("s")
    return next(
        (name for name in ("jobs", "settings", *own_tables()) if name.removesuffix("s") == word), None
    )


def needs_prefix(machine: str, keys: dict[str, Key]) -> bool:
    """Whether a column headed by just this name would be taken for something else."""
    words = (fold(machine), re.sub(r"_\d+$", "", fold(machine)), fold(split_unit(machine)[0]))
    is_key = words[0] in JOB_HEADINGS or any(word in keys for word in words)
    return is_key or is_remark(machine) or bool(PREFIXED.fullmatch(machine))


def job_keys(instance_type: type[Record]) -> dict[str, Key]:
    """The columns of the jobs. A single record, such as a pin, has one for each of its keys."""
    keys = {name: key for name, key in keys_of(job_type(instance_type)).items() if name != "info"}
    for name, inner in single_records(instance_type).items():
        del keys[name]
        keys |= {f"{name}_{part}": key._replace(required=False) for part, key in inner.items()}
    if "after" in keys:
        keys |= dict.fromkeys(LAGS, keys["after"]._replace(kind="number"))
    return keys


def possible_job_keys(problem: str | None) -> dict[str, Key]:
    """The columns that jobs may have. With no stated problem, it is one that tables can tell."""
    if problem is None:
        return job_keys(schemas()["cost"]) | job_keys(schemas()["shop"])
    return job_keys(get_problem(problem).instance_type)


def split_lags(job: dict[str, Any]) -> dict[str, Any]:
    """Return the job with bare names in `after`, and their lags in lists beside it."""
    entries = [{"job": entry} if isinstance(entry, str) else entry for entry in job.get("after", ())]
    columns = {"after": "job", **LAGS}
    lists = {column: [entry.get(key) for entry in entries] for column, key in columns.items()}
    return job | {column: own for column, own in lists.items() if any(cell is not None for cell in own)}


def single_records(instance_type: type[Record]) -> dict[str, dict[str, Key]]:
    keys = keys_of(job_type(instance_type))
    return {name: keys_of(key.record) for name, key in keys.items() if key.record and not key.is_list}


def job_type(instance_type: type[Record]) -> type[Record]:
    record = keys_of(instance_type)["jobs"].record
    assert record is not None
    return record
