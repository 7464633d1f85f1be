"""A batch instance as arrays of whole numbers, for models, solvers and kernels.

Periods count from 0 here, and a job's *stop* is the first period after it. Modes are numbered through all
jobs, so a mode also names its job. Money is in steps of the objective.

A *group* is a row and a column of the setup tables: a family, or a single job where the tables are by job.
The tables have one more row, the last, for a job that has no predecessor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems import setups
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import Pick
from milp_sched.problems.numbers import Floats, Ints, in_units


class Tables(NamedTuple):
    """The instance's data."""

    periods: int
    """The number of periods."""
    capacity: int
    """The number of equal parts of the facility, of which each share is a whole number."""
    job_of: Ints
    """By mode, its job."""
    first_mode: Ints
    """Job j has the modes from `first_mode[j]` to before `first_mode[j + 1]`."""
    share: Ints
    """By mode, its parts of the facility. A mode that leaves room for no other takes them all."""
    duration: Ints
    """By mode and start. It is cut to `periods + 1`, and is `periods + 2` where the start is forbidden."""
    value: Ints
    """By mode and start, the weighted profit."""
    weight: Ints
    """By job, its weight."""
    group: Ints
    """By job, its group. A last entry, which the job `NONE` indexes, is the row for no predecessor."""
    setup: Ints
    """By the groups of the predecessor and the job, the periods of the setup."""
    setup_cost: Ints
    """The same for its cost, which is still to be multiplied by the job's weight."""
    conflicts: Ints
    """Sorted rows (job, job in conflict with it). Each pair is there both ways round."""
    first_conflict: Ints
    """Job j has the rows of `conflicts` from `first_conflict[j]` to before `first_conflict[j + 1]`."""
    forbidden: Ints
    """The forbidden sequences, as sorted rows (job, predecessor, start)."""
    first_forbidden: Ints
    """By job, its first row of `forbidden`, as for `first_conflict`."""
    has_predecessors: bool
    """Whether jobs name predecessors."""
    one_at_a_time: bool
    """Whether no two jobs can share the facility."""
    same_start: bool
    """Whether jobs that share a period must start together."""
    needs_first_period: bool
    """Whether some job must start in the first period."""


def to_tables(instance: BatchInstance) -> Tables:
    """Return the instance's tables. They are made once, and kept with it as a cached property would be."""
    if "tables" not in vars(instance):
        vars(instance)["tables"] = _make_tables(instance)
    return vars(instance)["tables"]


def _make_tables(instance: BatchInstance) -> Tables:
    jobs = instance.jobs
    periods = instance.periods
    index = instance.job_index
    capacity = instance.share_parts
    weight_unit, money_unit = instance.units
    modes = [mode for job in jobs for mode in job.modes]
    job_of = np.repeat(np.arange(len(jobs)), [len(job.modes) for job in jobs])
    jobs_and_end = np.arange(len(jobs) + 1)
    first_mode = np.searchsorted(job_of, jobs_and_end)
    share = np.array([int(mode.exact_share * capacity) for mode in modes])
    share[share + share.min() > capacity] = capacity
    duration = np.minimum(np.array([mode.duration for mode in modes], dtype=np.int64), periods + 1)
    for rule in instance.forbidden_starts:
        duration[first_mode[index[rule.job]] : first_mode[index[rule.job] + 1], rule.period - 1] = periods + 2
    weight = in_units([job.weight for job in jobs], weight_unit)
    group, setup, setup_cost = _setup_tables(instance)
    conflicts = _sorted_rows(
        [(index[one], index[other]) for pair in instance.conflicts for one, other in (pair, pair[::-1])],
        width=2,
    )
    forbidden = _sorted_rows(
        [(index[rule.job], index[rule.after], rule.period - 1) for rule in instance.forbidden_sequences],
        width=3,
    )
    return Tables(
        periods=periods,
        capacity=capacity,
        job_of=job_of,
        first_mode=first_mode,
        share=share,
        duration=duration,
        value=weight[job_of, None] * in_units([mode.profit for mode in modes], money_unit),
        weight=weight,
        group=group,
        setup=setup.astype(np.int64),
        setup_cost=in_units(setup_cost, money_unit),
        conflicts=conflicts,
        first_conflict=np.searchsorted(conflicts[:, 0], jobs_and_end),
        forbidden=forbidden,
        first_forbidden=np.searchsorted(forbidden[:, 0], jobs_and_end),
        has_predecessors=instance.has_predecessors,
        one_at_a_time=bool(share.min() == capacity),
        same_start=instance.same_start,
        needs_first_period=instance.start_in_first_period,
    )


