"""A shop as a CP-SAT model: an interval for each job, the order where setups depend on it, and cumulatives.

- A job has a start on its machine's working clock, and an optional interval on each machine that may run it.
  A machine's intervals do not overlap.
- A machine with setups also has a literal for the order of each two jobs, or where that is not enough, a
  circuit through its jobs (`cp_sequencing` says which). The arc into a job then tells which setup it needs.
- Real times (`cp_clocks`) exist only where a rule or a measure needs them. A precedence between jobs with one
  calendar does not, since the working clock keeps the order of any two times.
- A setup has times of its own only if it cannot simply follow the job before: with a crew, tools, breaks for
  setups, or work that may not pause.
- Each resource, and the crew, is a cumulative over real times.
- An order that may be left out has a literal that says whether it runs.

Every schedule within the given time windows is a solution, and every solution is a schedule. `cp_objective`
adds the measures.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.problems.numbers import Bools, Ints
from milp_sched.problems.shop.construction import without_waiting
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import LEFT_OUT, Plan, from_working, times_setups
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.problems.ticks import setups_among
from milp_sched.solvers.shop.cp_clocks import Clocks, Literal, Time, any_of
from milp_sched.solvers.shop.cp_sequencing import Sequencing, sequencing_of

Sum = cp_model.LinearExpr.sum
START = -1
"""Stands for a machine's start, in place of the job before its first."""


class Arc(NamedTuple):
    """One way into a job."""

    machine: int
    before: int
    """The job before, or `START`."""
    setup: int
    is_taken: Literal


class SetupTimes(NamedTuple):
    """The times of a job's setup. They mean nothing unless it `is_needed`."""

    clock_start: Time
    start: Time
    end: Time
    is_needed: Literal


