"""From rows to jobs in their JSON form: their keys, their own setup times and their names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from milp_sched.io.tables.build.context import Context, in_numbered_order, is_number, rounded
from milp_sched.io.tables.build.links import link_route
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.build.task import Task
from milp_sched.io.tables.build.work import Work
from milp_sched.io.tables.cells.kinds import is_no, is_ticked, number_within
from milp_sched.io.tables.cells.sheet import Unreadable, fold, text_of
from milp_sched.io.tables.layout import Key
from milp_sched.io.tables.mapping import POINTS, ROUTES, STEPWISE, WAITS
from milp_sched.io.tables.table import Column
from milp_sched.problems.parts import listed

_SPECIAL = ("name", "processing", "family", "uses", "after", "tool", *POINTS, *WAITS)
"""The keys of a job that are not simply copied from their cells."""
_CARRIED = ("info", "family", "quantity", "open", "priority", "rank", "status", "tool", "operation")
"""The roles of the columns that are shown beside the plan."""
LARGEST_EXACT = 1e15
"""A greater whole number would lose digits, and is carried as text."""


class Group(NamedTuple):
    """What the jobs share that are named and linked together."""

    order: str
    source: int
    """The row of the table, where rows with the same name are separate orders, and else 0."""
    lot: int


def make_tasks(rows: Rows, work: Work | None, keys: Mapping[str, Key], context: Context) -> list[Task]:
    """Return the jobs of these rows, with their routes. `link_followers` is still to be called."""
    tasks = _read_tasks(rows, work, keys, context)
    if rows.layout == "choices":
        tasks = _merge_choices(tasks, rows, context)
    has_steps = rows.first("step", "operation" if rows.layout == "choices" else "stage") is not None
    is_route = has_steps or rows.layout in ROUTES
    are_apart = "separate" in rows.table.layout or not (rows.layout or is_route)
    groups: dict[Group, list[Task]] = {}
    for task in sorted(tasks, key=lambda task: task.row):
        source = rows.source_of(task.row) if are_apart else 0
        groups.setdefault(Group(task.order, source, task.lot), []).append(task)
    _name(groups, rows, is_route)
    if is_route:
        for route in groups.values():
            link_route(route, is_sequence=rows.layout != "lots", context=context)
    return [task for group in groups.values() for task in group]


def _read_tasks(rows: Rows, work: Work | None, keys: Mapping[str, Key], context: Context) -> list[Task]:
    """Return a task for each row, or for each of its stages. They have no names yet."""
    jobs = _read_keys(rows, keys, context)
    orders = context.plain(rows.having("job")[0], "name")
    for column in rows.columns:
        if column.step == "job" and rows.table.layout.intersection(STEPWISE):
            # Each product of an order has a route of its own.
            orders = [order and f"{order} {product}" for order, product in zip(orders, column.texts)]
    waits = {role: _read_waits(rows.having(role), context) for role in WAITS if rows.first(role)}
    leaders = _read_leaders(rows, context)
    tasks = []
    stages: Sequence[Column | None] = rows.having("stage")
    for stage in stages or [None]:
        times = work.times(stage) if work else None
        setups = _read_setups(rows, stage, work, context)
        for row, (label, rank) in enumerate(_steps(rows, stage, context)):
            task = Task(
                job=dict(jobs[row]),
                rows=rows,
                row=row,
                order=orders[row],
                label=label,
                rank=rank,
                lot=rows.lots[row],
                setups=setups[row],
                waits={role: lengths[row] for role, lengths in waits.items() if lengths[row] is not None},
                leaders=leaders[row],
            )
            if times:
                task.job["processing"] = times[row]
                _make_lone_setup_the_work(task)
            tasks.append(task)
    return tasks


def _read_setups(
    rows: Rows, stage: Column | None, work: Work | None, context: Context
) -> list[dict[int | None, float]]:
    """Return each row's own setup time by machine, with None for any."""
    setups: list[dict[int | None, float]] = [{} for _ in range(len(rows))]
    for column in rows.having("setup"):
        if stage and column.step not in ("", stage.step):
            continue
        lengths = context.lengths(column)
        for machine in work.fleet.named_by(column) if work and column.name else [None]:
            for by_machine, length in zip(setups, lengths):
                by_machine[machine] = by_machine.get(machine, 0) + (length or 0)
    return setups


