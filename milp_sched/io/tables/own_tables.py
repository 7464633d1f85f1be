"""The tables that have just the keys of the JSON form: modes, breaks, resources, conflicts and the like."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from milp_sched.errors import InputError, KeyPath, suggest
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.layout import BY_MACHINE, CHANGEOVERS, Key, job_keys, job_type, keys_of, table_keys
from milp_sched.io.tables.records import Places, find_columns, read_records
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.sheet import check_width
from milp_sched.io.tables.table import Table
from milp_sched.problems.schema import Record


class OwnTables:
    """Adds them to `data`, and the places of their values to `places`."""

    def __init__(self, data: dict[str, Any], places: Places, context: Context) -> None:
        self.data, self.places, self.context, self.faults = data, places, context, context.faults

    def read(self, tables: Sequence[Table], schema: type[Record]) -> None:
        keys, of_jobs = keys_of(schema), job_keys(schema)
        for name in table_keys(schema):
            found = [table for table in tables if table.kind == name]
            if name in of_jobs and of_jobs[name].required and not found:
                self.faults.add("", f"the jobs need a table {name!r}")
                self.faults.raise_any()
            if not found or name in CHANGEOVERS + BY_MACHINE:
                continue
            for table in found[1:]:
                self.faults.add(table.place, f"a second table {name!r}; '#' before its name hides it")
            self.places[name,] = found[0].place
            self.context.used(found[0], name)
            if name in of_jobs:
                self._read_parts(name, schema, found[0])
            elif record_type := keys[name].record:
                self.data[name] = []
                for record, places in self._records(found[0], keys_of(record_type)):
                    self._append(self.data[name], (name,), record, places)
            elif keys[name].kind == "units":
                self._read_units(name, keys[name], found[0])
            else:
                key = keys[name]._replace(depths=frozenset({0}), required=True)
                self.data[name] = []
                for record, places in self._records(found[0], {"job": key, "other": key}):
                    self._append(self.data[name], (name,), [record.get("job"), record.get("other")], places)

    def _append(self, records: list[Any], path: KeyPath, record: Any, places: Places) -> None:
        self.places.update({(*path, len(records), *inner): place for inner, place in places.items()})
        records.append(record)

    def _records(self, table: Table, keys: Mapping[str, Key]) -> list[tuple[dict[str, Any], Places]]:
        sheet, before = table.sheet, len(self.faults)
        if not (found := sheet.split(lambda words: any(word in keys for word in words), table.lines)):
            self.faults.add(table.place, f"needs a header row with {', '.join(keys)}")
            raise InputError(self.faults)
        columns = find_columns(sheet, found[0], keys, self.faults)
        if len(self.faults) > before:
            raise InputError(self.faults)
        check_width(sheet, *found, self.faults)
        times = {key: columns.single.pop(key) for key in ("from", "to", "every") if key in columns.single}
        records = read_records(sheet, found[1], columns, keys, self.faults)
        for key, at in times.items():
            source = Source(sheet.place(found[0], at), "point")
            convert = self.context.scale.length if key == "every" else self.context.scale.point
            for line, (record, places) in zip(found[1], records):
                places[key,] = sheet.place(line, at)
                time = self.context.read(sheet, line, at, lambda cell: convert(sheet, cell, source))  # noqa: B023
                record |= {} if time is None else {key: time}
        return records

    def _read_parts(self, name: str, schema: type[Record], table: Table) -> None:
        jobs, record_type = self.data["jobs"], job_keys(schema)[name].record
        index = {job.get("name"): at for at, job in enumerate(jobs)}
        for record, places in self._records(
            table, {"job": keys_of(job_type(schema))["name"], **keys_of(record_type)}
        ):
            job = record.pop("job", "")
            if job in index:
                self._append(
                    jobs[index[job]].setdefault(name, []), ("jobs", index[job], name), record, places
                )
            else:
                self.faults.add(places["job",], f"unknown job {job!r}; {suggest(job, filter(None, index))}")

    def _read_units(self, name: str, key: Key, table: Table) -> None:
        key = key._replace(required=True)
        self.data[name] = {}
        for record, places in self._records(
            table, {"resource": key._replace(kind="name"), "units": key._replace(kind="number")}
        ):
            if (resource := record.get("resource", "")) in self.data[name]:
                self.faults.add(places["resource",], f"{resource!r} is listed twice")
            self.data[name][resource], self.places[name, resource] = record.get("units"), places["units",]
