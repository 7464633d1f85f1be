"""Gives jobs their `after`: along each route, and as columns of predecessors say, with the waits between."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import Any

from milp_sched.io.tables.build.context import Context, rounded
from milp_sched.io.tables.build.task import Task
from milp_sched.problems.parts import listed


def link_route(route: list[Task], is_sequence: bool, context: Context) -> None:
    """Sort an order's operations, drop those that take no time, and make each follow the step before.

    Without `is_sequence` they are parts of one order that follow in no sequence.
    """
    route.sort(key=lambda task: task.rank)
    working = [task for task in route if any(task.job["processing"])]
    if not working:
        del route[1:]  # one stays, for the schema to refuse
        return
    last_step = _link_steps(route, working) if is_sequence else []
    for task in route:
        has_stages = task.rows is not None and task.rows.first("stage") is not None
        if set(task.job["processing"]) == {None} and not has_stages:
            message = "the operation has no time on any machine; write 0 if it needs none"
            context.faults.add(task.place((), ()), message)
    route[:] = working
    _count_once(route, is_sequence)
    if any(task.waits.get("wait") for task in last_step):
        context.account.note("a wait after an order's last operation holds nothing up, and is not counted")


def _link_steps(route: Sequence[Task], working: Sequence[Task]) -> list[Task]:
    """Link each step to the one before, and return the last. One that takes no time passes its waits on."""
    leaders: list[Task] = []
    passed = 0.0
    for _, equals in groupby(route, lambda task: task.rank):
        step = list(equals)
        busy = [task for task in step if task in working]
        if not busy:
            passed += max(task.waits.get("wait", 0) + _single(task, "min_lag", 0) for task in step)
            continue
        for task in busy:
            for leader in leaders:
                least = passed + leader.waits.get("wait", 0) + _single(task, "min_lag", 0)
                limits = [leader.waits.get("max_wait"), _single(task, "max_lag")]
                most = min((limit for limit in limits if limit is not None), default=None)
                _follow(task, leader, least, most)
        leaders = busy
        passed = 0
    return leaders


def _single(task: Task, role: str, default: Any = None) -> Any:
    """Return a wait that holds along the route. A list of waits belongs to the numbered columns `after`."""
    wait = task.waits.get(role, default)
    return default if isinstance(wait, list) else wait


def _count_once(route: Sequence[Task], is_sequence: bool) -> None:
    """Leave what the whole order is due by, or is worth, to its last operation alone."""
    last = route[-1]
    for task in route[:-1]:
        is_earlier = is_sequence and task.rank < last.rank
        for key in ("due", "skip_cost") if is_earlier else ("skip_cost",):
            if key in task.job and task.job[key] == last.job.get(key):
                del task.job[key]


def _follow(task: Task, leader: Task, least: float, most: float | None) -> None:
    """Add an entry to a job's `after`. One without lags is a bare name."""
    name = leader.job.get("name")
    lags = {}
    if least:
        lags["min"] = rounded(least)
    if most is not None:
        lags["max"] = most
    task.job.setdefault("after", []).append({"job": name, **lags} if lags else name)


def link_followers(tasks: list[Task], context: Context) -> list[Task]:
    """Follow the columns `after`, and return the jobs that wait for none on hold."""
    if not any(any(task.leaders) for task in tasks):
        return tasks
    directory = _Directory(tasks)
    held: set[Any] = set()
    finished = {part for name in context.options.finished for part in (name, name.partition("/")[0])}
    for task in tasks:
        gone = task.rows.gone if task.rows else {}
        for name, least, most in _wanted_leaders(task):
            full_name = f"{task.order}/{name}"
            state = gone.get(full_name) or gone.get(name)
            leaders = directory.find(name, task)
            if state == "hold":
                held.add(task.job.get("name"))
            elif not leaders and not state and finished.isdisjoint([name, full_name]):
                task.job.setdefault("after", []).append(name)  # for the schema to refuse
            for leader in leaders:
                limit = leader.waits.get("max_wait") if most is None else most
                _follow(task, leader, (least or 0) + leader.waits.get("wait", 0), limit)
    return _without_held(tasks, held, context)


def _wanted_leaders(task: Task) -> Iterator[tuple[str, Any, Any]]:
    """Yield each name in a job's columns `after`, with its least and its greatest lag."""
    waits = [task.waits.get("min_lag"), task.waits.get("max_lag")]
    lags = [wait if isinstance(wait, list) else [wait] * len(task.leaders) for wait in waits]
    for name, least, most in zip_longest(task.leaders, *lags):
        if name is not None:
            yield name, least, most


class _Directory:
    """Finds the jobs that a name in a column `after` stands for."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._within_order: dict[tuple[str, str], list[Task]] = {}
        self._by_name: dict[Any, list[Task]] = {}
        self._by_operation: dict[str, list[Task]] = {}
        for task in tasks:
            operations = task.rows.first("operation") if task.rows else None
            operation = operations.texts[task.row] if operations else ""
            for label in {task.label, operation}:
                self._within_order.setdefault((task.order, label), []).append(task)
            for name in {task.job.get("name"), task.order}:
                self._by_name.setdefault(name, []).append(task)
            self._by_operation.setdefault(operation, []).append(task)

    def find(self, name: str, follower: Task) -> list[Task]:
        """Return the operation of the same order and lot, or else the job or order, or the only operation."""
        siblings = [
            task for task in self._within_order.get((follower.order, name), ()) if task.lot == follower.lot
        ]
        operations = self._by_operation.get(name, [])
        return siblings or self._by_name.get(name) or (operations if len(operations) == 1 else [])


def _without_held(tasks: list[Task], held: set[Any], context: Context) -> list[Task]:
    """Return the jobs that are not `held`, and follow none that is, however indirectly."""
    count = 0
    while len(held) > count:
        count = len(held)
        for task in tasks:
            leaders = [
                entry["job"] if isinstance(entry, dict) else entry for entry in task.job.get("after", ())
            ]
            if not held.isdisjoint(leaders):
                held.add(task.job.get("name"))
    if names := [str(task.job.get("name")) for task in tasks if task.job.get("name") in held]:
        context.account.leave(listed(names), "waiting for what is on hold")
        context.account.left_out += names
    return [task for task in tasks if task.job.get("name") not in held]
