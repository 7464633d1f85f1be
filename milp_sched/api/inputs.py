"""The public functions that read and generate, and the forms in which all the others take input."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, overload

from milp_sched.engine.methods import get_catalogue, pick
from milp_sched.errors import InputError
from milp_sched.params import Param, resolve_params
from milp_sched.problems import get_problem
from milp_sched.result import CheckResult, Result

if TYPE_CHECKING:
    from milp_sched.io.account import Account
    from milp_sched.io.options import ReadOptions
    from milp_sched.problems.batch.data import BatchInstance
    from milp_sched.problems.burn_in.data import BurnInInstance
    from milp_sched.problems.cost.data import CostInstance
    from milp_sched.problems.documents import Submission
    from milp_sched.problems.format import Row
    from milp_sched.problems.makespan.data import MakespanInstance
    from milp_sched.problems.schema import Instance
    from milp_sched.problems.shop.data import ShopInstance


class Frame(Protocol):
    """A pandas `DataFrame`."""

    @property
    def itertuples(self) -> Any: ...


class HasResult(Protocol):
    """What `rush` and `replan` return."""

    @property
    def result(self) -> Result: ...


FilePath: TypeAlias = str | os.PathLike[str]
InstanceLike: TypeAlias = "Instance | FilePath | Mapping[str, Any] | Frame | Source"
ScheduleLike: TypeAlias = (
    Result | CheckResult | HasResult | FilePath | Mapping[str, Any] | Sequence[Mapping[str, Any]] | Frame
)


@dataclass(frozen=True)
class Source:
    """An instance as the user gave it, with the arguments of `read`. Files that go with it are read alike."""

    given: Any
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of(instance: InstanceLike) -> Source:
        return instance if isinstance(instance, Source) else Source(instance)

    @cached_property
    def options(self) -> ReadOptions:
        from milp_sched.io.options import ReadOptions

        given = {
            key: value for key, value in self.arguments.items() if value is not None and key != "objective"
        }
        return ReadOptions(**given)

    @property
    def files(self) -> list[Any]:
        mapping = self.arguments.get("mapping")
        return [self.given, self.arguments.get("setups"), None if isinstance(mapping, Mapping) else mapping]

    def understand(
        self, orders: Sequence[Mapping[str, Any]] = (), account: Account | None = None
    ) -> tuple[Instance, Account]:
        """`orders` are more jobs, for a source that is tables. `account` is filled even if this raises."""
        from milp_sched.io import read_instance
        from milp_sched.io.account import Account

        instance = read_instance(self.given, self.options, account := account or Account(), orders)
        objective = self.arguments.get("objective")
        return instance if objective is None else _with_objective(instance, objective), account

    @cached_property
    def understood(self) -> tuple[Instance, Account]:
        return self.understand()

    @cached_property
    def instance(self) -> Instance:
        """Whatever is not used, or not read as it stands, is announced once."""
        instance, account = self.understood
        account.announce(self.given if isinstance(self.given, str | os.PathLike) else "the instance")
        return instance


def read(
    source: InstanceLike,
    *,
    setups: FilePath | None = None,
    objective: object = None,
    machines: int | Sequence[str] | None = None,
    start: str | datetime.date | None = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    tables: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    mapping: FilePath | Mapping[str, Any] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance of any problem, and validate it.

    Notes on how a file was understood, and on what is left unused, are warnings of the logger `milp_sched`.

    Args:
        source: The path of a .json, .xlsx, .csv, .txt (Vallada) or .dat (Rabadi) file, gzipped or not; the
            JSON form as a dict; a pandas frame of jobs; a dict of frames and settings; or an instance.
        setups: A CSV file or workbook of changeovers, which take the place of the instance's own.
        objective: A shop's objective, in place of its own: as in the JSON form, or as text such as
            "2*lateness+setup,makespan". It makes a shop of a makespan instance.
        machines: For tables in which each job has one time: the number of machines, or their names.
        start: When the plan starts on the plant's wall clock, such as "2027-01-04 06:00".
        unit: The unit of the times that name none: "s", "min", "h" or "d".
        columns: What columns mean, by heading: a role such as "due", "machine", "step" or "info", a unit such
            as "units/h", or both with a comma between. docs/reference/mapping.md lists the roles.
        tables: What tables hold, by name: a kind such as "jobs", "products", "shifts" or "ignore", a layout
            such as "route", or a unit.
        values: What codes mean, by "HEADING:CODE": "plan", "skip" or "hold" for a status, or a number.
        mapping: The path of a mapping that `Inspection.save_mapping` wrote, or its JSON form.
        date_order: "day" or "month", for which comes first in 02/04/2027.
        encoding: The encoding of text files, such as "cp1250". By default it is detected.

    Returns:
        A frozen `MakespanInstance`, `CostInstance`, `BurnInInstance`, `BatchInstance` or `ShopInstance`.

    Raises:
        InputError: The source cannot be read, is beyond a limit of size, breaks a rule of its problem, or
            could be understood in two ways; or an argument is not valid. The message has the place and cause.
            What is in doubt is in its `questions`, each with the keywords that answer it.
    """
    from milp_sched.problems.schema import Instance

    arguments = {"setups": setups, "objective": objective, "machines": machines, "start": start, "unit": unit}
    arguments |= {"columns": columns, "tables": tables, "date_order": date_order, "encoding": encoding}
    arguments |= {"values": values, "mapping": mapping}
    if any(value is not None for value in arguments.values()):
        return Source(source, arguments).instance
    return source if isinstance(source, Instance) else Source.of(source).instance


