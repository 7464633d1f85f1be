"""A shop on CP-SAT: an interval for each job, a circuit for each machine, and cumulatives for the links.

Jobs and setups have fixed lengths on their machine's working clock. Each of their ends chooses a window of
work, which ties that clock to real time. On the edge between two windows either may be chosen; the wrong one
only starts a job sooner or ends it later than it needs, so no schedule is cheaper here than it is.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.problems.kinds import find_kinds
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.construction import without_waiting
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import Plan, from_working
from milp_sched.problems.shop.rates import Rates
from milp_sched.problems.ticks import setups_among

Sum = cp_model.LinearExpr.sum
Choice = list[tuple[int, int, Any]]
"""For each window that a time may lie in: a machine with that calendar, the window, and a literal."""


class ShopModel:
    """Job j ends by `latest[j]`. `allowed` says which machines may be chosen.

    Of the jobs in `follows`, only the one that it names, or -1 for the machine's start, may be just before
    each.
    """

    def __init__(
        self,
        instance: ShopInstance,
        earliest: Ints,
        latest: Ints,
        allowed: Any,
        follows: Mapping[int, int] | None = None,
    ) -> None:
        self.follows = follows or {}
        self.instance, self.data, self.model = instance, instance.arrays, cp_model.CpModel()
        self.earliest, self.latest, jobs = earliest, latest, range(len(latest))
        self.calendars = find_kinds(self.data.windows.opens, self.data.windows.closes)
        self.runs = [
            {i: self.model.new_bool_var("") for i in np.flatnonzero(allowed[:, j]).tolist()} for j in jobs
        ]
        self.arcs: dict[tuple[int, int, int], Any] = {}
        """By machine, the job before or -1, and the job."""
        self.setups: list[list[tuple[int, int, Any]]] = [[] for _ in jobs]
        """By job, each way in that needs a setup: its machine, its length and its literal."""
        self.times_setups = bool(self.data.crew or not self.data.pause)
        self.clock_start, self.clock_end, self.clock_setup = (
            [self._time(0, latest[j]) for j in jobs] for _ in range(3)
        )
        self.start, self.end = ([self._time(earliest[j], latest[j]) for j in jobs] for _ in range(2))
        for job in jobs:
            self._add_job(job)
        for machine, row in enumerate(allowed):
            self._add_machine(machine, np.flatnonzero(row).tolist())
        crew = [self._add_setup(job) for job in jobs if self.times_setups and self.setups[job]]
        crew += [self.model.new_fixed_size_interval_var(0, end, "") for end in self.data.crew_busy.tolist()]
        if self.data.crew:
            self.model.add_cumulative(crew, [1] * len(crew), self.data.crew)
        self._add_links()

    def value(self, rates: Rates) -> Any:
        """A level of the objective, in steps."""
        model, data, terms = self.model, self.data, [int(rates.offset.sum())]
        for job, end in enumerate(self.end):
            due, latest = int(data.due[job]), int(self.latest[job])
            if rates.late[job] and due < latest:
                model.add_max_equality(late := self._time(0, latest - due), [0, end - due])
                terms.append(int(rates.late[job]) * late)
            if rates.late_job and due < latest:
                model.add(end <= due).only_enforce_if(~(is_late := model.new_bool_var("")))
                terms.append(int(rates.late_job) * is_late)
            terms.append(int(rates.flow) * end)
            terms += [int(rates.setup[i]) * time * arc for i, time, arc in self.setups[job] if rates.setup[i]]
            terms += [int(rates.running[i, job]) * on for i, on in self.runs[job].items()]
        return Sum([*terms, int(rates.makespan) * self._makespan() if rates.makespan else 0])

    def hint(self, plan: Plan) -> None:
        model, windows = self.model, self.data.windows
        before = {
            job: first for jobs in plan.sequences(len(windows.opens)) for first, job in zip([-1, *jobs], jobs)
        }
        for job, machine in enumerate(plan.machine.tolist()):
            for other, literal in self.runs[job].items():
                model.add_hint(literal, other == machine)
            model.add_hint(self.start[job], int(plan.start[job]))
            model.add_hint(self.clock_start[job], int(windows.to_working(machine, plan.start[job])))
            model.add_hint(self.clock_setup[job], int(windows.to_working(machine, plan.setup_start[job])))
        for (machine, first, job), literal in self.arcs.items():
            model.add_hint(literal, bool(plan.machine[job] == machine and before[job] == first))

    def read(self, values: Sequence[int]) -> Plan:
        machine = np.array([next(i for i, on in runs.items() if values[on.index]) for runs in self.runs])
        start, setup = (
            np.array([values[time.index] for time in times]) for times in (self.clock_start, self.clock_setup)
        )
        plan = from_working(self.instance, machine, start, setup if self.times_setups else None)
        return without_waiting(self.instance, plan)

    def _time(self, low: int, high: int) -> Any:
        return self.model.new_int_var(int(low), int(max(low, high)), "")

    def _add_job(self, job: int) -> None:
        runs, time = self.runs[job], self.data.ticks.processing[:, job].tolist()
        self.model.add_exactly_one(runs.values())
        self.model.add(
            self.clock_end[job] == self.clock_start[job] + Sum([time[i] * on for i, on in runs.items()])
        )
        starting = self._choose(job, self.earliest[job])
        self._tie(self.clock_start[job], self.start[job], starting)
        self._tie(
            self.clock_end[job],
            self.end[job],
            self._choose(job, self.earliest[job]) if self.data.pause else starting,
        )
        self.model.add(self.end[job] >= self.start[job] + Sum([time[i] * on for i, on in runs.items()]))

    def _choose(self, job: int, earliest: int) -> Choice:
        """One window of the calendar of the job's machine."""
        choice, windows = [], self.data.windows
        for kind, machine in enumerate(self.calendars.first.tolist()):
            runs = [on for other, on in self.runs[job].items() if self.calendars.of_machine[other] == kind]
            usable = (windows.closes[machine] >= earliest) & (windows.opens[machine] <= self.latest[job])
            options = np.flatnonzero(usable).tolist() if runs else []
            is_plain = len(runs) == len(options) == 1
            literals = runs if is_plain else [self.model.new_bool_var("") for _ in options]
            if runs and not is_plain:
                self.model.add(Sum(literals) == Sum(runs))
            choice += [(machine, window, literal) for window, literal in zip(options, literals)]
        return choice

    def _tie(self, clock: Any, real: Any, choice: Choice) -> None:
        opens, closes, worked = self.data.windows
        self.model.add(real == clock + Sum([int(opens[i, k] - worked[i, k]) * on for i, k, on in choice]))
        self.model.add(real >= Sum([int(opens[i, k]) * on for i, k, on in choice]))
        self.model.add(real <= Sum([int(min(closes[i, k], self.data.horizon)) * on for i, k, on in choice]))

    def _add_machine(self, machine: int, jobs: list[int]) -> None:
        model, ticks = self.model, self.data.ticks
        time, runs = ticks.processing[machine].tolist(), {job: self.runs[job][machine] for job in jobs}
        interval = model.new_optional_fixed_size_interval_var
        model.add_no_overlap(interval(self.clock_start[job], time[job], on, "") for job, on in runs.items())
        if (head := int(self.data.head[machine])) >= 0:
            for job in set(jobs) - {head}:
                model.add(self.clock_start[job] >= self.clock_end[head]).only_enforce_if(runs[job])
        setup = np.vstack(
            [setups_among(ticks, machine, np.array(jobs, dtype=np.int64)), ticks.first_setup[machine, jobs]]
        )
        np.fill_diagonal(setup, 0)
        if not setup.any():
            return
        circuit = [(0, 0, model.new_bool_var(""))]
        for column, job in enumerate(jobs):
            circuit += [(job + 1, job + 1, ~runs[job]), (job + 1, 0, model.new_bool_var(""))]
            for before, length in zip([*jobs, -1], setup[:, column].tolist()):
                if self.follows.get(job, before) != before and (before < 0 or before in self.follows):
                    continue
                soonest = length + time[job] + (self.earliest[before] + time[before] if before >= 0 else 0)
                if before == job or soonest > self.latest[job]:
                    continue
                self.arcs[machine, before, job] = arc = model.new_bool_var("")
                circuit.append((before + 1, job + 1, arc))
                self.setups[job] += [(machine, length, arc)] * (length > 0)
                free = self.clock_end[before] if before >= 0 else 0
                model.add(self.clock_start[job] >= free + length).only_enforce_if(arc)
                if length and self.times_setups:
                    model.add(self.clock_setup[job] >= free).only_enforce_if(arc)
        model.add_circuit(circuit)

    def _add_setup(self, job: int) -> Any:
        """Its own times, and its interval."""
        model, latest = self.model, self.latest[job]
        length = Sum([time * arc for _, time, arc in self.setups[job]])
        clock_end, start, end, size = (self._time(0, latest) for _ in range(4))
        model.add(clock_end == self.clock_setup[job] + length)
        model.add(clock_end <= self.clock_start[job])
        self._tie(self.clock_setup[job], start, starting := self._choose(job, 0))
        self._tie(clock_end, end, self._choose(job, 0) if self.data.pause else starting)
        model.add((is_needed := model.new_bool_var("")) == Sum([arc for _, _, arc in self.setups[job]]))
        model.add(size >= length)
        return model.new_optional_interval_var(start, size, end, is_needed, "")

    def _add_links(self) -> None:
        holders: list[list[tuple[Any, int]]] = [[] for _ in self.data.capacity]
        for job, (start, end) in enumerate(zip(self.start, self.end)):
            for leader, _ in self.data.after.of(job):
                self.model.add(start >= self.end[leader])
            if uses := self.data.uses.of(job):
                shortest = min((self.data.ticks.processing[i, job] for i in self.runs[job]), default=0)
                interval = self.model.new_interval_var(start, self._time(shortest, self.latest[job]), end, "")
                for resource, units in uses:
                    holders[resource].append((interval, units))
        for held, capacity in zip(holders, self.data.capacity.tolist()):
            if held:
                self.model.add_cumulative(*zip(*held), capacity)

    def _makespan(self) -> Any:
        """Each machine's load is a floor on it, which the LP would not see by itself."""
        self.model.add_max_equality(makespan := self._time(0, self.latest.max()), self.end)
        loads: list[list[Any]] = [[] for _ in self.data.ticks.processing]
        for job, runs in enumerate(self.runs):
            for machine, on in runs.items():
                loads[machine].append(int(self.data.ticks.processing[machine, job]) * on)
            for machine, time, arc in self.setups[job]:
                loads[machine].append(time * arc)
        for load in loads:
            self.model.add(Sum(load) <= makespan)
        return makespan
