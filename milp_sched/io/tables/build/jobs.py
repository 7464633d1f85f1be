"""From rows to jobs in their JSON form: their keys, their names, and the routes that link them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from typing import Any

from milp_sched.errors import KeyPath
from milp_sched.io.tables.build.context import Context, rounded
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.build.work import Work
from milp_sched.io.tables.cells.kinds import is_no, is_ticked, number_within
from milp_sched.io.tables.cells.sheet import Unreadable, fold, text_of
from milp_sched.io.tables.layout import Key
from milp_sched.io.tables.mapping import POINTS, REPEATS, WAITS
from milp_sched.io.tables.table import Column
from milp_sched.problems.parts import listed

_SPECIAL = ("name", "processing", "family", "uses", "after", "tool", *POINTS, *WAITS)
_CARRIED = ("info", "family", "quantity", "open", "priority", "rank", "status", "tool", "operation")


@dataclass(eq=False)
class Task:
    """A job while it is being built."""

    job: dict[str, Any]
    rows: Rows | None = None
    row: int = 0
    order: str = ""
    """The name in its row, which several may share."""
    label: str = ""
    """What tells it from the other operations of its order."""
    rank: float = 0
    """Its place in the route. Operations of equal rank run side by side."""
    lot: int = 0
    setups: dict[int | None, float] = field(default_factory=dict)
    """Its own setup time by machine, with None for any."""
    waits: dict[str, Any] = field(default_factory=dict)
    """By role. Those beside a numbered `after` are lists."""
    leaders: list[Any] = field(default_factory=list)
    """The names in its column `after`."""

    def place(self, path: KeyPath, machines: Sequence[str]) -> str:
        """Return where a value of its job stood."""
        if self.rows is None:
            return ""
        role = "_".join(map(str, path[:2])) if path[:1] == ("pin",) else str(path[0]) if path else ""
        columns = self.rows.having("job" if role == "name" else role)
        if role == "processing" and len(path) > 1:
            named = [own for own in self.rows.having("machine") if own.name == machines[int(path[1])]]
            columns = named or self.rows.having("time")
        if columns:
            return columns[0].place_of(self.row)
        names = self.rows.having("job")[0]
        source = self.row if names.rows is None else names.rows[self.row] or 0
        return names.sheet.place(self.rows.table.body[source])


def make_tasks(rows: Rows, work: Work | None, keys: Mapping[str, Key], context: Context) -> list[Task]:
    """Return the jobs of these rows, with their routes. `link_followers` is still to be called."""
    jobs = _read_keys(rows, keys, context)
    orders = context.plain(rows.having("job")[0], "name")
    for column in rows.columns if rows.table.layout & set(REPEATS[:3]) else ():
        if column.step == "job":  # each product of an order has a route of its own
            orders = [order and f"{order} {product}" for order, product in zip(orders, column.texts)]
    waits = {role: _read_waits(rows.having(role), context) for role in WAITS if rows.first(role)}
    leaders = _read_leaders(rows, context)
    tasks = []
    stages: Sequence[Column | None] = rows.having("stage")
    for stage in stages or [None]:
        times = work.times(stage) if work else None
        columns = [column for column in rows.having("setup") if not stage or column.step in ("", stage.step)]
        setups = [(column, context.lengths(column)) for column in columns]
        for row, (job, (label, rank)) in enumerate(zip(jobs, _steps(rows, stage, context))):
            task = Task(dict(job), rows, row, orders[row], label, rank, rows.lots[row], leaders=leaders[row])
            task.waits = {role: own[row] for role, own in waits.items() if own[row] is not None}
            for column, own in setups:
                for machine in work.fleet.named_by(column) if work and column.name else [None]:
                    task.setups[machine] = task.setups.get(machine, 0) + (own[row] or 0)
            if times:
                task.job["processing"] = times[row]
                _make_lone_setup_the_work(task)
            tasks.append(task)
    has_steps = rows.first("step") or rows.first("operation" if rows.layout == "choices" else "stage")
    is_route = bool(has_steps) or rows.layout in REPEATS[:2]
    if rows.layout == "choices":
        tasks = _merge_choices(tasks, context)
    groups: dict[tuple[Any, ...], list[Task]] = {}
    names = rows.having("job")[0]
    for task in sorted(tasks, key=lambda task: task.row):
        source = task.row if names.rows is None else names.rows[task.row]
        is_apart = "separate" in rows.table.layout or not (rows.layout or is_route)
        groups.setdefault((task.order, source if is_apart else 0, task.lot), []).append(task)
    _name(groups, rows, is_route, context)
    for group in groups.values() if is_route else ():
        _link_route(group, is_sequence=rows.layout != "lots", context=context)
    return [task for group in groups.values() for task in group]


def _make_lone_setup_the_work(task: Task) -> None:
    """An operation may have a setup and a run time of 0, but a job must take some time."""
    times = task.job["processing"]
    if task.label and any(task.setups.values()) and not any(times):
        common = task.setups.get(None, 0)
        own = [rounded(common + task.setups.get(machine, 0)) for machine in range(len(times))]
        task.job["processing"] = [None if time is None else setup for time, setup in zip(times, own)]
        task.setups = {}


def _read_keys(rows: Rows, keys: Mapping[str, Key], context: Context) -> list[dict[str, Any]]:
    """Return the keys that each row gives its job by itself."""
    values: dict[str, list[Any]] = {}
    for role in dict.fromkeys(column.role for column in rows.columns):
        column = rows.having(role)[0]
        if role in POINTS:
            clock = next((own for own in rows.having("clock") if own.name == column.heading), None)
            values[role] = context.points(column, clock)
        elif role == "tool":
            values[role] = [
                None if is_no(name) and not context.is_ours else name
                for name in context.plain(column, "name")
            ]
        elif role in keys and role not in _SPECIAL:
            values[role] = context.entries(rows.having(role), keys[role])
            if column.unit and column.unit.kind == "rate":  # a cost for each hour, say
                hour = context.scaled(1, column.unit.time)
                values[role] = [
                    rounded(cost / hour) if isinstance(cost, int | float) else cost for cost in values[role]
                ]
    values["info"] = _read_info(rows, keys)
    values["uses"] = _read_uses(rows, context)
    jobs = [
        {key: value for key, value in zip(values, row) if value is not None} for row in zip(*values.values())
    ]
    if "flow_cost" in keys:
        _weigh(jobs, rows, context)
    for job, cell in zip(jobs, optional.cells) if (optional := rows.first("optional")) else ():
        cost = job.pop("skip_cost", 1)
        job |= {"skip_cost": cost} if is_ticked(cell) else {}
    for job in jobs if rows.first("pin_machine", "pin_start") else ():
        pin = {part: job.pop(f"pin_{part}") for part in ("machine", "start") if f"pin_{part}" in job}
        job |= {"pin": pin} if pin else {}
    return jobs


def _weigh(jobs: list[dict[str, Any]], rows: Rows, context: Context) -> None:
    """A priority multiplies the costs of lateness and of flow. Rank 1 weighs most, and the last rank 1."""
    for column in rows.having("priority", "rank"):
        weights = context.amounts(column)
        if column.role == "rank":
            last = max(filter(None, weights), default=1)
            weights = [None if rank is None else last + 1 - rank for rank in weights]
        shown = sorted(
            {(weight, text) for weight, text in zip(weights, column.texts) if weight is not None},
            reverse=True,
        )
        if shown:
            words = listed([f"{text} {weight:g} times" for weight, text in shown])
            context.account.note(f"{column.heading!r} weighs lateness: {words}")
        for job, weight in zip(jobs, weights):
            for key in ("late_cost", "flow_cost") if weight not in (None, 1) else ():
                job[key] = (
                    rounded(cost * weight) if isinstance(cost := job.get(key, 1), int | float) else cost
                )


def _read_info(rows: Rows, keys: Mapping[str, Key]) -> list[Any]:
    """Return the planner's own columns, also those that have a meaning under a heading of their own."""
    columns = {
        " ".join(re.sub(r"(?i)^info[\s:._]+(?=.)", "", column.heading).split()): column
        for column in rows.having(*_CARRIED)
        if (column.table is rows.table or column.role == "operation")
        and not (column.role in keys and fold(column.heading) == column.role)
    }
    cells = [[_as_info(cell, column) for cell in column.cells] for column in columns.values()]
    infos = [{key: cell for key, cell in zip(columns, row) if cell is not None} for row in zip(*cells)]
    return [info or None for info in infos] or [None] * len(rows)


