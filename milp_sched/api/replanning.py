"""Plan a shop again while its plan is under way."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from milp_sched.api.changes import Orders, RushResult, parse_move_cost, plan_again, valid_plan, with_orders
from milp_sched.api.inputs import InstanceLike, ScheduleLike, Source, as_shop, read
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import Options, new_run
from milp_sched.errors import Fault, InputError, suggest
from milp_sched.result import Progress

if TYPE_CHECKING:
    from milp_sched.io.typed_times import TimeReader
    from milp_sched.problems.shop.data import ShopInstance

TIME_LIMIT = 5.0
"""In seconds. It is short, since someone is waiting for the new plan."""
Time: TypeAlias = float | str | datetime.date
Down: TypeAlias = str | tuple[str, Time, Time] | Mapping[str, Any]


def replan(
    instance: InstanceLike,
    plan: ScheduleLike,
    now: Time,
    *,
    add: Orders | None = None,
    down: Sequence[Down] = (),
    move_cost: float = 0,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> RushResult:
    """Plan a shop again from `now` on. What has begun in `plan` goes on, and nothing else begins sooner.

    Times are numbers. If the instance has a clock, they may also be dates and times, or text such as
    "Mon 14:00".

    Args:
        instance: A shop or makespan instance, in any form that `solve` takes.
        plan: The valid schedule that is under way, in any form that `check` takes.
        now: The present time.
        add: New jobs, as a list of dicts with an instance's job keys, a file or a data frame.
        down: New breaks. Each is `(machine, from, to)`, "MACHINE=FROM..TO", or a dict as in the JSON form.
            A break may begin at "now".
        move_cost: Added to the objective's first level for each job that changes its machine. With 0, moves
            only break ties.
        time_limit: The most seconds of wall time.
        seed: The seed of all random choices.
        threads: How many threads to use. By default, all cores that the process may use.
        iterations: If given, each search makes so many iterations on each thread.
        progress: Called with a `Progress`, from any thread, when the objective or the bound changes.

    Returns:
        The instance with the new jobs and breaks, the new plan as a `Result`, and the jobs that were added,
        moved or retimed. The bound holds among the plans that keep what began before `now`.

    Raises:
        InputError: The instance is of another problem, the plan is not valid, or a time, a new job, a break
            or a setting is wrong.
    """
    options = Options(
        time_limit=time_limit, seed=seed, threads=threads, iterations=iterations, progress=progress
    )
    from milp_sched.io.typed_times import TimeReader
    from milp_sched.problems.numbers import micro
    from milp_sched.problems.parts import listed
    from milp_sched.problems.shop.past import past_of

    source = Source.of(instance)
    price = parse_move_cost(move_cost, "replan")
    shop = as_shop(source.instance, "plans that are made again")
    old = valid_plan(source, shop, plan)
    times = TimeReader(shop, source.options.date_order, old.details["makespan"])
    present = times.read(now, "--now")
    breaks = [_break(shop, given, times, present) for given in ([down] if isinstance(down, str) else down)]
    changed = _with_breaks(
        shop if add is None else with_orders(source, shop, add, not_before=present), breaks
    )
    past = past_of(changed, old.rows, micro(present))
    from milp_sched.engine.replan import Replanner

    run = new_run(changed, options, get_catalogue("shop").methods["auto"])
    run.stats["now"] = present
    run.note(f"The bound holds among the plans that keep what began before {times.spell(present)}.")
    if past.undone:
        names = listed([changed.jobs[job].name for job in past.undone])
        run.note(f"Stopped or held up by the new breaks, and so planned anew: {names}.")
    return plan_again(run, Replanner(run, old.rows, past, price), "replan", old, price)


def _break(shop: ShopInstance, given: Any, times: TimeReader, now: float) -> dict[str, Any]:
    """Return one entry of `down` as a break in the JSON form."""
    from milp_sched.io.tables.sheet import Names

    if isinstance(given, str) and "=" in given and ".." in given.rpartition("=")[2]:
        machine, _, span = given.rpartition("=")
        given = machine.strip(), *span.split("..", 1)
    elif isinstance(given, Mapping) and {"from", "to"} <= set(given) <= {"machine", "from", "to"}:
        given = given.get("machine"), given["from"], given["to"]
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise InputError(f"--down: {given!r} is not MACHINE=FROM..TO")
    machine = given[0]
    index = Names(shop.machines).find_loosely(str(machine))
    if machine is not None and index is None:
        raise InputError(f"--down: unknown machine {machine!r}; {suggest(machine, shop.machines)}")
    start = now if given[1] == "now" else times.read(given[1], "--down", near=now)
    end = times.read(given[2], "--down", after=start)
    if end <= start:
        raise InputError(
            f"--down: the break ends at {times.spell(end)}, no later than it begins at {times.spell(start)}"
        )
    if machine is None or index is None:  # it holds for all machines
        return {"from": start, "to": end}
    return {"from": start, "to": end, "machine": shop.machines[index]}


def _with_breaks(shop: Any, breaks: list[dict[str, Any]]) -> ShopInstance:
    """Return the shop with these further breaks, validated anew."""
    if not breaks:
        return shop
    data = shop.to_dict()
    try:
        return as_shop(read(data | {"breaks": [*data.get("breaks", ()), *breaks]}), "breaks")
    except InputError as error:
        raise InputError([Fault(str(fault)) for fault in error.faults], "with the new breaks") from None
