"""The families, and all that is by family: changeovers from tables or from a column, and first setups."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_COLUMNS, MOST_CSV_CELLS
from milp_sched.io.tables.by_machine import machine_table
from milp_sched.io.tables.changeovers import Axes, amount_reader, changeover_table
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.jobs import JobTable
from milp_sched.io.tables.layout import BY_MACHINE, CHANGEOVERS
from milp_sched.io.tables.lookups import MachineList
from milp_sched.io.tables.records import Places
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.sheet import Names, fold
from milp_sched.io.tables.survey import Survey, changeover_labels
from milp_sched.io.tables.table import Column, Table


class FamilyReader:
    """Adds them to `data`, which has the jobs, and their places to `places`."""

    def __init__(self, data: dict[str, Any], places: Places, context: Context) -> None:
        self.data, self.places, self.context, self.faults = data, places, context, context.faults

    def read(self, survey: Survey, jobs: JobTable, fleet: MachineList | None) -> None:
        data = self.data
        if initial := data.get("initial_family"):
            initial += [None] * (len(data.get("machines", ())) - len(initial))
        own = jobs.with_role("setup")
        if own and own.table is jobs.name.table and "setup" not in data and not survey.of_kind("setup"):
            self._set_up_each_job(own)
            return
        if "families" not in data:
            self._gather(jobs, set().union(*map(changeover_labels, survey.of_kind("setup"))))
        for name in CHANGEOVERS + BY_MACHINE:
            if tables := survey.of_kind(name):
                self.read_tables(name, tables)
        for column, by_machine in ((own, None), (fleet and fleet.columns.get("setup"), fleet)):
            if column and "setup" in data:
                self.context.refuse(column, f"changeovers are given in {self.places['setup',]} too", "ignore")
            elif column:
                self._change_over_into(column, by_machine)

    def read_tables(self, name: str, tables: Sequence[Table]) -> None:
        if name in self.data:
            self.faults.add(tables[0].place, f"{name!r} is in {self.places[name,]} too; keep one of the two")
        self.places[name,] = tables[0].place
        for table in tables:
            self.context.used(table, "changeovers" if name == "setup" else name)
        if name in CHANGEOVERS:
            self.data[name] = changeover_table(tables, self._axes(), self.context)
        else:
            rows = machine_table(
                tables[0], self._axes() if name == "first_setup" else self._days(), self.context
            )
            self.data[name] = rows and [[None if time == np.inf else time for time in row] for row in rows]

    def _gather(self, jobs: JobTable, labels: set[str]) -> None:
        """Two spellings of a family are refused, unless a table of changeovers shows them to be one."""
        spellings: dict[str, str] = {}
        for index, job in enumerate(self.data["jobs"]):
            family = job.get("family")
            if (
                not isinstance(family, str)
                or (first := spellings.setdefault(fold(family).rstrip(".,;"), family)) == family
            ):
                continue
            if fold(family) == fold(first) and fold(first) in labels:
                job["family"] = first
                self.context.account.note(f"{family!r} is read as the family {first!r}")
            else:
                message = f"is {family!r} the family {first!r}? Spell them alike, or set 'families' to both"
                self.faults.add(jobs.locate((min(index, len(jobs.table.body) - 1), "family")), message)
        families = list(
            dict.fromkeys(job["family"] for job in self.data["jobs"] if isinstance(job.get("family"), str))
        )
        known, initial = Names(families), self.data.get("initial_family", [])
        initial[:] = [
            name if not name or (at := known.find(name)) is None else families[at] for name in initial
        ]
        if families:
            self.data["families"] = list(dict.fromkeys([*families, *filter(None, initial)]))

    def _times(self, column: Column) -> list[float]:
        unit = column.unit or (column.table and column.table.unit)
        source = Source(column.place, "setup", unit.time if unit and unit.kind == "time" else None)
        read = amount_reader(column.sheet, source, self.context)
        self.places["setup",] = column.place
        return [(spot and read(*spot)) or 0 for spot in column.spots]

    def _set_up_each_job(self, column: Column) -> None:
        """Jobs with equal setups make a family, within which the setup is needed too."""
        times, jobs = self._times(column), self.data["jobs"]
        if len(jobs) > len(times):
            raise InputError(
                f"{column.place}: each job has a setup of its own, so add the orders to this table"
            )
        values = sorted(set(times))
        self._check_size(column, len(values) ** 2)
        for job, time in zip(jobs, times):
            job["family"] = f"setup {time:.15g}"
        self.data["families"] = [f"setup {time:.15g}" for time in values]
        self.data["setup"] = np.tile(values, (len(values), 1))
        self.data["first_setup"] = np.tile(values, (len(self.data["machines"]), 1))
        self.context.account.note(f"{column.place}: every job needs its setup, whichever job is before it")

    def _change_over_into(self, column: Column, fleet: MachineList | None) -> None:
        """One time for each family, or each machine, that holds after any other family."""
        axes, times = self._axes(), self._times(column)
        self._check_size(column, len(axes.labels) ** 2 * (len(axes.machines) if fleet else 1))
        between = 1 - np.eye(len(axes.labels))
        if fleet:
            known = Names(fleet.names)
            rows = [known.find_loosely(name) for name in axes.machines]
            if None in rows:
                self.faults.add(
                    column.place, f"has no changeover for machine {axes.machines[rows.index(None)]!r}"
                )
            self.data["setup"] = np.array([times[row or 0] * between for row in rows])
        else:
            into = {job.get("family", job.get("name")): time for job, time in zip(self.data["jobs"], times)}
            for job, time in zip(self.data["jobs"], [*times, *[None] * len(self.data["jobs"])]):
                label = job.get("family", job.get("name"))
                if label not in into or time not in (None, into[label]):
                    self.context.refuse(column, f"has no single changeover for {label!r}", "ignore")
                    break
            self.data["setup"] = between * [into.get(label, 0) for label in axes.labels]
        self.context.account.note(
            f"{column.place}: needed after a job of another {axes.per}, and not before a machine's first"
        )

    def _check_size(self, column: Column, cells: int) -> None:
        if cells > MOST_CSV_CELLS:
            raise InputError(f"{column.place}: there are too many different changeovers; use families")

    def _axes(self) -> Axes:
        jobs, machines = self.data["jobs"], self.data.get("machines", [])
        per, key = ("family", "family") if "families" in self.data else ("job", "name")
        labels = self.data.get("families") or [job.get("name", "") for job in jobs]
        index = {label: at for at, label in enumerate(labels)}
        runs = np.zeros((len(machines) or 1, len(labels)), dtype=bool)
        for job in jobs:
            times = job.get("processing", [1])
            if job.get(key) in index:
                runs[:, index[job[key]]] |= (
                    [time is not None for time in times]
                    if isinstance(times, list) and len(times) == len(runs)
                    else True
                )
        for machine, family in enumerate(self.data.get("initial_family", ())[: len(runs)]):
            if family in index:
                runs[machine, index[family]] = True
        return Axes(per, labels, machines, runs)

    def _days(self) -> Axes:
        days, machines = self.data.get("days"), self.data["machines"]
        if not isinstance(days, int | float) or not 1 <= days <= MOST_COLUMNS:
            self.faults.add(
                self.places.get(("days",), "settings, days"),
                "must be the number of days in the table of capacities",
            )
            raise InputError(self.faults)
        labels = [str(day + 1) for day in range(int(days))]
        return Axes("day", labels, machines, np.ones((len(machines), len(labels)), dtype=bool))