def _as_info(cell: Any, column: Column) -> str | float | None:
    """A number stays one, if it is written as a number would be."""
    if cell is None or isinstance(cell, Unreadable):
        return None
    if type(cell) in (int, float) and abs(cell) < 1e15:
        return cell
    text = " ".join(text_of(cell).split())
    return int(text) if column.sheet.delimiter and re.fullmatch("0|[1-9][0-9]{0,14}", text) else text


def _read_uses(rows: Rows, context: Context) -> list[Any]:
    """A column has the units or ticks of the resource that it is named for, or else their names."""
    uses: list[dict[str, Any]] = [{} for _ in range(len(rows))]
    for column in rows.having("uses"):
        is_counted = column.holds("number") or context.is_ours
        for own, value in zip(
            uses, context.plain(column, "number" if column.name and is_counted else "name")
        ):
            if column.name and value is not None and (is_counted or is_ticked(value)):
                own[column.name] = value if is_counted else 1
            elif not column.name and is_ticked(value):
                own |= {name.strip(): 1 for name in re.split("[,;]", value) if name.strip()}
    return [own or None for own in uses]


def _read_waits(columns: Sequence[Column], context: Context) -> list[Any]:
    """Numbered columns give a list for each row. Others are added together."""
    table = zip(*map(context.lengths, sorted(columns, key=lambda column: (len(column.step), column.step))))
    if columns[0].step:
        return [[rounded(time) for time in row] for row in table]
    return [rounded(sum(filter(None, row))) if set(row) != {None} else None for row in table]


