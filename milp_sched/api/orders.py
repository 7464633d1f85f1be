"""The short way to write a shop in Python: orders, each with its operations in the order of its route."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from milp_sched.api.inputs import as_shop, read
from milp_sched.errors import InputError, suggest

if TYPE_CHECKING:
    from milp_sched.problems.shop.data import ShopInstance


@dataclass(frozen=True)
class Operation:
    """One step of a route, as `operation` describes it."""

    name: str
    times: Mapping[str, float]
    min_lag: float
    max_lag: float | None
    keys: Mapping[str, Any]


def operation(
    name: str, times: Mapping[str, float], *, min_lag: float = 0, max_lag: float | None = None, **keys: Any
) -> Operation:
    """Describe one step of an order's route.

    Args:
        name: The step's name. Its job is called "ORDER/NAME".
        times: By the name of each machine that can do it, the time that it takes there.
        min_lag: The least time from the end of the step before to this one's start.
        max_lag: The greatest such time, or None for no limit.
        **keys: Further keys of this job alone, such as `tool`, `uses` or `family`.

    Returns:
        The step, to be given to `order`. Several orders may share one.
    """
    return Operation(name, dict(times), min_lag, max_lag, keys)


def order(
    name: str, *operations: Operation, skip_cost: float | None = None, **keys: Any
) -> list[dict[str, Any]]:
    """Describe an order whose operations follow one another.

    Args:
        name: The order's name.
        *operations: Its route, first step first.
        skip_cost: What it costs to leave the whole order out, or None if it must be made.
        **keys: Keys of all its jobs, such as `family`, `release`, `due`, `late_cost` or `deadline`.

    Returns:
        The order's jobs, to be given to `make_shop`.

    Raises:
        InputError: If the order has no operation, or its first one has a lag.
    """
    if not operations:
        raise InputError(f"order {name!r} has no operation")
    if operations[0].min_lag or operations[0].max_lag is not None:
        raise InputError(
            f"order {name!r}: {operations[0].name!r} is its first operation, so it can have no lag"
        )
    jobs: list[dict[str, Any]] = []
    for step in operations:
        job = {"name": f"{name}/{step.name}", "order": name, "processing": step.times, **keys, **step.keys}
        if jobs:
            lag = {"job": jobs[-1]["name"], "min": step.min_lag, "max": step.max_lag}
            job["after"] = [lag, *step.keys.get("after", ())]
        jobs.append(job)
    if skip_cost is not None:
        jobs[-1]["skip_cost"] = skip_cost
    return jobs


def make_shop(orders: Iterable[Iterable[Mapping[str, Any]]], **keys: Any) -> ShopInstance:
    """Make a shop of orders.

    Args:
        orders: The orders, each as `order` returns it.
        **keys: The shop's other keys, such as `setup`, `breaks`, `resources` or `objective`. Without
            `machines`, they are those of the operations, in the order in which they first appear. So are the
            `families`, which must be given if `setup` is a table.

    Returns:
        The checked instance.

    Raises:
        InputError: If an operation names a machine that is not in `machines`, or the data breaks a rule.
    """
    jobs = [dict(job) for jobs in orders for job in jobs]
    machines = list(
        keys.pop("machines", None) or dict.fromkeys(name for job in jobs for name in job["processing"])
    )
    for job in jobs:
        times = job["processing"]
        for name in times.keys() - set(machines):
            raise InputError(f"job {job['name']!r}: unknown machine {name!r}; {suggest(name, machines)}")
        job["processing"] = [times.get(name) for name in machines]
    has_table = any(hasattr(keys.get(key), "__len__") for key in ("setup", "first_setup"))
    if not has_table and (families := list(dict.fromkeys(job["family"] for job in jobs if "family" in job))):
        keys.setdefault("families", families)
    return as_shop(read({"problem": "shop", "machines": machines, "jobs": jobs, **keys}), "orders")