def _sorted_rows(rows: list[tuple[int, ...]], width: int) -> Ints:
    return np.array(sorted(set(rows)), dtype=np.int64).reshape(-1, width)


def _setup_tables(instance: BatchInstance) -> tuple[Ints, Floats, Floats]:
    """Return `Tables.group`, and the setup times and costs on those groups, in the user's units."""
    given = (instance.setup, instance.setup_cost)
    grouped = instance.families is not None or any(table is not None and table.ndim for table in given)
    time_group, times = setups.as_matrices(instance.setup, instance.setup_index, grouped)
    cost_group, costs = setups.as_matrices(instance.setup_cost, instance.setup_index, grouped)
    # A table that is not given has all jobs in group 0, and the other then decides.
    group = np.maximum(time_group, cost_group)
    size = int(group.max()) + 1

    def padded(matrices: Floats) -> Floats:
        table = np.zeros((size + 1, size))
        table[:size] = matrices[0, :size, :size]
        return table

    return np.append(group, size), padded(times), padded(costs)


class Options(NamedTuple):
    """A list of *options*, with one at each index of these arrays. They are the variables of every model.

    An option is a way to run a job: a mode, a start, and the group of its predecessor.
    """

    job: Ints
    mode: Ints
    start: Ints
    stop: Ints
    """The first period after the job and its setup."""
    after_group: Ints
    value: Ints
    """The weighted profit, less the setup's cost."""

    def only(self, which: np.ndarray) -> Options:
        """Return the options that a mask or an array of indices selects."""
        return Options(*(column[which] for column in self))


def options_of(tables: Tables, with_setups: bool) -> Options:
    """List every option that is allowed and ends within the horizon. Forbidden sequences are not excluded.

    Args:
        tables: The instance.
        with_setups: If false, only the options without a predecessor are listed.

    Returns:
        The options, sorted by the predecessor's group, then by mode, then by start.
    """
    no_predecessor = len(tables.setup) - 1
    first_group = 0 if with_setups and tables.has_predecessors else no_predecessor
    mode, start = np.nonzero(ends_in_time(tables))
    job = tables.job_of[mode]
    group = tables.group[job]
    parts = []
    for after_group in range(first_group, no_predecessor + 1):
        stop = start + tables.duration[mode, start] + tables.setup[after_group, group]
        value = tables.value[mode, start] - tables.weight[job] * tables.setup_cost[after_group, group]
        # A predecessor is another job, and started earlier.
        others = np.count_nonzero(tables.group == after_group) - (group == after_group)
        possible = (stop <= tables.periods) & (others > 0) & ((start > 0) | (after_group == no_predecessor))
        parts.append(Options(job, mode, start, stop, np.full_like(job, after_group), value).only(possible))
    return Options(*map(np.concatenate, zip(*parts)))


def ends_in_time(tables: Tables) -> np.ndarray:
    """Return by mode and start whether the job may start then, and without a setup ends in time."""
    return np.arange(tables.periods) + tables.duration <= tables.periods


def option_count(tables: Tables) -> int:
    """Return a number that is at least that of the options with setups, without listing them."""
    return tables.duration.size * (len(tables.setup) if tables.has_predecessors else 1)


def pick_of(tables: Tables, mode: int, start: int, after: int) -> Pick:
    """Return the plan's entry for a mode that is numbered through all jobs."""
    job = int(tables.job_of[mode])
    return Pick(job, int(mode - tables.first_mode[job]), int(start), int(after))