def _make_lone_setup_the_work(task: Task) -> None:
    """Make the setup of an operation with a run time of 0 its work, since a job must take some time."""
    times = task.job["processing"]
    if task.label and any(task.setups.values()) and not any(times):
        setups = [task.setup_on(machine) for machine in range(len(times))]
        task.job["processing"] = [None if time is None else setup for time, setup in zip(times, setups)]
        task.setups = {}


def _read_keys(rows: Rows, keys: Mapping[str, Key], context: Context) -> list[dict[str, Any]]:
    """Return the keys that each row gives its job by itself."""
    values: dict[str, list[Any]] = {}
    for role in dict.fromkeys(column.role for column in rows.columns):
        column = rows.having(role)[0]
        if role in POINTS:
            clock = next((clock for clock in rows.having("clock") if clock.name == column.heading), None)
            values[role] = context.points(column, clock)
        elif role == "tool":
            names = context.plain(column, "name")
            values[role] = [None if is_no(name) and not context.is_ours else name for name in names]
        elif role in keys and role not in _SPECIAL:
            values[role] = context.entries(rows.having(role), keys[role])
            if column.unit and column.unit.kind == "rate":  # a cost for each hour, say
                period = context.scaled(1, column.unit.time)
                values[role] = [rounded(cost / period) if is_number(cost) else cost for cost in values[role]]
    values["info"] = _read_info(rows, keys)
    values["uses"] = _read_uses(rows, context)
    jobs = [
        {key: value for key, value in zip(values, row) if value is not None} for row in zip(*values.values())
    ]
    if "flow_cost" in keys:
        for column in rows.having("priority", "rank"):
            _weigh(jobs, column, context)
    if optional := rows.first("optional"):
        for job, cell in zip(jobs, optional.cells):
            cost = job.pop("skip_cost", 1)
            if is_ticked(cell):
                job["skip_cost"] = cost
    for job in jobs:
        if pin := {part: job.pop(f"pin_{part}") for part in ("machine", "start") if f"pin_{part}" in job}:
            job["pin"] = pin
    return jobs


def _weigh(jobs: list[dict[str, Any]], column: Column, context: Context) -> None:
    """Multiply the costs of lateness and of flow by a priority. Rank 1 weighs most, and the last rank 1."""
    weights = context.amounts(column)
    if column.role == "rank":
        last = max(filter(None, weights), default=1)
        weights = [None if rank is None else last + 1 - rank for rank in weights]
    if levels := {(weight, text) for weight, text in zip(weights, column.texts) if weight is not None}:
        words = listed([f"{text} {weight:g} times" for weight, text in sorted(levels, reverse=True)])
        context.account.note(f"{column.heading!r} weighs lateness: {words}")
    for job, weight in zip(jobs, weights):
        if weight in (None, 1):
            continue
        for key in ("late_cost", "flow_cost"):
            cost = job.get(key, 1)
            job[key] = rounded(cost * weight) if is_number(cost) else cost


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
    """Return a cell as it is shown beside the plan. A number stays one, if it is written as one would be."""
    if cell is None or isinstance(cell, Unreadable):
        return None
    if type(cell) in (int, float) and abs(cell) < LARGEST_EXACT:
        return cell
    text = " ".join(text_of(cell).split())
    return int(text) if column.sheet.delimiter and re.fullmatch("0|[1-9][0-9]{0,14}", text) else text


def _read_uses(rows: Rows, context: Context) -> list[Any]:
    """Return each row's resources. A column has units or ticks of the one it is named for, or else names."""
    uses: list[dict[str, Any]] = [{} for _ in range(len(rows))]
    for column in rows.having("uses"):
        is_counted = bool(column.name) and (column.holds("number") or context.is_ours)
        for units, value in zip(uses, context.plain(column, "number" if is_counted else "name")):
            if is_counted and value is not None:
                units[column.name] = value
            elif is_ticked(value) and column.name:
                units[column.name] = 1
            elif is_ticked(value):
                units |= {name.strip(): 1 for name in re.split("[,;]", value) if name.strip()}
    return [units or None for units in uses]


