"""Read instances, schedules and results, telling the formats apart by content."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from milp_sched.errors import Fault, InputError
from milp_sched.io.account import Account
from milp_sched.io.benchmarks import looks_like_numbers, parse_benchmark
from milp_sched.io.encodings import decode
from milp_sched.io.frames import are_frames, is_frame, to_sheets
from milp_sched.io.job_shops import looks_like_job_shop, parse_job_shop
from milp_sched.io.json_text import looks_like_json, parse_json
from milp_sched.io.labels import aligned
from milp_sched.io.neighbours import companions, likely_parts
from milp_sched.io.options import ADDED, ReadOptions
from milp_sched.io.places import locating, naming
from milp_sched.io.sol import parse_sol
from milp_sched.io.tables.cells.csv_text import parse_csv
from milp_sched.io.tables.cells.sheet import Sheet
from milp_sched.io.tables.layout import job_type, keys_of, table_named
from milp_sched.io.tables.plans import read_plan
from milp_sched.io.tables.reader import understand
from milp_sched.io.text import FilePath, base_name, extension, read_bytes
from milp_sched.problems.documents import Submission, parse_instance, parse_result, parse_schedule
from milp_sched.problems.schema import Instance, validate
from milp_sched.problems.shop.fresh import without_finished
from milp_sched.problems.wall_clock import moment_text
from milp_sched.result import Result


class Contents(NamedTuple):
    """The kinds "json", "job shop" and "numbers" have `text`; "csv" and "workbook" have `sheets`."""

    kind: str
    text: str
    sheets: dict[str, Sheet]


def open_file(path: FilePath, encoding: str | None, account: Account, label: str = "") -> Contents:
    with naming(path):
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old .xls workbook or has a password; save it as a plain .xlsx")
        if data.startswith(b"PK\x03\x04"):
            from milp_sched.io.tables.cells.workbook import parse_workbook

            sheets = parse_workbook(data)
            for sheet in sheets.values() if label else ():
                sheet.label = f"{label}, {sheet.label}"
            return Contents("workbook", "", sheets)
        text = decode(data, encoding, lambda note: account.note(f"{label}, {note}" if label else note))
        if looks_like_json(text) or (Path(path).suffix.lower() == ".json" and "{" in text):
            return Contents("json", text, {})
        if looks_like_job_shop(text, extension(path)):
            return Contents("job shop", text, {})
        if looks_like_numbers(text) and Path(path).suffix.lower() not in (".csv", ".tsv"):
            return Contents("numbers", text, {})
        return Contents("csv", "", {"jobs": parse_csv(text, label)})


def _one_table(path: FilePath, name: str, options: ReadOptions, account: Account) -> Sheet:
    sheets = open_file(path, options.encoding, account, Path(path).name).sheets
    titles = [title for title in sheets if table_named(title) == name] or list(sheets)
    if len(titles) != 1:
        raise InputError(
            f"must be a CSV file, or a workbook with one sheet or one called {name!r}", str(path)
        )
    return sheets[titles[0]]


def _all_tables(
    path: FilePath, contents: Contents, options: ReadOptions, account: Account
) -> dict[str, Sheet]:
    """A CSV file's are those beside it. One that is named like no table need not be readable."""
    sheets = dict(contents.sheets)
    if contents.kind != "csv":
        return sheets
    parts = companions(path, any_name=True)
    given = options.setups and os.path.realpath(options.setups)
    for name, file in parts.items():
        with nullcontext() if name in companions(path) else suppress(InputError):
            if os.path.realpath(file) != given:
                sheets[name + "2" * (name in sheets)] = replace(
                    _one_table(file, name, options, account), is_neighbour=True
                )
            continue
        account.leave(file.name, "it cannot be read")
    for file in likely_parts(path):
        if file not in parts.values() and os.path.realpath(file) != given:
            account.leave(file.name, f"to have it read, call it {base_name(path)}.NAME.csv")
    return sheets


