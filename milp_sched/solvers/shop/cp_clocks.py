"""Ties a time on a machine's working clock to real time, in a CP-SAT model.

The working clock counts only the ticks in which the machine works, so on it a job has a fixed length. Real
time is that clock plus all the breaks before it. With a literal for each break that says "the clock has
passed it",

    real = clock + the time lost before the first window in question + sum of (break's length * its literal)

Each literal is just a bound on the clock, which CP-SAT propagates at no extra cost. At the very tick of a
break, work that ends lies before the break and work that starts lies after it, so the tie is exact.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.problems.kinds import find_kinds
from milp_sched.problems.shop.windows import Windows

Time = Any
"""An integer variable of the model, perhaps plus a constant."""
Literal = Any
"""A Boolean variable of the model, or its negation."""


class Clocks:
    """The machines' working clocks, for jobs or for setups. Equal windows make one calendar."""

    def __init__(self, model: cp_model.CpModel, windows: Windows) -> None:
        self.model = model
        self.windows = windows
        kinds = find_kinds(windows.opens, windows.closes)
        self.calendar_of: list[int] = kinds.first[kinds.of_machine].tolist()
        """By machine, the first machine that has the same windows."""

    def calendars(self, machines: Mapping[int, Literal]) -> set[int]:
        """Return the calendars of these machines."""
        return {self.calendar_of[machine] for machine in machines}

    def real_time(
        self, clock: Time, low: int, high: int, chosen: Mapping[int, Literal], ending: bool
    ) -> Time:
        """Return the real time of `clock`, a time from `low` to `high` on the chosen machine's clock.

        `chosen` has a literal for each machine that can be chosen. If none is true, the result means nothing.
        """
        model = self.model
        calendars = sorted(self.calendars(chosen))
        if not calendars:
            return clock
        if len(calendars) == 1:
            first, last = self._window_of(calendars[0], [low, high], ending)
            if first == last:
                return clock + self._lost_before(calendars[0], first)
        ends = [self.windows.to_real(calendar, np.array([low, high]), ending) for calendar in calendars]
        real = model.new_int_var(int(np.min(ends)), int(np.max(ends)), "")
        if len(calendars) == 1:
            self._tie(clock, real, calendars[0], low, high, ending, condition=[])
        for calendar in calendars if len(calendars) > 1 else ():
            literals = [on for machine, on in chosen.items() if self.calendar_of[machine] == calendar]
            self._tie(clock, real, calendar, low, high, ending, condition=[any_of(model, literals)])
        return real

    def _tie(
        self,
        clock: Time,
        real: Time,
        calendar: int,
        low: int,
        high: int,
        ending: bool,
        condition: list[Literal],
    ) -> None:
        model = self.model
        opens, closes, worked = (row[calendar] for row in self.windows)
        first, last = self._window_of(calendar, [low, high], ending)
        lost: list[Any] = [self._lost_before(calendar, first)]
        edge = 1 if ending else 0
        for window in range(first + 1, last + 1):
            has_passed = model.new_bool_var("")
            model.add(clock >= int(worked[window]) + edge).only_enforce_if(has_passed)
            model.add(clock < int(worked[window]) + edge).only_enforce_if(~has_passed)
            model.add(real >= int(opens[window]) + edge).only_enforce_if([has_passed, *condition])
            model.add(real < int(closes[window - 1]) + edge).only_enforce_if([~has_passed, *condition])
            lost.append(int(opens[window] - closes[window - 1]) * has_passed)
        model.add(real == clock + cp_model.LinearExpr.sum(lost)).only_enforce_if(condition)

    def _window_of(self, calendar: int, clocks: list[int], ending: bool) -> list[int]:
        places = np.searchsorted(self.windows.worked[calendar], clocks, "left" if ending else "right")
        return (places - 1).clip(0).tolist()

    def _lost_before(self, calendar: int, window: int) -> int:
        return int(self.windows.opens[calendar, window] - self.windows.worked[calendar, window])

    def unbroken_starts(self, machine: int, low: int, high: int, length: int) -> cp_model.Domain:
        """Return the clock times from `low` to `high` at which work of this length meets no break."""
        first, last = self._window_of(machine, [low, high], ending=False)
        opens, closes, worked = (row[machine, first : last + 1] for row in self.windows)
        spans = zip(
            np.maximum(worked, low).tolist(), np.minimum(worked + closes - opens - length, high).tolist()
        )
        return cp_model.Domain.from_intervals([[begin, end] for begin, end in spans if begin <= end])


def any_of(model: cp_model.CpModel, literals: list[Literal]) -> Literal:
    """Return a literal that is true just if one of these is, where at most one can be."""
    if len(literals) == 1:
        return literals[0]
    either = model.new_bool_var("")
    model.add_exactly_one([~either, *literals])
    return either
