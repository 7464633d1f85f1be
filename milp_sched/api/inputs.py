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
        return [self.given, self.arguments.get("setups")]

    def understand(self, orders: Sequence[Mapping[str, Any]] = ()) -> tuple[Instance, Account]:
        """`orders` are more jobs, for a source that is tables."""
        from milp_sched.io import read_instance
        from milp_sched.io.account import Account

        instance = read_instance(self.given, self.options, account := Account(), orders)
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
    date_order: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """A validated instance from a file, its JSON form as a dict, a frame of jobs, or a dict of frames.

    `setups` is a CSV file or workbook of changeovers, which take the place of the instance's own. So does
    `objective`, for a shop: as in the JSON form, or as text such as "2*lateness+setup,makespan". The other
    arguments are the command line's options for tables.
    """
    from milp_sched.problems.schema import Instance

    arguments = {"setups": setups, "objective": objective, "machines": machines, "start": start, "unit": unit}
    arguments |= {"columns": columns, "tables": tables, "date_order": date_order, "encoding": encoding}
    if any(value is not None for value in arguments.values()):
        return Source(source, arguments).instance
    return source if isinstance(source, Instance) else Source.of(source).instance


def as_shop(instance: Instance, needing: str) -> ShopInstance:
    """A makespan instance is a shop with no further rules."""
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
    """A random instance. `milp-sched generate --list` shows the families and their parameters."""
    from milp_sched.problems.documents import parse_instance

    generators = get_problem(problem).generators
    family = family or next(iter(generators))
    generator = pick(generators, family, f"{problem} family")
    known = {**generator.params, "seed": Param(0, "", high=2**63 - 1)}
    return parse_instance(
        generator.make(**resolve_params(known, {**params, "seed": seed}, f"the {family} generator"))
    )


def load_schedule(instance: InstanceLike, schedule: ScheduleLike) -> Submission:
    """The rows of a schedule in any accepted form, and the objective that it claims."""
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
    """If it is one, or holds one."""
    result = schedule if isinstance(schedule, Result) else getattr(schedule, "result", None)
    return result if isinstance(result, Result) else None


def resolve_warm_start(instance: InstanceLike, warm_start: ScheduleLike | None) -> str | list[Row] | None:
    """A method's name, "none" and None as they are; anything else as rows."""
    if warm_start is None:
        return None
    if isinstance(warm_start, str):
        named = warm_start == "none" or warm_start in get_catalogue(read(instance).problem).methods
        if named or not (os.path.exists(warm_start) or os.path.splitext(warm_start)[1]):
            return warm_start
    return load_schedule(instance, warm_start).rows