def read_instance(source: Any, options: ReadOptions, account: Account, orders: Any = None) -> Instance:
    """From a path, an instance, its JSON form, or frames.

    `orders` are more jobs in their JSON form, for a source that is tables.
    """
    path = source if isinstance(source, str | os.PathLike) else None
    with naming(path) if path is not None else nullcontext():
        if path is not None:
            contents = open_file(path, options.encoding, account)
            name = "".join(c if c.isprintable() else "_" for c in base_name(path)).strip() or "instance"
            sheets = _all_tables(path, contents, options, account)
        else:
            contents, name = Contents("", "", {}), "instance"
            sheets = to_sheets(source, account) if are_frames(source) else {}
        setups = _one_table(options.setups, "setup", options, account) if options.setups else None
        if sheets or contents.kind == "workbook":
            return understand(sheets, options, account, setups).instance(name, orders or ())
        for option in () if setups else options.for_tables_only:
            raise InputError(f"{option} is for tables, and this is none")
        instance = _with_clock(_untabled(source, contents, name, options, account), options)
        if setups and "setup" not in keys_of(type(instance)):
            raise InputError(f"a {instance.problem} problem has no setups")
        return understand({}, options, account, setups, known=instance).changeovers() if setups else instance


def _untabled(source: Any, contents: Contents, name: str, options: ReadOptions, account: Account) -> Instance:
    if contents.kind == "json":
        data = without_finished(parse_json(contents.text), options.finished)
        return parse_instance(
            {**data, "name": name} if isinstance(data, dict) and data.get("name") is None else data
        )
    if contents.kind == "job shop":
        return parse_instance(parse_job_shop(contents.text, extension(source), name, account))
    if contents.kind == "numbers":
        data, locate = parse_benchmark(contents.text, name, account)
        with locating(locate):
            return parse_instance(data)
    if isinstance(source, Instance):
        return source
    return parse_instance(without_finished(aligned(source), options.finished))


def _with_clock(instance: Instance, options: ReadOptions) -> Instance:
    if options.unit and instance.unit not in (None, options.unit):
        raise InputError(f"the unit is {instance.unit}, but --unit says {options.unit}")
    if options.origin and not (options.unit or instance.unit):
        raise InputError("--start needs a unit of time, and the instance has none; give --unit")
    clock = {"unit": options.unit, "origin": options.origin and moment_text(options.origin)}
    given = {key: value for key, value in clock.items() if value}
    return parse_instance(instance.to_dict() | given) if given else instance


def tables_of(source: Any, options: ReadOptions) -> dict[str, Sheet]:
    """Empty unless the source of an instance is tables."""
    if isinstance(source, str | os.PathLike):
        return _all_tables(source, open_file(source, options.encoding, Account()), options, Account())
    return to_sheets(source, Account()) if are_frames(source) else {}


def read_with_orders(source: Any, instance: Instance, orders: Any, options: ReadOptions) -> Instance | None:
    """Read the tables of an instance again, with a table of more jobs. Return None unless both are tables.

    So the new jobs are read just as the instance's own are, with its rates, routes and changeovers.
    """
    sheets, more = tables_of(source, options), tables_of(orders, options)
    if not sheets or not more:
        return None
    label, account = Path(orders).name if isinstance(orders, str | os.PathLike) else "the orders", Account()
    for sheet in more.values():
        sheet.label = ", ".join(filter(None, [label, sheet.label]))
    setups = _one_table(options.setups, "setup", options, account) if options.setups else None
    more = {ADDED + title: sheet for title, sheet in more.items()}
    with naming(orders if isinstance(orders, str | os.PathLike) else label):
        wider = understand(sheets, options, account, setups, more, instance).instance(
            instance.name or "instance"
        )
    own = [[text for text in texts if label in text] for texts in (account.unused, account.notes)]
    Account(unused=own[0], notes=own[1]).announce(label)
    return wider