def _read_leaders(rows: Rows, context: Context) -> list[list[Any]]:
    leaders: list[list[Any]] = [[] for _ in range(len(rows))]
    for column in sorted(rows.having("after"), key=lambda column: (len(column.step), column.step)):
        for own, text in zip(leaders, context.plain(column, "name")):
            names = [text] if column.step else [name.strip() for name in re.split("[,;]", text or "")]
            own += [name if name and (context.is_ours or not is_no(name)) else None for name in names]
    return leaders


def _steps(rows: Rows, stage: Column | None, context: Context) -> Iterator[tuple[str, float]]:
    """Yield the label of each row's operation, and its place in the route."""
    if stage and rows.layout != "choices":
        rank = number_within(stage.step) or rows.having("stage").index(stage)
        yield from [(stage.name or stage.step, rank)] * len(rows)
        return
    steps = rows.first("step")
    machines = rows.texts("allowed" if rows.layout in REPEATS[:2] else "operation")
    for row, (step, operation, machine) in enumerate(
        zip(rows.texts("step"), rows.texts("operation"), machines)
    ):
        number = number_within(step)
        if steps and number is None:
            context.faults.add(steps.place_of(row), f"must be the number of a step, not {step!r}")
        yield step.removesuffix(".0") or operation or machine, row if number is None else number


def _merge_choices(tasks: list[Task], context: Context) -> list[Task]:
    """Make one job of the rows that each give a machine for the same operation."""
    merged: dict[tuple[Any, ...], Task] = {}
    for task in tasks:
        assert task.rows is not None
        names = task.rows.having("job")[0]
        source = (
            (names.rows or range(len(task.rows)))[task.row] if "separate" in task.rows.table.layout else 0
        )
        first = merged.setdefault((task.order, source, task.lot, task.label), task)
        times, setup = list(task.job["processing"]), task.setups.pop(None, None)
        for machine, time in enumerate(times):
            if time is None:
                continue
            if first.job["processing"][machine] not in (None, time):
                context.faults.add(
                    task.place((), ()), (f"a second, different time for {task.order!r} on one machine")
                )
            first.job["processing"][machine] = time
            if setup is not None:
                first.setups[machine] = setup
        first.job = task.job | first.job
    return list(merged.values())


def _name(groups: Mapping[tuple[Any, ...], list[Task]], rows: Rows, is_route: bool, context: Context) -> None:
    """Name each job ORDER, ORDER/OPERATION or ORDER/lot 2. A name depends on no other order's rows."""
    operations = [own or machine for own, machine in zip(rows.texts("operation"), rows.texts("allowed"))]
    products = next((column.texts for column in rows.columns if column.step == "job"), None)
    sources: dict[str, list[Any]] = {}
    for order, source, _ in groups:
        sources.setdefault(order, []).append(source)
    for (order, source, lot), group in groups.items():
        if order is None:
            continue
        if "separate" in rows.table.layout and len(own := list(dict.fromkeys(sources[order]))) > 1:
            order = f"{order} {products[group[0].row] if products else own.index(source) + 1}"
        counts, seen = Counter(task.label for task in group), Counter[str]()
        for task in group:
            label = task.label
            if counts[label] > 1 and operations[task.row] not in ("", label):
                label = f"{label} {operations[task.row]}"
            seen[label] += 1
            if seen[label] > 1 or (not label and len(group) > 1):
                label = f"{label} ({seen[label]})" if label else str(seen[label])
            parts = [order, f"lot {lot}" if lot else "", label if is_route or len(group) > 1 else ""]
            task.job["name"] = "/".join(filter(None, parts))
            if task.job["name"] != order:
                task.job.setdefault("order", order)


