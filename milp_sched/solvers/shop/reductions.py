"""Where a shop's first level is in truth a makespan or a cost problem, that problem's methods solve it.

Both need a free shop with no deadline, in which every job runs and no changeover is forbidden.

- The makespan alone is the makespan problem. Breaks that all machines share, and that work pauses for, vanish
  on the working clock, which keeps the order of any two times. So a least makespan on that clock is a least
  makespan.
- Lateness and flow, with no setups and no breaks, are the cost problem. Its handling and waiting costs, at
  equal rates, add up to the flow.

Each schedule of the other problem is timed by the shop's checker, and each bound is mapped back.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from milp_sched.errors import InputError
from milp_sched.problems.documents import parse_instance
from milp_sched.problems.kinds import find_kinds
from milp_sched.problems.shop.construction import timed_order
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.rates import is_additive, level_rates
from milp_sched.problems.shop.windows import FOREVER, Windows
from milp_sched.run import Ledger, Run


class Reduction(NamedTuple):
    """A shop's first level as another problem."""

    instance: Any
    """Its times are the shop's ticks."""
    to_steps: Callable[[Fraction], Fraction]
    """Turns a bound on it into a bound on the shop."""


def reduction_of(run: Run) -> Reduction | None:
    """Return the run's level as a makespan or a cost problem, or None if it is neither."""
    shop: ShopInstance = run.instance
    data = shop.arrays
    stops_for_good = any(
        0 < every <= end - start for rules in data.workload.job_rules for start, end, every in rules
    )
    if run.ledger.caps or shop.is_linked or shop.has_setup_breaks or stops_for_good:
        return None
    if data.has_deadlines or data.has_forbidden or data.optional.any():
        return None
    rates = level_rates(shop)
    if rates.prices_work or rates.late_job.any() or rates.max_lateness or not is_additive(data, rates):
        return None
    if bool(rates.makespan) == rates.prices_ends:
        return None
    try:
        return _as_makespan(shop) if rates.makespan else _as_cost(shop)
    except InputError:  # in ticks, its numbers are beyond the limits of the format
        return None


def solve_reduced(run: Run, reduction: Reduction, method: Callable[[Run], object]) -> None:
    """Run a method of the other problem, and hand its schedules and bounds on."""
    seen: list[object] = [None]

    def forward(_: object) -> None:
        if ledger.best is not None and ledger.best is not seen[0]:
            seen[0] = ledger.best
            lines = enumerate(ledger.best.plan)
            if plan := timed_order(run.instance, [(job, machine) for machine, jobs in lines for job in jobs]):
                run.offer(plan)
        if ledger.bound is not None:
            run.prove_steps(reduction.to_steps(ledger.bound))
        ledger.closed |= run.ledger.closed

    ledger = Ledger(reduction.instance, on_progress=forward)
    ledger.stats, ledger.notes = run.stats, run.ledger.notes
    if run.best is not None:
        ledger.offer(run.best.plan.sequences(len(run.instance.machines)))
    run.stats["solved_as"] = reduction.instance.problem
    method(replace(run, ledger=ledger))
    forward(None)
    if ledger.strategy is not None:
        reason = f"The first level is a {reduction.instance.problem} problem. {ledger.strategy.reason}"
        run.record(replace(ledger.strategy, reason=reason))


def _jobs(shop: ShopInstance, **columns: Any) -> dict[str, Any]:
    """Return the other problem's `machines` and `jobs`. Each of `columns` is a key of the jobs."""
    times = [[time or None for time in row] for row in shop.arrays.ticks.processing.T.tolist()]
    rows = zip(shop.jobs, times, *(np.asarray(column).tolist() for column in columns.values()))
    jobs = [{"name": job.name, "processing": row, **dict(zip(columns, rest))} for job, row, *rest in rows]
    return {"machines": shop.machines, "jobs": jobs}


def _as_cost(shop: ShopInstance) -> Reduction | None:
    data = shop.arrays
    rates = level_rates(shop)
    release = data.ticks.release
    if data.has_setups or data.windows.opens[:, 0].any() or (data.windows.closes < FOREVER).any():
        return None
    due = np.where(rates.late > 0, data.due, 0)
    keys = _jobs(
        shop,
        release=release,
        due=np.maximum(0, due),
        late_cost=rates.late,
        handling_cost=rates.flow,
        waiting_cost=rates.flow,
    )
    # The cost problem counts flow from its own release, and lateness from time 0 at the earliest.
    constant = sum(map(int, rates.flow * release + rates.offset + rates.late * np.maximum(0, -due)))
    return Reduction(parse_instance({"problem": "cost", **keys}), lambda bound: bound + constant)


def _as_makespan(shop: ShopInstance) -> Reduction | None:
    """Use the clock of the machine that is ready first. A later `ready` adds to the first setup."""
    data = shop.arrays
    ticks = data.ticks
    windows = data.windows
    if not data.pause and (windows.closes < FOREVER).any():
        return None
    first = int(windows.opens[:, 0].argmin())
    clock = Windows(*(array[first : first + 1] for array in windows))
    ready = clock.to_working(0, windows.opens[:, 0])

    # Two working clocks run alike if they agree at every edge of a window of either.
    edges = np.append(clock.opens, clock.closes)
    edges = np.append(edges[edges < FOREVER], data.horizon)
    for machine, lost in enumerate(ready.tolist()):
        times = np.append(edges, np.minimum(windows.closes[machine], data.horizon))
        if (windows.to_working(machine, times) != np.maximum(0, clock.to_working(0, times) - lost)).any():
            return None

    member, _, group = find_kinds(ticks.group, ticks.first_setup.T)
    setup = ticks.setup[:, ticks.group[member]][:, :, ticks.group[member]]
    keys = _jobs(shop, release=clock.to_working(0, ticks.release), family=group.astype(str))
    keys["families"] = list(map(str, range(len(member))))
    keys["first_setup"] = ticks.first_setup[:, member] + ready[:, None]
    keys["setup"] = setup[0] if len(setup) == 1 else setup
    rate = int(level_rates(shop).makespan)

    def to_steps(bound: Fraction) -> Fraction:
        return Fraction(rate * int(clock.to_real(0, int(bound), ending=True)) if bound else 0)

    return Reduction(parse_instance({"problem": "makespan", **keys}), to_steps)
