"""Families and setup tables, as the problems share them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from milp_sched.errors import Fault, suggest
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.schema import repeated_names


def family_faults(families: Sequence[str] | None, of_jobs: Sequence[str | None]) -> Iterator[Fault]:
    """Where the jobs' families disagree with the list of families."""
    known = set(families or ())
    yield from repeated_names(families or (), "families")
    for index, family in enumerate(of_jobs):
        path = ("jobs", index, "family")
        if families is None and family is not None:
            yield Fault("the job has a family, but the instance has no list of 'families'", path)
        elif families is not None and family is None:
            yield Fault("is missing; with 'families' every job needs one", path)
        elif families is not None and family not in known:
            yield Fault(f"unknown family {family!r}; {suggest(family, families)}", path)


def table_indices(families: Sequence[str] | None, of_jobs: Sequence[str | None]) -> list[int]:
    """Each job's row in a setup table: its family's, or without families its own."""
    if families is None:
        return list(range(len(of_jobs)))
    index = {name: position for position, name in enumerate(families)}
    return [index[str(family)] for family in of_jobs]


def shape_faults(
    key: str, table: Floats | None, shapes: Sequence[tuple[int, ...]], per: str
) -> Iterator[Fault]:
    """A fault if `table` has none of `shapes`. `per` says what its rows and columns stand for."""
    if table is not None and table.shape not in shapes:
        allowed = " or ".join(map(_spell_shape, shapes))
        yield Fault(f"is {_spell_shape(table.shape)}, but must be {allowed} ({per})", (key,))


def _spell_shape(shape: tuple[int, ...]) -> str:
    if len(shape) < 2:
        return f"a list of {shape[0]}" if shape else "a number"
    return " x ".join(map(str, shape))


def lookup(table: Floats | None, machine: int, before: int, after: int) -> float:
    """The entry of a setup table, in any of its three shapes, between two `table_indices`."""
    if table is None:
        return 0
    if table.ndim == 0:
        return 0 if before == after else float(table)
    return table.item(before, after) if table.ndim == 2 else table.item(machine, before, after)


def as_matrices(table: Floats | None, indices: Sequence[int], by_family: bool) -> tuple[Ints, Floats]:
    """A setup table for solvers: each job's group, and one matrix by group for all machines or for each.

    One number between jobs needs a single group, since no job follows itself.
    """
    groups = np.array(indices, dtype=np.int64)
    if table is None or (table.ndim == 0 and not by_family):
        return np.zeros_like(groups), np.full((1, 1, 1), 0.0 if table is None else float(table))
    if table.ndim == 0:
        return groups, (float(table) * (1 - np.eye(int(groups.max()) + 1)))[None]
    return groups, table[None] if table.ndim == 2 else table


def finite(table: Floats) -> Floats:
    """Return a setup table in which each forbidden changeover is as long as the longest allowed one."""
    is_forbidden = np.isinf(table)
    if not is_forbidden.any():
        return table
    return np.where(is_forbidden, table[~is_forbidden].max(initial=0), table)


def changeovers(rng: np.random.Generator, size: int) -> Ints:
    """For generators: a fixed part, a change of format, and a cleaning that is long from dark to light."""
    width, shade = rng.integers(0, 26, (2, size))
    darker = shade - shade[:, None]
    minutes = 10 + np.abs(width - width[:, None]) + np.where(darker > 0, darker // 2, -darker * 3 // 2)
    return minutes * (1 - np.eye(size, dtype=np.int64))