def as_shop(instance: Instance, needing: str) -> ShopInstance:
    """Take an instance as a shop. A makespan instance is a shop with no further rules.

    Args:
        instance: A shop or makespan instance.
        needing: What the caller needs a shop for, as the end of "only a shop has ...".

    Returns:
        The shop.

    Raises:
        InputError: The instance is of another problem.
    """
    from milp_sched.problems.shop.data import ShopInstance

    shop = read({**instance.to_dict(), "problem": "shop"}) if instance.problem == "makespan" else instance
    if not isinstance(shop, ShopInstance):
        raise InputError(f"only a shop has {needing}, and this is a {instance.problem} problem")
    return shop


def _with_objective(instance: Instance, objective: object) -> Instance:
    from milp_sched.problems.shop.objective import parse_objective

    shop = as_shop(instance, "a choice of objective")
    try:
        levels = parse_objective(objective) if isinstance(objective, str) else objective
    except ValueError as error:
        raise InputError(f"the objective {objective!r}: {error}") from None
    return read({**shop.to_dict(), "objective": levels})


@overload
def generate(
    problem: Literal["makespan"], family: str | None = None, *, seed: int = 0, **params: object
) -> MakespanInstance: ...
@overload
def generate(
    problem: Literal["cost"], family: str | None = None, *, seed: int = 0, **params: object
) -> CostInstance: ...
@overload
def generate(
    problem: Literal["burn-in"], family: str | None = None, *, seed: int = 0, **params: object
) -> BurnInInstance: ...
@overload
def generate(
    problem: Literal["batch"], family: str | None = None, *, seed: int = 0, **params: object
) -> BatchInstance: ...
@overload
def generate(
    problem: Literal["shop"], family: str | None = None, *, seed: int = 0, **params: object
) -> ShopInstance: ...
@overload
def generate(problem: str, family: str | None = None, *, seed: int = 0, **params: object) -> Instance: ...
def generate(problem: str, family: str | None = None, *, seed: int = 0, **params: object) -> Instance:
    """Make a random instance. `milp-sched generate --list` shows the families and their parameters.

    Args:
        problem: "makespan", "cost", "burn-in", "batch" or "shop".
        family: The kind of instance, such as "rabadi" for makespan. By default the problem's first.
        seed: The seed of the random numbers. The same arguments give the same instance.
        **params: The family's parameters, such as `jobs=50` and `machines=5`.

    Returns:
        A frozen, validated instance of that problem.

    Raises:
        InputError: The problem, the family or a parameter is unknown, or a value is out of range.
    """
    from milp_sched.problems.documents import parse_instance

    generators = get_problem(problem).generators
    family = family or next(iter(generators))
    generator = pick(generators, family, f"{problem} family")
    known = {**generator.params, "seed": Param(0, "", high=2**63 - 1)}
    return parse_instance(
        generator.make(**resolve_params(known, {**params, "seed": seed}, f"the {family} generator"))
    )


def load_schedule(instance: InstanceLike, schedule: ScheduleLike) -> Submission:
    """Bring a schedule in any accepted form into rows, without checking it.

    Args:
        instance: The instance that the schedule is for. A `Source` lends its options for reading.
        schedule: A schedule in any form that `check` takes.

    Returns:
        The rows, with the objective that the schedule claims.

    Raises:
        InputError: The instance or the schedule cannot be read.
    """
    from milp_sched.io import read_schedule
    from milp_sched.io.frames import is_frame
    from milp_sched.io.labels import plain_order
    from milp_sched.problems.documents import parse_schedule

    if isinstance(schedule, str | os.PathLike) or is_frame(schedule):
        return read_schedule(read(instance), schedule, Source.of(instance).options)
    given = as_result(schedule) or schedule
    if isinstance(given, CheckResult):
        return given._refused or parse_schedule(read(instance), given.schedule)
    return parse_schedule(
        read(instance), given.to_dict() if isinstance(given, Result) else plain_order(given)
    )


def as_result(schedule: object) -> Result | None:
    """Find the `Result` that a schedule comes in.

    Args:
        schedule: A schedule in any form that `check` takes.

    Returns:
        The schedule itself if it is a `Result`, the one that a `RushResult` holds, or else None.
    """
    result = schedule if isinstance(schedule, Result) else getattr(schedule, "result", None)
    return result if isinstance(result, Result) else None


def resolve_warm_start(instance: InstanceLike, warm_start: ScheduleLike | None) -> str | list[Row] | None:
    """Tell whether a warm start names a method or is a schedule, and load it if it is one.

    Args:
        instance: The instance to be solved.
        warm_start: A heuristic's name, "none", None, or a schedule in any form that `check` takes. Text is a
            path if it names no method, and either has an extension or names a file.

    Returns:
        A name, "none" or None as it was given, or the rows of the schedule.

    Raises:
        InputError: The instance or the schedule cannot be read.
    """
    if warm_start is None:
        return None
    if isinstance(warm_start, str):
        named = warm_start == "none" or warm_start in get_catalogue(read(instance).problem).methods
        if named or not (os.path.exists(warm_start) or os.path.splitext(warm_start)[1]):
            return warm_start
    return load_schedule(instance, warm_start).rows
