"""Where a shop's first level is in truth a makespan or a cost problem, solve that.

Breaks that all machines share, and that work pauses for, vanish on the working clock, which keeps the order
of any two times. So a least makespan on that clock is a least makespan.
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
from milp_sched.problems.shop.rates import level_rates
from milp_sched.problems.shop.windows import FOREVER, Windows
from milp_sched.run import Ledger, Run


class Reduction(NamedTuple):
    instance: Any
    """Its times are the shop's ticks."""
    to_steps: Callable[[Fraction], Fraction]
    """A bound on it as a bound on the shop."""


def reduction_of(run: Run) -> Reduction | None:
    shop: ShopInstance = run.instance
    data, rates = shop.arrays, level_rates(shop)
    if run.ledger.caps or shop.is_linked or (data.deadline < data.horizon).any() or rates.late_job:
        return None
    adds_up = rates.flow or rates.late.any()
    if rates.setup.any() or rates.running.any() or bool(rates.makespan) == bool(adds_up):
        return None
    try:
        return _as_cost(shop) if adds_up else _as_makespan(shop)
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


def _jobs(shop: ShopInstance, **columns: Any) -> dict[str, Any]:
    times = [[time or None for time in row] for row in shop.arrays.ticks.processing.T.tolist()]
    rows = zip(shop.jobs, times, *(np.asarray(column).tolist() for column in columns.values()))
    jobs = [{"name": job.name, "processing": row, **dict(zip(columns, rest))} for job, row, *rest in rows]
    return {"machines": shop.machines, "jobs": jobs}


def _as_cost(shop: ShopInstance) -> Reduction | None:
    data, rates = shop.arrays, level_rates(shop)
    ticks, windows = data.ticks, data.windows
    if (
        ticks.setup.any()
        or ticks.first_setup.any()
        or windows.opens[:, 0].any()
        or (windows.closes < FOREVER).any()
    ):
        return None
    flow, due = np.full(len(data.due), rates.flow), np.where(rates.late > 0, data.due, 0)
    keys = _jobs(
        shop, release=ticks.release, due=due, late_cost=rates.late, handling_cost=flow, waiting_cost=flow
    )
    shift = int((rates.flow * ticks.release + rates.offset).sum())
    return Reduction(parse_instance({"problem": "cost", **keys}), lambda bound: bound + shift)


def _as_makespan(shop: ShopInstance) -> Reduction | None:
    """A later `ready` counts as part of the first setup."""
    data, ticks = shop.arrays, shop.arrays.ticks
    first = int(data.windows.opens[:, 0].argmin())
    clock = Windows(*(array[first : first + 1] for array in data.windows))
    ready, edges = clock.to_working(0, data.windows.opens[:, 0]), np.append(clock.opens, clock.closes)
    edges = np.append(edges[edges < FOREVER], data.horizon)
    for machine, lost in enumerate(ready.tolist()):
        own = np.append(edges, np.minimum(data.windows.closes[machine], data.horizon))
        if (data.windows.to_working(machine, own) != np.maximum(0, clock.to_working(0, own) - lost)).any():
            return None
    if not data.pause and (data.windows.closes < FOREVER).any():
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
