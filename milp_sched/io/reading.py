"""Read instances, schedules and results, telling the formats apart by content."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

from milp_sched.errors import Fault, InputError
from milp_sched.io.benchmarks import looks_like_numbers, parse_benchmark
from milp_sched.io.json_text import looks_like_json, parse_json
from milp_sched.io.places import locating, naming
from milp_sched.io.sol import parse_sol
from milp_sched.io.tables.csv_text import parse_csv
from milp_sched.io.tables.instances import TableReader, find_jobs
from milp_sched.io.tables.layout import job_type, keys_of, schemas, table_keys
from milp_sched.io.tables.plans import read_plan
from milp_sched.io.tables.sheet import Sheet, fold, near
from milp_sched.io.text import FilePath, base_name, decode, read_bytes
from milp_sched.problems.documents import Submission, parse_instance, parse_result, parse_schedule
from milp_sched.problems.schema import Instance, validate
from milp_sched.result import Result


class _Contents(NamedTuple):
    """`kind` is "json" or "numbers", which have `text`, or "csv" or "workbook", which have `sheets`."""

    kind: str
    text: str
    sheets: dict[str, Sheet]


def _open(path: FilePath, label: str = "") -> _Contents:
    with naming(path):
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old .xls workbook or has a password; save it as a plain .xlsx")
        if data.startswith(b"PK\x03\x04"):
            from milp_sched.io.tables.workbook import parse_workbook

            sheets = parse_workbook(data)
            for sheet in sheets.values() if label else ():
                sheet.label = f"{label}, {sheet.label}"
            return _Contents("workbook", "", sheets)
        text = decode(data, path)
        if looks_like_json(text) or (Path(path).suffix.lower() == ".json" and "{" in text):
            return _Contents("json", text, {})
        if looks_like_numbers(text) and Path(path).suffix.lower() not in (".csv", ".tsv"):
            return _Contents("numbers", text, {})
        return _Contents("csv", "", {"jobs": parse_csv(text, label)})


def companions(path: FilePath) -> dict[str, Path]:
    """The other tables of a CSV set, by name: `plant.setup.csv` goes with `plant.csv`."""
    start, folder = f"{base_name(path)}.".casefold(), Path(path).parent
    try:
        names = sorted(name for name in os.listdir(folder) if name.casefold().startswith(start))
    except OSError:
        return {}
    found = {}
    for name in names:
        table, _, extension = name.casefold()[len(start) :].partition(".")
        if extension in ("csv", "csv.gz") and _is_table(table):
            found[table] = folder / name
    return found


def _is_table(word: str) -> bool:
    """Whether a file's middle name is that of a table, even misspelt, rather than `plan` or `old`."""
    return bool(near(fold(word), ("settings", "setup", "changeovers"))) or any(
        near(fold(word), table_keys(schema)) for schema in schemas().values()
    )


def _one_table(path: FilePath, name: str) -> Sheet:
    sheets = _open(path, Path(path).name).sheets
    titles = [title for title in sheets if fold(title).removesuffix("s") == name] or list(sheets)
    if len(titles) != 1:
        raise InputError(
            f"must be a CSV file, or a workbook with one sheet or one called {name!r}", str(path)
        )
    return sheets[titles[0]]


def _all_tables(path: FilePath, contents: _Contents) -> dict[str, Sheet]:
    others = companions(path) if contents.kind == "csv" else {}
    return contents.sheets | {name: _one_table(file, name) for name, file in others.items()}


def read_instance(path: FilePath, setups: FilePath | None = None) -> Instance:
    """`setups` is a table of changeovers, which takes the place of the instance's own."""
    contents = _open(path)
    name = "".join(c if c.isprintable() else "_" for c in base_name(path)).strip() or "instance"
    with naming(path):
        if contents.kind == "json":
            data = parse_json(contents.text)
            unnamed = isinstance(data, dict) and data.get("name") is None
            instance = parse_instance({**data, "name": name} if unnamed else data)
        elif contents.kind == "numbers":
            data, locate = parse_benchmark(contents.text, name)
            with locating(locate):
                instance = parse_instance(data)
        else:
            reader = TableReader({"name": name})
            reader.read_book(_all_tables(path, contents), _one_table(setups, "setup") if setups else None)
            return reader.finish()
        return with_setups(instance, setups) if setups else instance


def with_setups(instance: Instance, path: FilePath) -> Instance:
    """The instance with the changeovers in a table in place of its own."""
    reader = TableReader(instance.to_dict())
    reader.read_tables({"setup": _one_table(path, "setup")}, replace=True)
    return reader.finish()


def read_jobs(instance: Instance, path: FilePath) -> list[dict[str, Any]]:
    """More jobs for an instance, in their JSON form. Each is valid by itself; the whole is not checked."""
    contents = _open(path)
    machines = getattr(instance, "machines", None)
    reader = TableReader({"problem": instance.problem, "machines": machines})
    schema = job_type(type(instance))
    with naming(path):
        if contents.kind == "json":
            jobs = _json_jobs(parse_json(contents.text), machines)
        elif contents.sheets:
            sheets = _all_tables(path, contents)
            parts = {fold(title): sheet for title, sheet in sheets.items() if fold(title) in keys_of(schema)}
            reader.read_jobs(sheets[find_jobs(sheets)], parts)
            reader.faults.raise_any()
            jobs = reader.data["jobs"]
        else:
            raise InputError("must be a JSON, CSV or workbook file of jobs")
        valid = []
        faults: list[Fault] = []
        for index, job in enumerate(jobs):
            try:
                valid.append(
                    validate(schema, job, ("jobs", index)).model_dump(mode="json", exclude_unset=True)
                )
            except InputError as error:
                faults += error.faults
        if faults:
            with locating(reader.locate):
                raise InputError(faults)
        return valid


def _json_jobs(data: Any, machines: tuple[str, ...] | None) -> list[Any]:
    if isinstance(data, dict):
        if machines and data.get("machines", list(machines)) != list(machines):
            raise InputError(f"machines: must be the instance's, in its order: {', '.join(machines)}")
        data = data.get("jobs", [data])
    if not isinstance(data, list) or not data:
        raise InputError("must hold a job, a list of jobs, or an object with a list 'jobs'")
    return data


def read_schedule(instance: Instance, path: FilePath) -> Submission:
    contents = _open(path)
    with naming(path):
        if contents.kind == "json":
            return parse_schedule(instance, parse_json(contents.text))
        if contents.kind == "numbers":
            return parse_sol(instance, contents.text)
        if Path(path).suffix.lower() in (".html", ".htm"):
            raise InputError("a report cannot be read back; use the result as .json, .csv, .xlsx or .sol")
        return read_plan(instance, contents.sheets)


def read_result(path: FilePath) -> Result:
    """A saved JSON result, as it stands: its schedule is not checked."""
    contents = _open(path)
    with naming(path):
        if contents.kind != "json":
            raise InputError("is not a JSON result; `solve -o FILE.json` writes one")
        return Result(**parse_result(parse_json(contents.text)))
