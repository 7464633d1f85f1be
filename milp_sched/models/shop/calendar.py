"""Ties the working clocks to real time: each point in time of a job lies in one window of its machine.

A start lies at least one step of the grid before its window closes, and a job's end one after it opens. A
setup's end between two windows may choose either, as the setup may have no length; the wrong one only makes
it later, so no schedule is cheaper in the model than it is.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo

from milp_sched.errors import ModelTooLargeError
from milp_sched.models.base import Model
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.windows import stretches

MOST_CHOICES = 500_000
ENDS = {"end": "start", "setup_end": "setup_start"}
"""Work that may not pause ends in the window of its start."""


def points_of(instance: ShopInstance) -> tuple[str, ...]:
    """The real times that matter. Each has a twin on the working clock, with `working_` before its name."""
    times_setups = instance.arrays.crew or not instance.pause
    return ("start", "end", "setup_start", "setup_end") if times_setups else ("start", "end")


def set_calendar(model: Model, instance: ShopInstance, horizon: Fraction) -> None:
    """Build the block anew, with the windows up to `horizon`."""
    windows = _windows(instance, horizon)
    model.del_component("_calendar")
    model._calendar = block = pyo.Block()
    block.windows, points = windows, points_of(instance)
    choosing = [point for point in points if instance.pause or point not in ENDS]
    places: dict[str, list[tuple[str, int]]] = {job: [] for job in model.jobs}
    for job, machine in model.options:
        places[job] += [(machine, window) for window in range(len(windows[machine]))]
    block.within = pyo.Var(
        [(point, job, *place) for point in choosing for job in places for place in places[job]],
        domain=pyo.Binary,
    )
    block.rules = pyo.ConstraintList()
    for point in choosing:
        for job, machine in model.options:
            within = (block.within[point, job, machine, k] for k in range(len(windows[machine])))
            block.rules.add(sum(within) == model.assigned[job, machine])
    step = float(getattr(model, "_time_step", instance.tick))
    for point in points:
        chooser = point if point in choosing else ENDS[point]
        for job, own in places.items():
            opens, closes, lost = (
                sum(windows[i][k][part] * block.within[chooser, job, i, k] for i, k in own)
                for part in range(3)
            )
            real = model.component(point)[job]
            block.rules.add(real == model.component(f"working_{point}")[job] + lost)
            block.rules.add(real >= opens + (step if point == "end" else 0))
            block.rules.add(real <= closes - (0 if point in ENDS else step))


def _windows(instance: ShopInstance, horizon: Fraction) -> dict[str, list[tuple[float, float, float]]]:
    """By machine, when each window opens and closes, and how much time has been lost to breaks before it."""
    windows, until = {}, min(math.ceil(horizon / instance.tick), 2**58)
    for machine, rules in zip(instance.machines, instance.arrays.rules):
        if len(instance.jobs) * sum(until // every for _, _, every in rules if every) > MOST_CHOICES:
            raise ModelTooLargeError(f"up to {float(horizon):g}, the model would have too many breaks")
        opens, closes = stretches(rules, until)
        lost = closes - np.cumsum(closes - opens)
        windows[machine] = [
            (float(a * instance.tick), float(b * instance.tick), float(c * instance.tick))
            for a, b, c in zip(opens.tolist(), closes.tolist(), lost.tolist())
        ]
    return windows


def write_calendar(model: Model, machine_of: dict[str, str]) -> None:
    """The windows of the real times that the variables hold."""
    block = model._calendar
    for (point, job, machine, window), within in block.within.items():
        opens, closes, _ = block.windows[machine][window]
        time = model.component(point)[job].value
        is_end = point == "end" or (point == "setup_end" and time > model.setup_start[job].value)
        inside = opens < time <= closes if is_end else opens <= time < closes
        within.set_value(int(inside and machine == machine_of[job]))
