"""Whether a workbook may be replaced, which it may if no sheet of the user's own is lost.

A workbook is replaced as a whole. So the one that stands there must be of the kind that is about to be
written, a plan or an instance, and have no further sheet. A title alone does not show the kind: a planner's
own workbook may well have a sheet called "jobs", or one named after a machine.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from milp_sched.errors import InputError
from milp_sched.io.tables.write.plan_grids import OTHER_SHEETS, machine_sheet_titles
from milp_sched.io.tables.write.template import workbook_grids
from milp_sched.io.text import FilePath, extension, read_bytes
from milp_sched.problems.parts import listed
from milp_sched.problems.schema import Instance

if TYPE_CHECKING:
    from milp_sched.io.tables.cells.workbook import Outline

_WAY_OUT = "choose another name, or replace it with --force (force=True in Python)"


def check_plan_may_replace(path: FilePath, instance: Instance) -> None:
    """Refuse a workbook at `path`, unless it is an earlier plan to which no sheet was added.

    The earlier plan may be for other machines, or for another problem.
    """
    if not _is_workbook_at(path):
        return
    with _outline(path) as old:
        lost = old.titles
        if {"schedule", "summary"} <= set(old.titles) and "verdict" in old.column("summary", "key"):
            others = ["summary", *(title for title in old.titles if title in OTHER_SHEETS)]
            own = ["schedule", *others, *machine_sheet_titles(getattr(instance, "machines", ()), others)]
            if set(old.titles) - set(own):
                machines = dict.fromkeys(old.column("schedule", "machine"))
                own += machine_sheet_titles(machines, others)
            lost = [title for title in old.titles if title not in own]
    _refuse_to_lose(path, lost)


def check_instance_may_replace(path: FilePath, instance: Instance, also: Collection[str] = ()) -> None:
    """Refuse a workbook at `path`, unless it is an instance with no sheet that this one lacks.

    `also` are the titles of sheets that the instance may gain before it is written.
    """
    if not _is_workbook_at(path):
        return
    with _outline(path) as old:
        titles = old.titles
    own = [*workbook_grids(instance), *also] if {"jobs", "settings"} <= set(titles) else []
    _refuse_to_lose(path, [title for title in titles if title not in own])


def check_sheets_may_replace(path: FilePath, titles: tuple[str, ...]) -> None:
    """Refuse to write sheets of these titles over a workbook that has any other."""
    if _is_workbook_at(path):
        with _outline(path) as outline:
            others = [title for title in outline.titles if title not in titles]
        _refuse_to_lose(path, others)


def _is_workbook_at(path: FilePath) -> bool:
    return extension(path) == ".xlsx" and os.path.isfile(path) and os.path.getsize(path) > 0


@contextmanager
def _outline(path: FilePath) -> Iterator[Outline]:
    """What cannot be read may still be of worth, as a workbook with a password is."""
    from milp_sched.io.tables.cells.workbook import Outline, opened

    try:
        with opened(read_bytes(path)) as book:
            yield Outline(book)
    except InputError as error:
        raise InputError(f"would be lost, and {error}; {_WAY_OUT}", str(path)) from None


def _refuse_to_lose(path: FilePath, titles: list[str]) -> None:
    if titles:
        sheets = "the sheet" if len(titles) == 1 else "the sheets"
        names = listed([repr(title) for title in titles])
        raise InputError(f"has {sheets} {names}, which would be lost; {_WAY_OUT}", str(path))
