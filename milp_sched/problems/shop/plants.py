"""Random shops with orders, in minutes: a machine shop, a food plant and a moulder."""

from __future__ import annotations

from typing import Any

import numpy as np

from milp_sched.params import Param
from milp_sched.problems.base import Generator
from milp_sched.problems.format import FORMAT
from milp_sched.problems.setups import changeovers

DAY = 1440
TWO_SHIFTS = 960
MONDAY_MORNING = "2027-01-04T06:00"
WORK_CENTRES = ("Saw", "Lathe", "Mill", "Drill", "Grinder", "Bench")
RECIPES = ("Plain", "Oat", "Fruit", "Cocoa", "Nut")
NUT_FREE = ("Plain", "Oat")
"""The recipes that may never directly follow nuts."""

Job = dict[str, Any]


def machine_shop(seed: int, jobs: int, machines: int, demand: float) -> dict[str, Any]:
    """Return a shop whose orders visit three to six work centres, and some an outside heat treatment."""
    rng = np.random.default_rng(seed)
    centre_of = np.sort(np.arange(machines) % len(WORK_CENTRES))
    names = [
        f"{WORK_CENTRES[centre]} {(centre_of[: at + 1] == centre).sum()}"
        for at, centre in enumerate(centre_of)
    ]
    pace = rng.choice((1.0, 1.0, 1.25), machines)
    families = [f"Part {number}" for number in range(1, 9)]
    orders = []
    for number in range(jobs):
        centres = rng.permutation(len(WORK_CENTRES) - 2)[: rng.integers(1, 5)] + 1
        route: list[Job] = []
        for centre in (0, *centres.tolist(), len(WORK_CENTRES) - 1):
            is_there = centre_of == centre
            times = np.rint(rng.integers(20, 121) * is_there.sum() * pace)
            route.append({"name": WORK_CENTRES[centre], "processing": _where(is_there, times)})
        if rng.random() < 0.2:
            route[-1]["lag"] = {"min": DAY}
        orders.append(_chain(f"WO-{1001 + number}", route, family=families[rng.integers(len(families))]))
    _set_dates(rng, orders, machines, hours=TWO_SHIFTS / DAY, demand=demand)
    breaks = [{"from": TWO_SHIFTS, "to": DAY, "every": DAY}]
    setup = changeovers(rng, len(families))
    return _shop(f"machine-shop-{jobs}-{seed}", names, orders, families=families, setup=setup, breaks=breaks)