def read_jobs(instance: Instance, orders: Any, options: ReadOptions | None = None) -> list[dict[str, Any]]:
    """More jobs for an instance, in their JSON form. Each is valid by itself; the whole is not checked.

    `orders` is a path, a frame or a list.
    """
    options, account, path = options or ReadOptions(), Account(), isinstance(orders, str | os.PathLike)
    contents = open_file(orders, options.encoding, account) if path else Contents("", "", {})
    locate, machines = None, getattr(instance, "machines", None)
    with naming(orders if path else "the orders"):
        if contents.sheets or are_frames(orders):
            sheets = _all_tables(orders, contents, options, account) if path else to_sheets(orders, account)
            more = {ADDED + title: sheet for title, sheet in sheets.items()}
            builder = understand({}, options, account, orders=more, known=instance)
            jobs: Sequence[Any] = builder.jobs()
            locate = builder.locate
        elif contents.kind == "json" or not path:
            jobs = _json_jobs(parse_json(contents.text) if path else orders, machines)
        else:
            raise InputError("must be a JSON, CSV or workbook file of jobs")
        with locating(locate) if locate else nullcontext():
            valid = _valid_jobs(instance, jobs)
    account.announce(orders if path else "the orders")
    return valid


def _valid_jobs(instance: Instance, jobs: Sequence[Any]) -> list[dict[str, Any]]:
    valid = []
    faults: list[Fault] = []
    for index, job in enumerate(jobs):
        if (
            instance.problem == "shop"
            and isinstance(job, Mapping)
            and isinstance(job.get("processing"), int | float)
        ):
            job = {**job, "processing": [job["processing"]] * len(getattr(instance, "machines", ()))}
        try:
            record = validate(job_type(type(instance)), job, ("jobs", index))
            valid.append(record.model_dump(mode="json", exclude_unset=True))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return valid


def _json_jobs(data: Any, machines: tuple[str, ...] | None) -> Sequence[Any]:
    if isinstance(data, Mapping):
        if machines and data.get("machines", list(machines)) != list(machines):
            raise InputError(f"machines: must be the instance's, in its order: {', '.join(machines)}")
        data = data.get("jobs", [data])
    if not isinstance(data, Sequence) or not data:
        raise InputError("must hold a job, a list of one or more jobs, or an object with a list 'jobs'")
    return aligned({"machines": machines, "jobs": data})["jobs"]


def read_schedule(instance: Instance, source: Any, options: ReadOptions | None = None) -> Submission:
    """From a path or a frame."""
    options, account = options or ReadOptions(), Account()
    if is_frame(source):
        sheets = to_sheets({"schedule": source}, account)
        account.announce("the schedule")
        return read_plan(instance, sheets, options)
    try:
        contents = open_file(source, None if _is_utf8(source) else options.encoding, account)
    finally:
        account.announce(source)
    with naming(source):
        if contents.kind == "json":
            return parse_schedule(instance, parse_json(contents.text))
        if contents.kind in ("numbers", "job shop"):
            return parse_sol(instance, contents.text)
        if Path(source).suffix.lower() in (".html", ".htm"):
            raise InputError("a report cannot be read back; use the result as .json, .csv, .xlsx or .sol")
        return read_plan(instance, contents.sheets, options)


def _is_utf8(path: FilePath) -> bool:
    """As the plans are that we write, whatever the instance's encoding."""
    with naming(path), suppress(UnicodeError):
        return bool(read_bytes(path).decode())
    return False


def read_result(path: FilePath) -> Result:
    """A saved JSON result, as it stands: its schedule is not checked."""
    contents = open_file(path, None, Account())
    with naming(path):
        if contents.kind != "json":
            raise InputError("is not a JSON result; `solve -o FILE.json` writes one")
        return Result(**parse_result(parse_json(contents.text)))