def _read_waits(columns: Sequence[Column], context: Context) -> list[Any]:
    """Return each row's waits: a list if the columns are numbered, and else their sum."""
    table = zip(*map(context.lengths, in_numbered_order(columns)))
    if columns[0].step:
        return [[rounded(time) for time in row] for row in table]
    return [rounded(sum(filter(None, row))) if set(row) != {None} else None for row in table]


def _read_leaders(rows: Rows, context: Context) -> list[list[Any]]:
    """Return the names in each row's columns `after`. A blank is None, so that numbered lags still match."""
    leaders: list[list[Any]] = [[] for _ in range(len(rows))]
    for column in in_numbered_order(rows.having("after")):
        for of_row, text in zip(leaders, context.plain(column, "name")):
            names = [text] if column.step else [name.strip() for name in re.split("[,;]", text or "")]
            of_row += [name if name and (context.is_ours or not is_no(name)) else None for name in names]
    return leaders


def _steps(rows: Rows, stage: Column | None, context: Context) -> Iterator[tuple[str, float]]:
    """Yield the label of each row's operation, and its place in the route."""
    if stage and rows.layout != "choices":
        rank = number_within(stage.step) or rows.having("stage").index(stage)
        yield from [(stage.name or stage.step, rank)] * len(rows)
        return
    steps = rows.first("step")
    operations = rows.operation_names() if rows.layout in ROUTES else rows.texts("operation")
    for row, (step, operation) in enumerate(zip(rows.texts("step"), operations)):
        number = number_within(step)
        if steps and number is None:
            context.faults.add(steps.place_of(row), f"must be the number of a step, not {step!r}")
        yield step.removesuffix(".0") or operation, row if number is None else number


def _merge_choices(tasks: list[Task], rows: Rows, context: Context) -> list[Task]:
    """Make one job of the rows that each give a machine for the same operation."""
    merged: dict[tuple[Group, str], Task] = {}
    for task in tasks:
        source = rows.source_of(task.row) if "separate" in rows.table.layout else 0
        first = merged.setdefault((Group(task.order, source, task.lot), task.label), task)
        setup = task.setups.pop(None, None)
        for machine, time in enumerate(task.job["processing"]):
            if time is None:
                continue
            if first.job["processing"][machine] not in (None, time):
                message = f"a second, different time for {task.order!r} on one machine"
                context.faults.add(task.place((), ()), message)
            first.job["processing"][machine] = time
            if setup is not None:
                first.setups[machine] = setup
        first.job = task.job | first.job
    return list(merged.values())


def _name(groups: Mapping[Group, list[Task]], rows: Rows, is_route: bool) -> None:
    """Name each job ORDER, ORDER/OPERATION or ORDER/lot 2. A name depends on no other order's rows."""
    operations = rows.operation_names()
    products = next((column.texts for column in rows.columns if column.step == "job"), None)
    numbers: dict[str, dict[int, int]] = {}  # by order, the number of each row that has its name
    for group in groups:
        of_order = numbers.setdefault(group.order, {})
        of_order.setdefault(group.source, len(of_order) + 1)
    for group, tasks in groups.items():
        order = group.order
        if order is None:
            continue
        if "separate" in rows.table.layout and len(numbers[order]) > 1:
            order = f"{order} {products[tasks[0].row] if products else numbers[order][group.source]}"
        lot = f"lot {group.lot}" if group.lot else ""
        labels = _different_labels(tasks, operations) if is_route or len(tasks) > 1 else [""]
        for task, label in zip(tasks, labels):
            task.job["name"] = "/".join(filter(None, [order, lot, label]))
            if task.job["name"] != order:
                task.job.setdefault("order", order)


def _different_labels(tasks: Sequence[Task], operations: Sequence[str]) -> Iterator[str]:
    """Yield the labels of one order's jobs. Equal ones get their operation's name, or else a number."""
    counts = Counter(task.label for task in tasks)
    seen: Counter[str] = Counter()
    for task in tasks:
        label = task.label
        if counts[label] > 1 and operations[task.row] not in ("", label):
            label = f"{label} {operations[task.row]}"
        seen[label] += 1
        if not label and len(tasks) > 1:
            yield str(seen[label])
        else:
            yield f"{label} ({seen[label]})" if seen[label] > 1 else label
