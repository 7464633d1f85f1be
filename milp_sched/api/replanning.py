"""Plan a shop again while its plan is under way, and say what changed between two plans."""

from __future__ import annotations

import datetime
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from milp_sched.api.changes import Orders, RushResult, parse_move_cost, plan_again, valid_plan, with_orders
from milp_sched.api.inputs import InstanceLike, ScheduleLike, Source, as_result, as_shop, read
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import Options, new_run
from milp_sched.errors import Fault, InputError, suggest
from milp_sched.plans.diff import PlanDiff, compare
from milp_sched.plans.record import PlanRecord
from milp_sched.problems.format import Row
from milp_sched.result import CheckResult, Progress

if TYPE_CHECKING:
    from milp_sched.io.typed_times import TimeReader
    from milp_sched.problems.schema import Instance
    from milp_sched.problems.shop.data import ShopInstance

TIME_LIMIT = 5.0
"""In seconds. It is short, since someone is waiting for the new plan."""
TRY_FRESH = " (for a new export of the work that remains, add --fresh, or fresh=True in Python)"
Time: TypeAlias = float | str | datetime.date
Span: TypeAlias = str | tuple[str | None, Time, Time] | Mapping[str, Any]


def replan(
    instance: InstanceLike,
    plan: ScheduleLike,
    now: Time,
    *,
    fresh: bool = False,
    add: Orders | None = None,
    down: Sequence[Span] = (),
    extra: Sequence[Span] = (),
    move_cost: float | None = None,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> RushResult:
    """Plan a shop again from `now` on. What has begun in `plan` goes on, and nothing else begins sooner.

    Times are numbers. If the instance has a clock, they may also be dates and times, or text such as
    "Mon 14:00".

    Args:
        instance: A shop or makespan instance, in any form that `solve` takes.
        plan: The valid schedule that is under way, in any form that `check` takes. With `fresh`, it is the
            plan of an earlier export, and needs its times.
        now: The present time.
        fresh: Whether the instance is a new export, with only the work that remains at `now`. A job that was
            running then goes on first, with no setup. Each machine is set up for what it last ran, unless the
            instance says otherwise. A job that waits for one which is no longer there is free.
        add: New jobs, as a list of dicts with an instance's job keys, a file or a data frame.
        down: New breaks. Each is `(machine, from, to)`, "MACHINE=FROM..TO", or a dict as in the JSON form.
            Without a machine it holds for all. It may begin at "now".
        extra: Extra shifts, in the same forms. During one, no earlier break holds.
        move_cost: Added to the objective's first level for each job that changes its machine. With 0, moves
            only break ties. By default, a move must gain 0.3% at some level of the objective.
        time_limit: The most seconds of wall time.
        seed: The seed of all random choices.
        threads: How many threads to use. By default, all cores that the process may use.
        iterations: If given, each search makes so many iterations on each thread.
        progress: Called with a `Progress`, from any thread, when the objective or the bound changes.
        stop: An event that any thread may set. The best so far is then returned, as after Ctrl-C.

    Returns:
        The instance with the news, the new plan as a `Result`, what changed by order, and the jobs that were
        added, moved or retimed. The bound holds among the plans that keep what began before `now`.

    Raises:
        InputError: The instance is of another problem, the plan is not valid, or a time, a new job, a break
            or a setting is wrong.
    """
    options = Options(
        time_limit=time_limit, seed=seed, threads=threads, iterations=iterations, progress=progress, stop=stop
    )
    from milp_sched.io.typed_times import TimeReader
    from milp_sched.problems.numbers import micro
    from milp_sched.problems.parts import listed
    from milp_sched.problems.shop.fresh import with_running_pins, without_running_pins
    from milp_sched.problems.shop.past import past_of

    price = None if move_cost is None else parse_move_cost(move_cost, "replan")
    source = source_for(instance, plan, fresh)
    shop = as_shop(source.instance, "plans that are made again")
    if fresh:
        old = load_record(plan, source.options.date_order).on_clock(shop.unit, shop.origin)
    else:
        old = PlanRecord.checked(shop, valid_plan(source, shop, plan, advice=TRY_FRESH))
    times = TimeReader(shop, source.options.date_order, max((row["end"] for row in old.rows), default=0))
    present = times.read(now, "--now")
    breaks = _spans(shop, down, times, present, "--down")
    shifts = _spans(shop, extra, times, present, "--extra")
    changed = shop if add is None else as_shop(with_orders(source, shop, add, not_before=present), "orders")
    if fresh:
        changed, opening, notes = _resumed(_with_calendar(changed, shifts, breaks), old, present, breaks)
        past = past_of(changed, [], micro(present))
        kept = _still_possible(changed, old.rows, present)
    else:
        opening = stated.opening if (stated := _record_if_any(plan, source)) else []
        changed, pins = without_running_pins(changed, opening)
        changed = with_running_pins(_with_calendar(changed, shifts, breaks), pins, present)
        past = past_of(changed, old.rows, micro(present))
        kept = [{key: row[key] for key in ("job", "machine", "setup_start", "start")} for row in old.rows]
        names = listed([changed.jobs[job].name for job in past.undone])
        notes = [f"Stopped or held up by the new breaks, and so planned anew: {names}."] if names else []
    from milp_sched.engine.replan import Replanner

    run = new_run(changed, options, get_catalogue("shop").methods["auto"])
    run.stats["now"] = present
    if opening:
        run.stats["opening"] = opening
    run.note(f"The bound holds among the plans that keep what began before {times.spell(present)}.")
    for note in notes:
        run.note(note)
    planner = Replanner(run, kept, past, price)
    return plan_again(run, planner, "replan", old, lambda: planner.move_cost)


def diff(old: ScheduleLike, new: ScheduleLike) -> PlanDiff:
    """Say what changed from one plan to another, order by order. It needs no instance, and checks nothing.

    Args:
        old: The earlier plan: a result, the path of a .json, .xlsx or .csv file, a frame, or rows with times.
        new: The later plan. It may be for another export, with other orders and another start.

    Returns:
        The orders that are newly late, on time again, promised for another day, moved, gone, new, left out
        or taken in again. Its times are on the later plan's clock.

    Raises:
        InputError: A plan cannot be read or lacks its times, or the two are for different problems.
    """
    before = load_record(old)
    after = load_record(new)
    problems = {before.problem, after.problem}
    if len(problems) > 1 and problems & {"burn-in", "batch"}:
        raise InputError(f"one plan is for {before.problem}, and the other for {after.problem}")
    return compare(before, after)


def load_record(plan: ScheduleLike, date_order: str | None = None) -> PlanRecord:
    """Read a plan without its instance, or raise an `InputError` if it is none or lacks its times."""
    from milp_sched.io.saved_plans import read_record

    given = plan.schedule if isinstance(plan, CheckResult) else as_result(plan) or plan
    return read_record(given, date_order)


def source_for(instance: InstanceLike, plan: ScheduleLike, fresh: bool) -> Source:
    """Read the instance of a `replan`. A fresh export gets from the old plan what it does not say itself.

    That is which jobs are finished, which families the machines may be set up for, and the clock. Its
    questions and errors are left for whoever asks for its instance.
    """
    source = Source.of(instance)
    if not fresh:
        return _whole_source(source, plan)
    if "finished" in source.arguments:
        return source
    old = load_record(plan, source.options.date_order)
    source = replace(source, arguments={**source.arguments, **facts_for_export(old)})
    try:
        found = source.understood[0]
        clock = {"unit": old.unit} if old.unit and not found.unit else {}
        if old.unit and old.origin and not found.origin:
            clock["start"] = old.origin
        if not clock:
            return source
    except InputError as error:
        if not (old.origin and _asks_for_the_start(error)):
            return source
        clock = {"default_start": old.origin}
    return replace(source, arguments={**source.arguments, **clock})


def _whole_source(source: Source, plan: ScheduleLike) -> Source:
    """Read the instance that a plan was made for. If it does not say when it starts, the plan may."""
    try:
        _ = source.instance
    except InputError as error:
        is_start_open = _asks_for_the_start(error) and not source.options.default_start
        if is_start_open and (old := _record_if_any(plan, source)) and old.origin:
            return _whole_source(
                Source(source.given, {**source.arguments, "default_start": old.origin}), plan
            )
        if any("unknown job" in fault.message for fault in error.faults):
            raise InputError(error.faults, (error.source or "the instance") + TRY_FRESH) from None
        raise
    return source


def _asks_for_the_start(error: InputError) -> bool:
    return any(question.keyword == "start" for question in error.questions)


def orders_after_news(source: Source, shop: Instance, orders: Orders) -> tuple[ShopInstance, list[Row]]:
    """Read new orders with a file's tables, for a shop that earlier calls of `replan` made of that file.

    Returns:
        The shop with any new families and tools, and the orders' jobs as `add` takes them.
    """
    from milp_sched.problems.shop.widening import widened

    as_read = as_shop(source.instance, "orders")
    wider = as_shop(with_orders(source, as_read, orders), "orders")
    return widened(as_shop(shop, "orders"), as_read, wider), wider.to_dict()["jobs"][len(as_read.jobs) :]


def facts_for_export(old: PlanRecord) -> dict[str, Any]:
    """Return the options for reading that a fresh export takes from the plan before it."""
    families = [row.get("family") for row in [*old.opening, *old.rows]]
    if not any(families):  # the first release has them at most in the planner's own columns
        families = [str(value) for row in old.rows for value in row.get("info", {}).values()]
    return {
        "finished": frozenset(row["job"] for row in [*old.rows, *old.left_out]),
        "families": tuple(dict.fromkeys(filter(None, families))),
    }


def _resumed(
    shop: ShopInstance, old: PlanRecord, now: float, breaks: list[Row]
) -> tuple[ShopInstance, list[Row], list[str]]:
    """Return the shop of a fresh export as it stands now, how its machines stand, and notes on that."""
    from milp_sched.problems.shop.fresh import resume

    if old.rows and not any(row.get("machine") in shop.machine_index for row in old.rows):
        raise InputError(f"the plan is for other machines: it has none of {', '.join(shop.machines[:8])}")
    rows = [row for row in old.rows if "machine" in row]
    try:
        resumed = resume(shop, rows, old.opening, now, breaks)
    except InputError as error:
        raise InputError([Fault(str(fault)) for fault in error.faults], "with the running jobs") from None
    return resumed.shop, resumed.opening, resumed.notes


def _still_possible(shop: ShopInstance, rows: list[Row], now: float) -> list[Row]:
    """Return the old rows whose jobs remain and may stay on their machines, none starting before now."""
    kept: list[Row] = []
    for row in rows:
        if row["job"] not in shop.job_index or row.get("machine") not in shop.machine_index:
            continue
        job = shop.jobs[shop.job_index[row["job"]]]
        if not job.processing[shop.machine_index[row["machine"]]]:
            continue
        if job.pin and job.pin.machine != row["machine"]:
            continue
        if job.pin and job.pin.start is not None and row["start"] < now:  # it is running, and so comes first
            kept.insert(0, {"job": job.name, "machine": row["machine"], "start": now})
            continue
        times: Row = {key: max(now, row[key]) for key in ("setup_start", "start") if key in row}
        kept.append({"job": job.name, "machine": row["machine"], **times})
    return kept


def _record_if_any(plan: ScheduleLike, source: Source) -> PlanRecord | None:
    """Return what a plan says by itself, or None for one that needs its instance, as a bare order does."""
    try:
        return load_record(plan, source.options.date_order)
    except InputError:
        return None


def _spans(
    shop: ShopInstance, given: Sequence[Span], times: TimeReader, now: float, option: str
) -> list[Row]:
    return [_span(shop, one, times, now, option) for one in ([given] if isinstance(given, str) else given)]


def _span(shop: ShopInstance, given: Any, times: TimeReader, now: float, option: str) -> Row:
    """Return one entry of `down` or `extra` in the JSON form of a break."""
    from milp_sched.io.tables.cells.sheet import Names

    if isinstance(given, str) and ".." in given.rpartition("=")[2]:
        machine, _, span = given.rpartition("=")
        given = machine.strip() or None, *map(str.strip, span.split("..", 1))
    elif isinstance(given, Mapping) and {"from", "to"} <= set(given) <= {"machine", "from", "to"}:
        given = given.get("machine"), given["from"], given["to"]
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise InputError(f"{option}: {given!r} is not MACHINE=FROM..TO, or FROM..TO for all machines")
    machine = given[0]
    index = Names(shop.machines).find_loosely(str(machine))
    if machine is not None and index is None:
        raise InputError(f"{option}: unknown machine {machine!r}; {suggest(machine, shop.machines)}")
    start = now if given[1] == "now" else times.read(given[1], option, near=now)
    end = times.read(given[2], option, after=start)
    if end <= start:
        raise InputError(
            f"{option}: it ends at {times.spell(end)}, no later than it begins at {times.spell(start)}"
        )
    if option == "--extra":
        if end <= now:
            raise InputError(f"--extra: the shift ends at {times.spell(end)}, which has passed")
        start = max(start, now)
    if machine is None or index is None:  # it holds for all machines
        return {"from": start, "to": end}
    return {"from": start, "to": end, "machine": shop.machines[index]}


def _with_calendar(shop: Any, shifts: list[Row], breaks: list[Row]) -> ShopInstance:
    """Return the shop with these extra shifts and further breaks, validated anew."""
    from milp_sched.problems.shop.overtime import with_extra_shift

    if not shifts and not breaks:
        return shop
    data = shop.to_dict()
    rules = data.get("breaks", [])
    try:
        for shift in shifts:
            rules = with_extra_shift(rules, shift, shop.machines)
    except ValueError as error:
        raise InputError(f"--extra: {error}") from None
    try:
        return as_shop(read(data | {"breaks": [*rules, *breaks]}), "breaks")
    except InputError as error:
        raise InputError([Fault(str(fault)) for fault in error.faults], "with the new breaks") from None