class ShopModel:
    """The variables and rules of a shop, without an objective.

    Args:
        instance: The shop.
        earliest: By job, its earliest start in real time.
        latest: By job, its latest end in real time.
        allowed: By machine and job, whether that machine may be chosen.
        prices_setups: Whether the objective will need to know each job's setup.
        follows: For some jobs, the only one among them that may be just before it, or `START`. Other jobs may
            come between.
    """

    def __init__(
        self,
        instance: ShopInstance,
        earliest: Ints,
        latest: Ints,
        allowed: Bools,
        prices_setups: bool,
        follows: Mapping[int, int] | None = None,
    ) -> None:
        self.instance = instance
        self.data = data = instance.arrays
        self.model = cp_model.CpModel()
        self.earliest = earliest
        self.latest = latest
        self.follows = follows or {}
        self.clocks = Clocks(self.model, data.windows)
        self.setup_clocks = Clocks(self.model, data.setup_windows)
        self.start = cache(self._real_start)
        self.end = cache(self._real_end)

        # By machine and job, the first and last start on the working clock.
        machines = range(len(allowed))
        self.first_start = np.array([data.windows.to_working(machine, earliest) for machine in machines])
        self.last_start = np.array([data.windows.to_working(machine, latest) for machine in machines])
        self.last_start -= data.ticks.processing
        allowed = allowed & (self.first_start <= self.last_start)

        self.times_setups = times_setups(instance)
        needs_arcs = prices_setups or self.times_setups
        self.sequencing = [sequencing_of(data, i, np.flatnonzero(allowed[i]), needs_arcs) for i in machines]

        optional_orders = np.unique(data.order[data.optional]).tolist()
        self.order_runs = {order: self.model.new_bool_var("") for order in optional_orders}
        self.runs_on: list[dict[int, Literal]] = []
        self.clock_start: list[Time] = []
        self.clock_end: list[Time] = []
        self.arcs_into: list[list[Arc]] = [[] for _ in latest]
        self.setups: dict[int, SetupTimes] = {}
        for job, column in enumerate(allowed.T):
            self._add_job(job, np.flatnonzero(column))
        for machine, row in enumerate(allowed):
            self._add_machine(machine, np.flatnonzero(row))
        for job, arcs in enumerate(self.arcs_into if self.times_setups else ()):
            if any(arc.setup for arc in arcs):
                self._add_setup(job)
        self._add_lags()
        self._add_resources()

    def if_it_runs(self, job: int) -> list[Literal]:
        """Return the condition on a rule that holds only for a job that is not left out."""
        return [self.order_runs[self.data.order[job]]] if self.data.optional[job] else []

    def new_time(self, low: int, high: int) -> Time:
        """Return a new integer variable. Its range is never empty, which CP-SAT would take as a fault."""
        return self.model.new_int_var(int(low), int(max(low, high)), "")

    def hint(self, plan: Plan) -> None:
        """Give the solver a schedule to begin with."""
        model = self.model
        sequences = plan.sequences(len(self.first_start))
        before = {job: first for jobs in sequences for first, job in zip([START, *jobs], jobs)}
        for job, machine in enumerate(plan.machine.tolist()):
            if len(self.runs_on[job]) > 1:
                for other, literal in self.runs_on[job].items():
                    model.add_hint(literal, other == machine)
            for arc in self.arcs_into[job]:
                model.add_hint(arc.is_taken, arc.machine == machine and arc.before == before[job])
            if machine == LEFT_OUT:
                continue
            model.add_hint(self.clock_start[job], int(self.data.windows.to_working(machine, plan.start[job])))
            if job in self.setups:
                setup_start = self.data.setup_windows.to_working(machine, plan.setup_start[job])
                model.add_hint(self.setups[job].clock_start, int(setup_start))
        running = set(self.data.order[plan.machine != LEFT_OUT].tolist())
        for order, runs in self.order_runs.items():
            model.add_hint(runs, order in running)

    def read(self, values: Sequence[int]) -> Plan:
        """Return the plan of a solution, which is given as the value of every variable."""
        chosen = (next((i for i, on in runs.items() if values[on.index]), LEFT_OUT) for runs in self.runs_on)
        machine = np.fromiter(chosen, dtype=np.int64)
        start = np.array([values[time.index] for time in self.clock_start])
        setup_start = np.zeros_like(start)
        for job, setup in self.setups.items():
            setup_start[job] = values[setup.clock_start.index]
        plan = from_working(self.instance, machine, start, setup_start if self.times_setups else None)
        return without_waiting(self.instance, plan)

    def _add_job(self, job: int, machines: Ints) -> None:
        """Add the choice of a machine, and the job's start and end on that machine's clock."""
        model = self.model
        condition = self.if_it_runs(job)
        if len(machines) == 1:
            runs_on = {int(machines[0]): condition[0] if condition else model.new_constant(1)}
        else:
            runs_on = {machine: model.new_bool_var("") for machine in machines.tolist()}
            model.add_exactly_one([*runs_on.values(), *(~runs for runs in condition)])
        self.runs_on.append(runs_on)

        low, high = self._clock_range(job, ending=False)
        start = self.new_time(low, high)
        lengths = self.data.ticks.processing[machines, job].tolist()
        for (machine, on), length in zip(runs_on.items(), lengths):
            first = int(self.first_start[machine, job])
            last = int(self.last_start[machine, job])
            if not self.data.pause:
                starts = self.clocks.unbroken_starts(machine, first, last, length)
                model.add_linear_expression_in_domain(start, starts).only_enforce_if(on)
            elif (first, last) != (low, high):
                model.add_linear_constraint(start, first, last).only_enforce_if(on)
        self.clock_start.append(start)

        if len(set(lengths)) <= 1:
            self.clock_end.append(start + max(lengths, default=0))
            return
        end = self.new_time(*self._clock_range(job, ending=True))
        length = model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
        for on, time in zip(runs_on.values(), lengths):
            model.add(length == time).only_enforce_if(on)
        model.add(length == Sum([time * on for on, time in zip(runs_on.values(), lengths)])).only_enforce_if(
            condition
        )
        model.add(end == start + length).only_enforce_if(condition)
        self.clock_end.append(end)

    def _clock_range(self, job: int, ending: bool) -> tuple[int, int]:
        """Return the range of the job's start or end, over the clocks of all its machines."""
        machines = list(self.runs_on[job])
        if not machines:
            return 0, 0
        length = self.data.ticks.processing[machines, job] if ending else 0
        return int((self.first_start[machines, job] + length).min()), int(
            (self.last_start[machines, job] + length).max()
        )

    def _real_start(self, job: int) -> Time:
        low, high = self._clock_range(job, ending=False)
        return self.clocks.real_time(self.clock_start[job], low, high, self.runs_on[job], ending=False)

    def _real_end(self, job: int) -> Time:
        low, high = self._clock_range(job, ending=True)
        return self.clocks.real_time(self.clock_end[job], low, high, self.runs_on[job], ending=True)

    def _add_machine(self, machine: int, jobs: Ints) -> None:
        model = self.model
        data = self.data
        time = data.ticks.processing[machine].tolist()
        runs = {job: self.runs_on[job][machine] for job in jobs.tolist()}
        interval = model.new_optional_fixed_size_interval_var
        model.add_no_overlap(interval(self.clock_start[job], time[job], on, "") for job, on in runs.items())
        if (head := int(data.head[machine])) >= 0:
            for job in runs.keys() - {head}:
                model.add(self.clock_start[job] >= self.clock_end[head]).only_enforce_if(runs[job])
        sequencing = self.sequencing[machine]
        if sequencing is Sequencing.CIRCUIT:
            self._add_circuit(machine, jobs)
            return
        if sequencing is Sequencing.PAIRS:
            self._add_pairs(machine, jobs)
        for job in runs:
            if (before := self.follows.get(job, START)) != START:
                model.add(self.clock_start[job] >= self.clock_end[before]).only_enforce_if(runs[job])

    def _add_pairs(self, machine: int, jobs: Ints) -> None:
        """Keep the setup between every two jobs, whether or not others come between them."""
        model = self.model
        ticks = self.data.ticks
        setup = setups_among(ticks, machine, jobs)
        first_start = self.first_start[machine, jobs]
        last_start = self.last_start[machine, jobs]
        gap = ticks.processing[machine, jobs, None] + setup
        may_precede = first_start[:, None] + gap <= last_start
        is_always_apart = last_start[:, None] + gap <= first_start
        is_open = np.triu((setup + setup.T > 0) & ~is_always_apart & ~is_always_apart.T, 1)
        runs = [self.runs_on[job][machine] for job in jobs]
        start = [self.clock_start[job] for job in jobs]
        for place, first_setup in enumerate(ticks.first_setup[machine, jobs].tolist()):
            if first_setup > first_start[place]:
                model.add(start[place] >= first_setup).only_enforce_if(runs[place])
        is_sure = [len(self.runs_on[job]) == 1 and not self.data.optional[job] for job in jobs]
        for one, other in np.argwhere(is_open).tolist():
            is_before = model.new_bool_var("")
            if is_sure[one] and is_sure[other]:
                is_after = ~is_before
            else:
                is_after = model.new_bool_var("")
                model.add_bool_or(is_before, is_after, ~runs[one], ~runs[other])
                model.add_bool_and(runs[one], runs[other], ~is_after).only_enforce_if(is_before)
                model.add_bool_and(runs[one], runs[other]).only_enforce_if(is_after)
            for first, second, holds in ((one, other, is_before), (other, one, is_after)):
                if may_precede[first, second]:
                    model.add(start[second] >= start[first] + int(gap[first, second])).only_enforce_if(holds)
                else:
                    model.add_bool_or(~holds)

    def _add_circuit(self, machine: int, jobs: Ints) -> None:
        """Add a circuit in which node 0 is the machine's start and end, and job j is node j + 1."""
        model = self.model
        data = self.data
        ticks = data.ticks

        # The rows are the jobs before, and last the machine's start. The columns are the jobs after.
        setup = np.vstack([setups_among(ticks, machine, jobs), ticks.first_setup[machine, jobs]])
        groups = ticks.group[jobs]
        forbidden = data.forbidden[ticks.table[machine]][np.ix_(groups, groups)]
        is_open = ~np.vstack([forbidden, data.forbidden_first[machine, jobs]])
        soonest_end = np.append(self.first_start[machine, jobs] + ticks.processing[machine, jobs], 0)
        is_open &= soonest_end[:, None] + setup <= self.last_start[machine, jobs]
        np.fill_diagonal(is_open, False)

        befores = np.append(jobs, START)
        circuit = [(0, 0, model.new_bool_var(""))]
        for column, job in enumerate(jobs.tolist()):
            circuit += [(job + 1, job + 1, ~self.runs_on[job][machine]), (job + 1, 0, model.new_bool_var(""))]
            rows = is_open[:, column]
            for before, length in zip(befores[rows].tolist(), setup[rows, column].tolist()):
                if self.follows.get(job, before) != before and (before == START or before in self.follows):
                    continue
                arc = Arc(machine, before, length, model.new_bool_var(""))
                self.arcs_into[job].append(arc)
                circuit.append((before + 1, job + 1, arc.is_taken))
                free = 0 if before == START else self.clock_end[before]
                model.add(self.clock_start[job] >= free + length).only_enforce_if(arc.is_taken)
        model.add_circuit(circuit)

    def _add_setup(self, job: int) -> None:
        """Give the job's setup its own times, between the end of the job before and the job's start."""
        model = self.model
        arcs = [arc for arc in self.arcs_into[job] if arc.setup]
        machines = {arc.machine for arc in arcs}
        needed_on = {i: any_of(model, [arc.is_taken for arc in arcs if arc.machine == i]) for i in machines}
        is_needed = any_of(model, list(needed_on.values()))
        length = Sum([arc.setup * arc.is_taken for arc in arcs])
        high = int(max(self.data.setup_windows.to_working(machine, self.latest[job]) for machine in machines))
        clock_start = self.new_time(0, high)
        clock_end = self.new_time(0, high)
        model.add(clock_end == clock_start + length)
        start = self.setup_clocks.real_time(clock_start, 0, high, needed_on, ending=False)
        end = self.setup_clocks.real_time(clock_end, 0, high, needed_on, ending=True)
        self.setups[job] = SetupTimes(clock_start, start, end, is_needed)
        if not self.data.pause:
            model.add(end == start + length).only_enforce_if(is_needed)

        # Setups with breaks of their own have another clock than the jobs, so real times must be compared.
        in_real_time = self.instance.has_setup_breaks
        fits = end <= self.start(job) if in_real_time else clock_end <= self.clock_start[job]
        model.add(fits).only_enforce_if(is_needed)
        for arc in arcs:
            if arc.before != START:
                waits = (
                    start >= self.end(arc.before)
                    if in_real_time
                    else clock_start >= self.clock_end[arc.before]
                )
                model.add(waits).only_enforce_if(arc.is_taken)

    def _add_lags(self) -> None:
        model = self.model
        after = self.data.after
        columns = (after.item, after.job, after.amount, self.data.greatest_lag)
        for leader, job, least, most in zip(*(column.tolist() for column in columns)):
            condition = self.if_it_runs(job)
            for leader_runs in self.if_it_runs(leader):
                model.add_bool_or(leader_runs).only_enforce_if(condition)
            shares_clock = len(self.clocks.calendars(self.runs_on[leader] | self.runs_on[job])) == 1
            if shares_clock:
                model.add(self.clock_start[job] >= self.clock_end[leader]).only_enforce_if(condition)
            if least or not shares_clock:
                model.add(self.start(job) >= self.end(leader) + least).only_enforce_if(condition)
            if most < FOREVER:
                model.add(self.start(job) <= self.end(leader) + most).only_enforce_if(condition)

    def _add_resources(self) -> None:
        model = self.model
        data = self.data
        holders: list[list[tuple[Any, int]]] = [[] for _ in data.capacity]
        for job in np.unique(data.uses.job).tolist():
            tool = data.tool[job]
            if tool >= 0:
                holders[tool].append((self._held_until_end(job, self._tool_from(job)), 1))
            uses = [(resource, units - (resource == tool)) for resource, units in data.uses.of(job)]
            if any(units for _, units in uses):
                running = self._held_until_end(job, self.start(job))
                for resource, units in uses:
                    holders[resource].append((running, int(units)))
        for held, capacity in zip(holders, data.capacity.tolist()):
            if held:
                model.add_cumulative(*zip(*held), capacity)

        if data.crew:
            busy = [model.new_fixed_size_interval_var(0, end, "") for end in data.crew_busy.tolist()]
            for job, setup in self.setups.items():
                size = self.new_time(
                    min(arc.setup for arc in self.arcs_into[job] if arc.setup), self.latest[job]
                )
                model.add(size >= Sum([arc.setup * arc.is_taken for arc in self.arcs_into[job] if arc.setup]))
                busy.append(
                    model.new_optional_interval_var(setup.start, size, setup.end, setup.is_needed, "")
                )
            model.add_cumulative(busy, [1] * len(busy), data.crew)

    def _held_until_end(self, job: int, since: Time) -> Any:
        """Return the interval from `since` to the job's end, which is there if the job runs."""
        shortest = min((self.data.ticks.processing[machine, job] for machine in self.runs_on[job]), default=0)
        size = self.new_time(shortest, self.latest[job])
        is_there = [*self.if_it_runs(job), True][0]
        return self.model.new_optional_interval_var(since, size, self.end(job), is_there, "")

    def _tool_from(self, job: int) -> Time:
        """Return a time that is no later than when the job begins to hold its tool. Sooner gains nothing."""
        model = self.model
        data = self.data
        since = self.new_time(0, self.latest[job])
        model.add(since <= self.start(job)).only_enforce_if(self.if_it_runs(job))
        if job in self.setups:
            model.add(since <= self.setups[job].start).only_enforce_if(self.setups[job].is_needed)
        for arc in self.arcs_into[job]:
            if arc.before == START and data.fitted[arc.machine, job]:
                model.add(since == 0).only_enforce_if(arc.is_taken)
            elif arc.before != START and data.tool[arc.before] == data.tool[job]:
                model.add(since == self.end(arc.before)).only_enforce_if(arc.is_taken)
        return since
