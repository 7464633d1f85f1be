"""Write a front as JSON, as a table, or as a workbook that has its schedules too."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from milp_sched.io.json_text import format_json
from milp_sched.io.overwriting import check_sheets_may_replace
from milp_sched.io.places import naming
from milp_sched.io.tables.cells.csv_text import format_csv
from milp_sched.io.tables.cells.sheet import Grid
from milp_sched.io.tables.write.plan_grids import plan_grid
from milp_sched.io.text import FilePath, extension
from milp_sched.io.writing import check_output, save
from milp_sched.problems.schema import Instance
from milp_sched.result import Result

SHEETS = ("Front", "Schedules")


def check_front_output(
    path: FilePath, formats: Iterable[str], force: bool, inputs: Iterable[FilePath | None] = ()
) -> None:
    """Refuse a path that cannot be written, is one of `inputs`, or without `force` is another workbook."""
    check_output(path, formats, inputs=inputs)
    if not force:
        check_sheets_may_replace(path, SHEETS)


def write_front(
    path: FilePath, instance: Instance, data: dict[str, Any], table: Grid, results: Sequence[Result]
) -> None:
    """Save the front's JSON `data`, its `table`, or a workbook of the table and its points' `results`."""
    with naming(path):
        if extension(path) == ".json":
            save({path: format_json(data) + "\n"})
        elif extension(path) == ".csv":
            save({path: format_csv(table)})
        else:
            from milp_sched.io.tables.write.workbook import format_workbook

            save({path: format_workbook(dict(zip(SHEETS, (table, _schedules(instance, results)))))})


def _schedules(instance: Instance, results: Sequence[Result]) -> Grid:
    """Return the schedules one below another, each row with the number of its point."""
    lines = []
    for number, result in enumerate(results, 1):
        headings, *rows = plan_grid(instance, result)
        lines += [{"front point": number, **dict(zip(headings, row))} for row in rows]
    keys = list(dict.fromkeys(["front point", *(key for line in lines for key in line)]))
    return [keys, *([line.get(key) for key in keys] for line in lines)]
