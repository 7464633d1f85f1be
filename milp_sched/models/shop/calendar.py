"""Ties the working clocks of the shop's MILP to real time.

Each point in time of a job chooses one window of its machine, by a binary `within`. Its real time is then its
working time plus all the time lost to breaks before that window. A start lies at least one step of the grid
before its window closes, and a job's end one step after it opens. A setup's end between two windows may
choose either, as the setup may have no length; the wrong one only makes it later, so no schedule is cheaper
in the model than it is.

A job that is left out chooses no window, and all its times are 0. Where setups have breaks of their own,
their points lie on the clock of those, and likewise choose a window only if there is a setup.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from milp_sched.errors import ModelTooLargeError
from milp_sched.models.base import Model
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import times_setups
from milp_sched.problems.shop.windows import FOREVER, Rule, stretches

MOST_CHOICES = 500_000
"""The most pairs of a job and a break, on one machine."""
START_OF = {"end": "start", "setup_end": "setup_start"}
"""By end, its start. Work that may not pause ends in the window of its start."""


class Window(NamedTuple):
    """A stretch of work, in the user's units."""

    opens: float
    closes: float
    lost: float
    """How much time has gone to breaks before it."""


def points_of(instance: ShopInstance) -> tuple[str, ...]:
    """Return the real times that matter. Each has a twin on the working clock, named `working_...`."""
    return ("start", "end", "setup_start", "setup_end") if times_setups(instance) else ("start", "end")


def set_calendar(model: Model, instance: ShopInstance, horizon: Fraction) -> None:
    """Build the block anew, with the windows up to `horizon`."""
    workload = instance.arrays.workload
    job_windows = _windows(instance, workload.job_rules, horizon)
    setup_windows = (
        _windows(instance, workload.setup_rules, horizon) if instance.has_setup_breaks else job_windows
    )
    model.del_component("_calendar")
    model._calendar = block = pyo.Block()
    points = points_of(instance)
    block.windows = {point: setup_windows if point.startswith("setup") else job_windows for point in points}
    choosing = [point for point in points if instance.pause or point not in START_OF]
    block.within = pyo.Var(
        [
            (point, job, machine, window)
            for point in choosing
            for job, machine in model.options
            for window in range(len(block.windows[point][machine]))
        ],
        domain=pyo.Binary,
    )
    block.rules = pyo.ConstraintList()
    machines_of: dict[str, list[str]] = {job: [] for job in model.jobs}
    for job, machine in model.options:
        machines_of[job].append(machine)

    step = float(getattr(model, "_time_step", instance.tick))
    for point in points:
        chooser = point if point in choosing else START_OF[point]
        is_optional = instance.has_setup_breaks and point.startswith("setup")
        happens = model.needs_setup_on if is_optional else model.assigned
        after_opening = step if point == "end" else 0
        before_closing = 0 if point in START_OF else step
        for job, machines in machines_of.items():
            choices: list[tuple[Window, Any]] = []
            for machine in machines:
                windows = block.windows[point][machine]
                within = [block.within[chooser, job, machine, window] for window in range(len(windows))]
                choices += zip(windows, within)
                if point == chooser:
                    block.rules.add(sum(within) == happens[job, machine])
            real = model.component(point)[job]
            working = model.component(f"working_{point}")[job]
            block.rules.add(real == working + sum(window.lost * chosen for window, chosen in choices))
            block.rules.add(
                real >= sum((window.opens + after_opening) * chosen for window, chosen in choices)
            )
            block.rules.add(
                real <= sum((window.closes - before_closing) * chosen for window, chosen in choices)
            )


def _windows(instance: ShopInstance, rules: list[list[Rule]], horizon: Fraction) -> dict[str, list[Window]]:
    """Return, by machine's name, its windows up to `horizon`."""
    windows = {}
    until = min(math.ceil(horizon / instance.tick), FOREVER)
    for machine, own in zip(instance.machines, rules):
        if len(instance.jobs) * sum(until // every for _, _, every in own if every) > MOST_CHOICES:
            raise ModelTooLargeError(f"up to {float(horizon):g}, the model would have too many breaks")
        opens, closes = stretches(own, until)
        lost = closes - np.cumsum(closes - opens)
        in_ticks = zip(opens.tolist(), closes.tolist(), lost.tolist())
        windows[machine] = [Window(*(float(time * instance.tick) for time in times)) for times in in_ticks]
    return windows


def write_calendar(model: Model, instance: ShopInstance, machine_of: dict[str, str]) -> None:
    """Choose the windows of the real times that the variables hold. `machine_of` has the jobs that run."""
    block = model._calendar
    for (point, job, machine, window), within in block.within.items():
        opens, closes, _ = block.windows[point][machine][window]
        time = model.component(point)[job].value
        has_setup = point.startswith("setup") and model.setup_end[job].value > model.setup_start[job].value
        is_end = point == "end" or (point == "setup_end" and has_setup)
        is_inside = opens < time <= closes if is_end else opens <= time < closes
        happens = has_setup or not (point.startswith("setup") and instance.has_setup_breaks)
        within.set_value(int(is_inside and happens and machine == machine_of.get(job)))