def _link_route(route: list[Task], is_sequence: bool, context: Context) -> None:
    """Make each operation follow those of the step before. One that takes no time passes its waits on."""
    route.sort(key=lambda task: task.rank)
    working = [task for task in route if any(task.job["processing"])]
    before: list[tuple[Task, float]] = []
    for _, equals in groupby(route if is_sequence and working else (), lambda task: task.rank):
        step = list(equals)
        for task in step:
            for leader, passed in before if task in working else ():
                least = passed + leader.waits.get("wait", 0) + _single(task, "min_lag", 0)
                limits = [
                    own for own in (leader.waits.get("max_wait"), _single(task, "max_lag")) if own is not None
                ]
                task.job.setdefault("after", []).append(
                    _lag(leader.job.get("name"), least, min(limits, default=None))
                )
        if busy := [task for task in step if task in working]:
            before = [(task, 0) for task in busy]
        else:
            more = max(task.waits.get("wait", 0) + _single(task, "min_lag", 0) for task in step)
            before = [(leader, passed + more) for leader, passed in before]
    for task in route if working else ():
        is_blank = set(task.job["processing"]) == {None} and not (task.rows and task.rows.first("stage"))
        if task not in working and is_blank:
            context.faults.add(
                task.place((), ()), ("the operation has no time on any machine; write 0 if it needs none")
            )
    route[:] = working or route[:1]
    for task in route[:-1]:  # what the whole order is due by, or is worth, counts once
        for key in ("due", "skip_cost") if is_sequence and task.rank < route[-1].rank else ("skip_cost",):
            if key in task.job and task.job[key] == route[-1].job.get(key):
                del task.job[key]
    if any(leader.waits.get("wait") for leader, _ in before):
        context.account.note("a wait after an order's last operation holds nothing up, and is not counted")


def _single(task: Task, role: str, default: Any = None) -> Any:
    return default if isinstance(wait := task.waits.get(role, default), list) else wait


def _lag(name: Any, least: float | None, most: float | None) -> Any:
    lag = {"job": name} | ({"min": rounded(least)} if least else {}) | ({} if most is None else {"max": most})
    return lag if len(lag) > 1 else name


def link_followers(tasks: list[Task], context: Context) -> list[Task]:
    """Follow the columns `after`, and return the jobs that wait for none on hold.

    A name there is that of an operation of the same order, of a job, of any one operation, or of an order.
    """
    if not any(any(task.leaders) for task in tasks):
        return tasks
    named: dict[Any, list[Task]] = {}
    for task in tasks:
        operation = (
            task.rows.texts("operation")[task.row] if task.rows and task.rows.first("operation") else ""
        )
        for key in {
            (task.order, task.label),
            (task.order, operation),
            task.job.get("name"),
            task.order,
            (operation,),
        }:
            named.setdefault(key, []).append(task)
    held: set[Any] = set()
    finished = {part for name in context.options.finished for part in (name, name.partition("/")[0])}
    for task in tasks:
        gone = task.rows.gone if task.rows else {}
        lags = [
            own if isinstance(own := task.waits.get(role), list) else [own] * len(task.leaders)
            for role in WAITS[:2]
        ]
        for name, least, most in zip_longest(task.leaders, *lags):
            if name is None:
                continue
            state = gone.get(f"{task.order}/{name}") or gone.get(name)
            own = [leader for leader in named.get((task.order, name), ()) if leader.lot == task.lot]
            found = (
                own or named.get(name) or (named.get((name,), []) if len(named.get((name,), ())) == 1 else [])
            )
            if state == "hold":
                held.add(task.job.get("name"))
            elif not found and not state and finished.isdisjoint([name, f"{task.order}/{name}"]):
                task.job.setdefault("after", []).append(name)  # for the schema to refuse
            for leader in found:
                limit = leader.waits.get("max_wait") if most is None else most
                lag = _lag(leader.job.get("name"), (least or 0) + leader.waits.get("wait", 0), limit)
                task.job.setdefault("after", []).append(lag)
    return _without_held(tasks, held, context)


def _without_held(tasks: list[Task], held: set[Any], context: Context) -> list[Task]:
    count = 0
    while len(held) > count:
        count = len(held)
        for task in tasks:
            if any(
                (lag["job"] if isinstance(lag, dict) else lag) in held for lag in task.job.get("after", ())
            ):
                held.add(task.job.get("name"))
    if names := [str(task.job.get("name")) for task in tasks if task.job.get("name") in held]:
        context.account.leave(listed(names), "waiting for what is on hold")
        context.account.left_out += names
    return [task for task in tasks if task.job.get("name") not in held]
