"""From tables to an instance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from milp_sched.errors import InputError, KeyPath, spell_path, suggest
from milp_sched.io.limits import MOST_COLUMNS
from milp_sched.io.places import locating
from milp_sched.io.tables import changeovers
from milp_sched.io.tables.layout import (
    BY_MACHINE,
    CHANGEOVERS,
    JOB_HEADINGS,
    job_keys,
    job_type,
    keys_of,
    schemas,
    single_records,
    table_keys,
)
from milp_sched.io.tables.records import Places, find_columns, read_records
from milp_sched.io.tables.sheet import Faults, Line, Sheet, fold, is_remark, near
from milp_sched.io.text import notice
from milp_sched.problems import PROBLEMS, get_problem
from milp_sched.problems.documents import parse_instance
from milp_sched.problems.schema import MOST_JOBS, Instance, Record
from milp_sched.problems.shop.objective import parse_objective

_ALIASES = {"changeover": "setup", "changeovers": "setup", "orders": "jobs", "setup_times": "setup"}


def job_table(sheet: Sheet) -> tuple[Line, list[Line]] | None:
    return sheet.split(lambda words: any(word in JOB_HEADINGS for word in words))


def find_jobs(sheets: Mapping[str, Sheet]) -> str:
    """The title of the sheet of jobs."""
    titles = [title for title in sheets if _table_name(title, ["jobs"])] or [
        title for title in sheets if fold(title) not in ("settings", "modes") and job_table(sheets[title])
    ]
    if len(titles) > 1 or (not titles and len(sheets) != 1):
        raise InputError("needs one sheet called 'jobs'")
    return titles[0] if titles else next(iter(sheets))


def _table_name(title: str, known: list[str]) -> str | None:
    word = _ALIASES.get(fold(title), fold(title))
    return next((name for name in known if name.removesuffix("s") == word.removesuffix("s")), None)


class TableReader:
    """Builds the JSON form from sheets, and remembers where each value stood."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data = data
        self.faults = Faults()
        self.places: Places = {}

    @property
    def schema(self) -> type[Record]:
        return get_problem(self.data["problem"]).instance_type

    def locate(self, path: KeyPath) -> str:
        for length in range(len(path), 0, -1):
            if place := self.places.get(path[:length]):
                key = next((part for part in reversed(path) if isinstance(part, str)), "")
                return f"{place} ({key})"
        return f"settings, {spell_path(path)}" if path and self.places.get(()) else ""

    def finish(self) -> Instance:
        """The instance, or every fault: those of the cells and those that the schema finds in other cells."""
        try:
            with locating(self.locate):
                instance = parse_instance(self.data)
        except InputError as error:
            told = tuple(f"{fault.place} (" for fault in self.faults)
            new = [fault for fault in error.faults if not fault.place.startswith(told)]
            raise InputError([*self.faults, *new]) from None
        self.faults.raise_any()
        return instance

    def read_book(self, sheets: Mapping[str, Sheet], setups: Sheet | None) -> None:
        jobs = sheets[title := find_jobs(sheets)]
        others = {other: sheets[other] for other in sheets if other != title}
        settings = next((others[other] for other in others if _table_name(other, ["settings"])), None)
        self.places[()] = "settings"
        self._choose_problem(settings, jobs)
        tables = self._sort(others) | ({"setup": setups} if setups else {})
        if settings:
            self._read_settings(settings)
        self.read_jobs(jobs, tables)
        self.read_tables(tables, replace=setups is not None)

    def _choose_problem(self, settings: Sheet | None, jobs: Sheet) -> None:
        for line in settings.lines if settings else ():
            cells = [cell for cell in line.cells if cell is not None]
            if settings and fold(cells[0]) == "problem" and len(cells) > 1:
                self.data["problem"] = fold(cells[1]).replace("_", "-")
                self.places["problem",] = settings.place(line)
                with locating(self.locate):
                    get_problem(self.data["problem"])
                del self.places["problem",]
                return
        words = {fold(cell) for cell in self._job_table(jobs)[0].cells}
        fits = {name: words & set(job_keys(schema)) for name, schema in schemas().items()}
        # A lone column of another problem, such as `quantity`, is more often a remark than a choice.
        usable = [name for name in fits if settings or _needs_no_settings(name)]
        self.data["problem"] = problem = max(usable, key=lambda name: len(fits[name]))
        if telling := fits[problem] - fits[PROBLEMS[0]]:
            notice(f"read as a {problem} problem, since the jobs have {', '.join(sorted(telling))}.")

    def _sort(self, sheets: Mapping[str, Sheet]) -> dict[str, Sheet]:
        known = ["settings", *table_keys(self.schema)]
        tables: dict[str, Sheet] = {}
        for title, sheet in sheets.items():
            name = _table_name(title, known)
            if title.startswith("#") or is_remark(title):
                continue
            if name and name not in tables:
                tables[name] = sheet
            elif (
                close := name
                or near(fold(title), known)
                or next((k for k in known if k in fold(title)), None)
            ):
                message = f"unknown or repeated table; did you mean {close!r}? '#' before its name hides it"
                self.faults.add(sheet.place(), message)
            else:
                notice(
                    f"{sheet.place()} is not read; a {self.data['problem']} problem has {', '.join(known)}."
                )
        tables.pop("settings", None)
        return tables

    def _read_settings(self, sheet: Sheet) -> None:
        keys = {
            name: key
            for name, key in keys_of(self.schema).items()
            if not key.record and key.depths != {2} and key.kind != "units"
        }
        found = sheet.split(lambda words: [word for word in words if word][1:2] == ["value"])
        header, body = (
            found if found and not set(map(fold, found[0].cells)) & set(keys) else (None, sheet.lines)
        )
        remarks = {at for at, cell in enumerate(header.cells) if is_remark(cell)} if header else set()
        for line in body:
            left = next(at for at, cell in enumerate(line.cells) if cell is not None)
            name, place = fold(line.cells[left]), sheet.place(line, left)
            columns = [at for at in range(left + 1, len(line.cells)) if at not in remarks]
            while columns and line.at(columns[-1]) is None:
                columns.pop()
            if not columns or name.startswith("#"):
                continue
            if name not in keys:
                self.faults.add(place, f"unknown setting {line.cells[left]!r}; {suggest(name, keys)}")
            elif (name,) in self.places:
                self.faults.add(place, f"{name!r} is set twice")
            elif len(columns) > 1 and keys[name].depths == {0}:
                self.faults.add(sheet.place(line, columns[1]), f"{name!r} takes one value")
            else:
                self.places[name,] = sheet.place(line, columns[0])
                self.places.update({(name, index): sheet.place(line, at) for index, at in enumerate(columns)})
                values = [sheet.read(keys[name].kind, line, at, self.faults) for at in columns]
                if name != "problem":
                    self.data[name] = values if keys[name].is_list or len(values) > 1 else values[0]
        if "objective" in self.data:
            self._parse_objective()
        for name in ("machines", "families"):
            if None in self.data.get(name, ()):
                self.faults.add(self.places[name,], f"the list of {name} has a blank cell")
        self.faults.raise_any()

    def _parse_objective(self) -> None:
        cells = self.data["objective"]
        try:
            self.data["objective"] = parse_objective(
                cells if isinstance(cells, str) else ",".join(filter(None, cells))
            )
        except ValueError as error:
            self.faults.add(self.places["objective",], f"the objective: {error}")

    def _job_table(self, sheet: Sheet) -> tuple[Line, list[Line]]:
        found = job_table(sheet)
        if not found:
            self.faults.add(
                sheet.place(next(iter(sheet.lines), None)), "needs a header row with a column 'job'"
            )
        elif not 0 < len(found[1]) <= MOST_JOBS:
            self.faults.add(sheet.place(found[0]), f"needs from 1 to {MOST_JOBS:,} jobs below the header")
        else:
            return found
        raise InputError(self.faults)

    def read_jobs(self, sheet: Sheet, tables: dict[str, Sheet]) -> None:
        """Takes the tables that belong to the jobs, such as `modes`, out of `tables`."""
        header, body = self._job_table(sheet)
        keys = job_keys(self.schema)
        columns = find_columns(sheet, header, keys, self.faults, self.data.get("machines"))
        self.faults.raise_any()
        if columns.machines:
            self.data["machines"] = columns.machines
            self.places.setdefault(("machines",), sheet.place(header))
        self.data["jobs"] = []
        for record, places in read_records(sheet, header, body, columns, keys, self.faults):
            for name, parts in single_records(self.schema).items():
                for part in [part for part in parts if f"{name}_{part}" in record]:
                    record.setdefault(name, {})[part] = record.pop(f"{name}_{part}")
                    places[name,] = places[name, part] = places[f"{name}_{part}",]
            self._append(self.data["jobs"], ("jobs",), record, places)
        for name, key in keys.items():
            if key.record and name in tables:
                self._read_parts(name, key.record, tables.pop(name))
            elif key.record and key.required:
                self.faults.add(sheet.place(), f"the jobs need a table {name!r}")
                self.faults.raise_any()

    def _append(self, records: list[Any], path: KeyPath, record: Any, places: Places) -> None:
        self.places.update({(*path, len(records), *inner): place for inner, place in places.items()})
        records.append(record)

    def _records(self, sheet: Sheet, keys: Mapping[str, Any]) -> list[tuple[dict[str, Any], Places]]:
        found = sheet.split(lambda words: any(word in keys for word in words))
        before = len(self.faults)
        if not found:
            self.faults.add(sheet.place(), f"needs a header row with {', '.join(keys)}")
            raise InputError(self.faults)
        columns = find_columns(sheet, found[0], keys, self.faults)
        if len(self.faults) > before:
            raise InputError(self.faults)
        return read_records(sheet, *found, columns, keys, self.faults)

    def _read_parts(self, name: str, record_type: type[Record], sheet: Sheet) -> None:
        jobs = self.data["jobs"]
        index = {job.get("name"): at for at, job in enumerate(jobs)}
        keys = {"job": keys_of(job_type(self.schema))["name"], **keys_of(record_type)}
        for record, places in self._records(sheet, keys):
            job = record.pop("job", "")
            if job in index:
                self._append(
                    jobs[index[job]].setdefault(name, []), ("jobs", index[job], name), record, places
                )
            else:
                self.faults.add(places["job",], f"unknown job {job!r}; {suggest(job, filter(None, index))}")

    def read_tables(self, tables: Mapping[str, Sheet], replace: bool) -> None:
        """With `replace`, the table of setups takes the place of any setups that the data has."""
        keys = keys_of(self.schema)
        if replace:
            if "setup" not in keys:
                raise InputError(f"a {self.data['problem']} problem has no setups")
            self.data.pop("setup", None)
        strips = {
            key: changeovers.read_strips(tables[key], self.faults) for key in CHANGEOVERS if key in tables
        }
        if initial := self.data.get("initial_family"):
            initial += [None] * (len(self.data.get("machines", ())) - len(initial))
        if "families" not in self.data:
            self._gather_families()
        for name, sheet in tables.items():
            if name in self.data:
                self.faults.add(sheet.place(), f"{name!r} is in the settings too; keep one of the two")
            self.places[name,] = sheet.place()
            if name in strips:
                self.data[name] = changeovers.changeover_table(sheet, strips[name], self._axes(), self.faults)
            elif name in BY_MACHINE:
                axes = self._axes() if name == "first_setup" else self._days()
                self.data[name] = changeovers.machine_table(sheet, axes, self.faults)
            elif record_type := keys[name].record:
                self.data[name] = []
                for record, places in self._records(sheet, keys_of(record_type)):
                    self._append(self.data[name], (name,), record, places)
            elif keys[name].kind == "units":
                self._read_units(name, sheet)
            else:
                self._read_pairs(name, sheet)

    def _gather_families(self) -> None:
        """With no list to hold them to, two spellings of a family would silently become two families."""
        spellings: dict[str, str] = {}
        named = {index: job["family"] for index, job in enumerate(self.data["jobs"]) if "family" in job}
        for index, family in named.items():
            if (first := spellings.setdefault(fold(family).rstrip(".,;"), family)) != family:
                message = f"is {family!r} the family {first!r}? Spell them alike, or set 'families' to both"
                self.faults.add(self.places["jobs", index, "family"], message)
        if named:
            self.data["families"] = list(dict.fromkeys(named.values()))

    def _read_units(self, name: str, sheet: Sheet) -> None:
        key = keys_of(self.schema)[name]._replace(required=True)
        keys = {"resource": key._replace(kind="name"), "units": key._replace(kind="number")}
        self.data[name] = {}
        for record, places in self._records(sheet, keys):
            if (resource := record.get("resource", "")) in self.data[name]:
                self.faults.add(places["resource",], f"{resource!r} is listed twice")
            self.data[name][resource], self.places[name, resource] = record.get("units"), places["units",]

    def _read_pairs(self, name: str, sheet: Sheet) -> None:
        key = keys_of(self.schema)[name]._replace(depths=frozenset({0}), required=True)
        self.data[name] = []
        for record, places in self._records(sheet, {"job": key, "other": key}):
            self._append(self.data[name], (name,), [record.get("job"), record.get("other")], places)

    def _axes(self) -> changeovers.Axes:
        jobs, machines = self.data["jobs"], self.data.get("machines", [])
        per, key = ("family", "family") if "families" in self.data else ("job", "name")
        labels = self.data.get("families") or [job.get("name", "") for job in jobs]
        index = {label: at for at, label in enumerate(labels)}
        runs = np.zeros((len(machines) or 1, len(labels)), dtype=bool)
        for job in jobs:
            if job.get(key) in index:
                runs[:, index[job[key]]] |= [time is not None for time in job.get("processing", [1])]
        return changeovers.Axes(per, labels, machines, runs)

    def _days(self) -> changeovers.Axes:
        days, machines = self.data.get("days"), self.data["machines"]
        if not isinstance(days, int | float) or not 1 <= days <= MOST_COLUMNS:
            self.faults.add(self.locate(("days",)), "must be the number of days in the table of capacities")
            raise InputError(self.faults)
        labels = [str(day + 1) for day in range(int(days))]
        return changeovers.Axes("day", labels, machines, np.ones((len(machines), len(labels)), dtype=bool))


def _needs_no_settings(problem: str) -> bool:
    keys = keys_of(get_problem(problem).instance_type)
    return not any(key.required for name, key in keys.items() if name not in ("jobs", "machines", "problem"))
