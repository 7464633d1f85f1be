"""How a shop's jobs belong together: the orders that they make up, and the jobs that each waits for.

This is plain Python, and times are whole millionths. Each function takes the instance.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from milp_sched.problems.numbers import micro
from milp_sched.problems.shop.calendar import END_OF_TIME


class Wait(NamedTuple):
    """A job starts from `least` to `most` after the end of its `leader`."""

    leader: int
    least: int
    most: int
    """`END_OF_TIME` if there is no greatest lag."""


class Orders(NamedTuple):
    """The orders, numbered by their first jobs. A job with no `order` is an order of its own."""

    of_job: list[int]
    jobs: list[list[int]]
    """By order, as are `names` and `may_be_left_out`."""
    names: list[str]
    may_be_left_out: list[bool]
    """Whether it has a `skip_cost` and no pin. A job that waits for it may still force it to run."""


def find_waits(shop: Any) -> list[tuple[Wait, ...]]:
    """Return each job's waits. Where `after` names a job twice, both entries hold."""

    def waits_of(job: Any) -> tuple[Wait, ...]:
        waits: dict[int, Wait] = {}
        for entry in job.after:
            if isinstance(entry, str):
                wait = Wait(shop.job_index[entry], 0, END_OF_TIME)
            else:
                most = END_OF_TIME if entry.max is None else micro(entry.max)
                wait = Wait(shop.job_index[entry.job], micro(entry.min), most)
            other = waits.get(wait.leader, wait)
            waits[wait.leader] = Wait(wait.leader, max(wait.least, other.least), min(wait.most, other.most))
        return tuple(waits.values())

    return [waits_of(job) if job.after else () for job in shop.jobs]


def find_orders(shop: Any) -> Orders:
    """Group the jobs into their orders."""
    jobs_by_key: dict[str | int, list[int]] = {}
    for index, job in enumerate(shop.jobs):
        jobs_by_key.setdefault(job.order or index, []).append(index)
    orders = Orders([0] * len(shop.jobs), list(jobs_by_key.values()), [], [])
    for number, members in enumerate(orders.jobs):
        has_skip_cost = False
        has_pin = False
        for index in members:
            orders.of_job[index] = number
            has_skip_cost = has_skip_cost or shop.jobs[index].skip_cost is not None
            has_pin = has_pin or shop.jobs[index].pin is not None
        first = shop.jobs[members[0]]
        orders.names.append(first.order or first.name)
        orders.may_be_left_out.append(has_skip_cost and not has_pin)
    return orders


def with_their_leaders(shop: Any, running: list[bool]) -> list[bool]:
    """Return, by order, whether it is among the `running` or one of those waits for it."""
    orders = shop.orders
    must_run = list(running)
    unvisited = [order for order, runs in enumerate(running) if runs]
    while unvisited:
        for job in orders.jobs[unvisited.pop()]:
            for wait in shop.waits[job]:
                order = orders.of_job[wait.leader]
                if not must_run[order]:
                    must_run[order] = True
                    unvisited.append(order)
    return must_run