def food_plant(seed: int, jobs: int, machines: int, demand: float) -> dict[str, Any]:
    """Return a shop that mixes batches and fills them within four hours, and keeps nuts away from some."""
    rng = np.random.default_rng(seed)
    is_mixer = np.arange(machines) < machines // 2
    names = [f"Mixer {at + 1}" for at in range(machines // 2)]
    names += [f"Filler {at + 1}" for at in range(machines - machines // 2)]
    pace = rng.choice((1.0, 1.0, 1.25), machines)
    orders = []
    for number in range(jobs):
        mix = {"name": "Mix", "processing": _where(is_mixer, np.rint(rng.integers(40, 101) * pace))}
        fill: Job = {"name": "Fill", "processing": _where(~is_mixer, np.rint(rng.integers(40, 161) * pace))}
        fill["lag"] = {"min": 20, "max": 240}
        orders.append(_chain(f"B-{101 + number}", [mix, fill], family=RECIPES[rng.integers(len(RECIPES))]))
    _set_dates(rng, orders, machines, hours=TWO_SHIFTS / DAY, demand=demand)
    setup = changeovers(rng, len(RECIPES)).tolist()
    for recipe in NUT_FREE:
        setup[RECIPES.index("Nut")][RECIPES.index(recipe)] = None
    breaks = [{"from": TWO_SHIFTS, "to": DAY, "every": DAY}]
    return _shop(
        f"food-plant-{jobs}-{seed}", names, orders, families=RECIPES, setup=setup, breaks=breaks, pause=False
    )


def moulder(seed: int, jobs: int, machines: int, demand: float) -> dict[str, Any]:
    """Return a shop of presses that run day and night, with one of each mould and a setter by day."""
    rng = np.random.default_rng(seed)
    moulds = [f"Mould {number + 1}" for number in range(min(max(machines + 1, jobs // 4), 500))]
    fits = rng.random((len(moulds), machines)) < 0.7
    fits[np.arange(len(moulds)), np.arange(len(moulds)) % machines] = True
    orders = []
    for number in range(jobs):
        mould = rng.integers(len(moulds))
        processing = _where(fits[mould], np.full(machines, rng.integers(120, 721)))
        orders.append(
            [
                {
                    "name": f"SO-{501 + number}",
                    "processing": processing,
                    "family": moulds[mould],
                    "tool": moulds[mould],
                }
            ]
        )
    _set_dates(rng, orders, machines, hours=1, demand=demand)
    return _shop(
        f"moulder-{jobs}-{seed}",
        [f"Press {number + 1}" for number in range(machines)],
        orders,
        families=moulds,
        setup=90,
        initial_family=moulds[:machines],
        resources=dict.fromkeys(moulds, 1),
        breaks=[{"from": TWO_SHIFTS, "to": DAY, "every": DAY, "only": "setups"}],
    )


def _where(may_run: Any, times: Any) -> list[int | None]:
    return [int(time) if may else None for may, time in zip(may_run, times)]


def _chain(order: str, route: list[Job], family: str) -> list[Job]:
    """Return an order's jobs. A step's `lag` is that from the step before."""
    jobs: list[Job] = []
    for step in route:
        job = {
            "name": f"{order}/{step['name']}",
            "order": order,
            "family": family,
            "processing": step["processing"],
        }
        if jobs:
            job["after"] = [{"job": jobs[-1]["name"], **step["lag"]} if "lag" in step else jobs[-1]["name"]]
        jobs.append(job)
    return jobs


def _set_dates(
    rng: np.random.Generator, orders: list[list[Job]], machines: int, hours: float, demand: float
) -> None:
    """Give each order a due time, or with `demand` a deadline and a skip cost.

    They lie within the time that the busiest machine needs for its share of the work, if it works for the
    share `hours` of the day. With `demand`, that time is divided by it.
    """
    load = np.zeros(machines)
    for order in orders:
        for job in order:
            times = np.array([time or 0 for time in job["processing"]])
            load += times / np.count_nonzero(times)
    span = load.max() / hours / (demand or 1)
    for order in orders:
        work = sum(min(filter(None, job["processing"])) for job in order)
        lags = sum(entry["min"] for job in order for entry in job.get("after", ()) if isinstance(entry, dict))
        date = int(max(rng.uniform(0.1, 1) * span, 1.5 * work / hours + lags))
        if demand:
            order[-1] |= {"deadline": date, "skip_cost": int(work * rng.uniform(0.5, 2))}
            continue
        is_overdue = rng.random() < 0.05
        keys = {
            "due": -int(rng.integers(60, DAY)) if is_overdue else date,
            "late_cost": int(rng.choice((1, 1, 2, 5))),
        }
        for job in order:
            job |= keys


def _shop(name: str, machines: list[str], orders: list[list[Job]], **keys: Any) -> dict[str, Any]:
    head = {"format": FORMAT, "problem": "shop", "name": name, "unit": "min", "origin": MONDAY_MORNING}
    return {**head, "machines": machines, "jobs": [job for order in orders for job in order], **keys}


def _params(orders: int, machines: int, least_machines: int) -> dict[str, Param]:
    return {
        "jobs": Param(orders, "number of orders", low=1, high=10_000),
        "machines": Param(machines, "number of machines", low=least_machines, high=80),
        "demand": Param(
            0.0, "if above 0, orders have deadlines and skip costs, and are so many times what fits", high=100
        ),
    }


PLANTS = {
    "machine-shop": Generator(
        machine_shop,
        "orders that pass through three to six work centres, some by way of an outside heat treatment",
        _params(orders=10, machines=8, least_machines=len(WORK_CENTRES)),
    ),
    "food-plant": Generator(
        food_plant,
        "batches that are filled within four hours of mixing, with no nut-free one directly after nuts",
        _params(orders=12, machines=4, least_machines=2),
    ),
    "moulder": Generator(
        moulder,
        "presses that share one of each mould, which no setter changes at night",
        _params(orders=16, machines=3, least_machines=1),
    ),
}
