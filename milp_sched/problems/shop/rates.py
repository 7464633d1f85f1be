"""One level of the objective as whole numbers of its step, for models, solvers and kernels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints, common_unit, exact, in_units
from milp_sched.problems.shop.data import ShopInstance


class Rates(NamedTuple):
    """What a tick costs, or for `late_job` a job. They are whole, and exact below 2**53."""

    makespan: float
    late: Floats
    """By job; 0 for one with no due time."""
    late_job: float
    flow: float
    setup: Floats
    """By machine."""
    running: Floats
    """By machine and job: not for a tick, but for running the whole job there."""
    offset: Floats
    """By job. Flow counts here from time 0, so this takes the release off."""


def _parts(instance: ShopInstance, level: int) -> tuple[dict[str, Fraction], Fraction]:
    """What one unit of each measure's whole numbers adds to the level, and the level's step."""
    weights, tick = instance.levels[level], instance.tick
    units = {
        "lateness": tick * common_unit([job.late_cost for job in instance.jobs if job.due is not None] or 0),
        "late_jobs": Fraction(1),
        "moves": Fraction(1),
        "machine_cost": tick * common_unit(instance.machine_cost or 0),
    }
    parts = {name: exact(weight) * units.get(name, tick) for name, weight in weights.items() if weight}
    denominator = math.lcm(*(part.denominator for part in parts.values()))
    step = Fraction(math.gcd(*(int(part * denominator) for part in parts.values())), denominator)
    return parts, step or Fraction(1)


def level_step(instance: ShopInstance, level: int = 0) -> Fraction:
    return _parts(instance, level)[1]


def level_rates(instance: ShopInstance, level: int = 0) -> Rates:
    parts, step = _parts(instance, level)

    def rate(measure: str) -> float:
        return float(parts.get(measure, 0) / step)

    def whole(values: list[float]) -> Floats:
        return in_units(values, common_unit(values)).astype(float)

    late = whole([0 if job.due is None else job.late_cost for job in instance.jobs])
    running = rate("machine_cost") * whole(list(instance.machine_cost or [0] * len(instance.machines)))
    releases = in_units([job.release for job in instance.jobs], instance.tick)
    whole_jobs = running[:, None] * instance.arrays.ticks.processing
    if rate("moves"):
        homes = np.array(instance.commitments.homes)
        whole_jobs += rate("moves") * ((homes >= 0) & (homes != np.arange(len(running))[:, None]))
    return Rates(
        makespan=rate("makespan"),
        late=rate("lateness") * late,
        late_job=rate("late_jobs"),
        flow=rate("flow"),
        setup=rate("setup") + running,
        running=whole_jobs,
        offset=-rate("flow") * releases.astype(float),
    )


def latest_ends(instance: ShopInstance, limits: Sequence[int]) -> Ints:
    """By job, in the schedules that are within these limits, in steps, at the first so many levels."""
    data = instance.arrays
    latest = data.deadline.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        for level, limit in enumerate(limits):
            rates, most = level_rates(instance, level), limit * (1 + 1e-12) + 0.5
            on_time = data.due if rates.late_job > most else np.inf
            ends = (
                most / np.float64(rates.makespan),
                (most - rates.offset) / rates.flow,
                data.due + most / rates.late,
            )
            for end in (*ends, on_time):
                latest = np.minimum(latest, end)
    return np.floor(latest).astype(np.int64)
