"""Write instances and results, in the format that the extension names."""

from __future__ import annotations

import gzip
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.benchmarks import format_rabadi, format_vallada
from milp_sched.io.files import replacing
from milp_sched.io.json_text import format_json
from milp_sched.io.neighbours import companions
from milp_sched.io.places import naming
from milp_sched.io.sol import format_sol, makespan_only
from milp_sched.io.tables.cells.csv_text import format_csv
from milp_sched.io.tables.cells.sheet import Grid
from milp_sched.io.tables.write.grids import instance_grids
from milp_sched.io.tables.write.plan_grids import plan_grid, plan_sheets
from milp_sched.io.tables.write.template import workbook_grids
from milp_sched.io.text import FilePath, base_name, extension, notice, read_bytes
from milp_sched.problems.schema import Instance
from milp_sched.result import Result

INSTANCE_FORMATS = (".json", ".xlsx", ".csv", ".txt", ".dat")
RESULT_FORMATS = (".json", ".xlsx", ".csv", ".sol", ".html")


def check_output(
    path: FilePath,
    formats: Iterable[str] = RESULT_FORMATS,
    *,
    instance: Instance | None = None,
    inputs: Iterable[FilePath | None] = (),
) -> None:
    """Refuse a path that cannot be written, is one of `inputs`, or has no format for the `instance`."""
    formats, target = tuple(formats), Path(os.path.realpath(path))
    with naming(path):
        if os.path.isdir(target) or str(path).endswith(("/", os.sep)):
            raise InputError("is a folder; give a file name")
        if extension(path) not in formats:
            raise InputError(f"the name must end in one of {', '.join(formats)}")
        if not os.path.isdir(target.parent):
            raise InputError(f"the folder {str(Path(path).parent)!r} does not exist")
        if len(os.fsencode(target.name)) > 255:
            raise InputError("the name is too long")
        if not os.access(target.parent, os.W_OK | os.X_OK) or (
            target.exists() and not (target.is_file() and os.access(target, os.W_OK))
        ):
            raise InputError("cannot be written: permission denied")
        for source in filter(None, inputs):
            files = [source, *(companions(source).values() if extension(source) == ".csv" else ())]
            if target.exists() and any(os.path.exists(file) and target.samefile(file) for file in files):
                raise InputError("is an input of this command and would be lost; choose another name")
        if instance and extension(path) == ".sol":
            makespan_only(instance)


def write_instance(path: FilePath, instance: Instance) -> None:
    check_output(path, INSTANCE_FORMATS)
    with naming(path):
        match extension(path):
            case ".json":
                save({path: format_json(instance.to_dict()) + "\n"})
            case ".xlsx":
                save({path: _workbook(workbook_grids(instance))})
            case ".csv":
                _save_csv_set(path, instance_grids(type(instance), instance.to_dict()))
            case kind:
                save({path: (format_vallada if kind == ".txt" else format_rabadi)(instance)})
                if _has_own_names(instance):
                    notice(f"{path} holds no names or families: jobs and machines keep only their order.")


def write_result(path: FilePath, instance: Instance, result: Result) -> None:
    """Any format of a result but the report."""
    with naming(path):
        if strangers := [row["job"] for row in result.schedule if row["job"] not in instance.job_index]:
            raise InputError(f"the result is for another instance: this one has no job {strangers[0]!r}")
        match extension(path):
            case ".json":
                save({path: format_json(result.to_dict()) + "\n"})
            case ".xlsx":
                save({path: _workbook(*plan_sheets(instance, result))})
            case ".csv":
                save({path: format_csv(plan_grid(instance, result))})
            case _:
                save({path: format_sol(instance, result.schedule)})


def write_mapping(path: FilePath, mapping: Mapping[str, Any]) -> None:
    """An earlier mapping is replaced, and no other file is."""
    check_output(path, (".json",))
    with naming(path):
        if os.path.isfile(path) and os.path.getsize(path) and b'"milp-sched-mapping/' not in read_bytes(path):
            raise InputError("is no mapping and would be lost; choose another name")
        save({path: json.dumps(mapping, indent=2, ensure_ascii=False) + "\n"})


def save(files: Mapping[FilePath, str | bytes]) -> None:
    """No file takes its place until all are written."""
    with ExitStack() as stack:
        for path, contents in files.items():
            data = contents.encode(errors="replace") if isinstance(contents, str) else contents
            packed = str(path).lower().endswith(".gz")
            stack.enter_context(replacing(path)).write_bytes(
                gzip.compress(data, 6, mtime=0) if packed else data
            )


def _save_csv_set(path: FilePath, grids: Mapping[str, Grid]) -> None:
    files = {name: Path(path).with_name(f"{base_name(path)}.{name}.csv") for name in grids}
    files["jobs"] = Path(path)
    for file in companions(path).values():
        if file not in files.values():
            raise InputError(f"{file.name} would be read as a part of it; remove that or choose another name")
    save({files[name]: format_csv(grid) for name, grid in grids.items()})


def _workbook(grids: Mapping[str, Grid], marked: Mapping[str, set[int]] | None = None) -> bytes:
    from milp_sched.io.tables.write.workbook import format_workbook

    return format_workbook(grids, marked)


def _has_own_names(instance: Instance) -> bool:
    lists = {"J": [job.name for job in instance.jobs], "M": getattr(instance, "machines", ())}
    renamed = any(name != f"{mark}{at}" for mark in lists for at, name in enumerate(lists[mark], 1))
    return renamed or bool(getattr(instance, "families", None))
