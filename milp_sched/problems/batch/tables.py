"""An instance as arrays of whole numbers, for models, solvers and kernels. Periods count from 0."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems import setups
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.batch.plans import Pick
from milp_sched.problems.numbers import Floats, Ints, in_units


class Tables(NamedTuple):
    """Modes are numbered through all jobs. Money is in steps of the objective."""

    periods: int
    capacity: int
    job_of: Ints
    first_mode: Ints
    """Job j has the modes from `first_mode[j]` up to `first_mode[j + 1]`."""
    share: Ints
    """In parts of `capacity`. A mode that leaves room for no other takes it all."""
    duration: Ints
    """By mode and start: at most `periods + 1`, and `periods + 2` where the start is forbidden."""
    value: Ints
    """The weighted profit by mode and start."""
    weight: Ints
    group: Ints
    """Each job's row and column in the setup tables, then the last row, which is that of no predecessor."""
    setup: Ints
    setup_cost: Ints
    """To be multiplied by the weight."""
    rivals: Ints
    """Rows (job, job in conflict with it), sorted."""
    first_rival: Ints
    bars: Ints
    """The forbidden sequences as rows (job, after, start), sorted."""
    first_bar: Ints
    linked: bool
    """Whether jobs name predecessors."""
    serial: bool
    """Whether only one job can run at a time."""
    same_start: bool
    must_open: bool
    """Whether some job must start in the first period."""


def to_tables(instance: BatchInstance) -> Tables:
    """Made once, and kept with the instance as a cached property would be."""
    if "tables" not in vars(instance):
        vars(instance)["tables"] = _make_tables(instance)
    return vars(instance)["tables"]


def _make_tables(instance: BatchInstance) -> Tables:
    jobs, periods, index, capacity = instance.jobs, instance.periods, instance.job_index, instance.share_parts
    modes = [mode for job in jobs for mode in job.modes]
    job_of = np.repeat(np.arange(len(jobs)), [len(job.modes) for job in jobs])
    edges = np.arange(len(jobs) + 1)
    first_mode = np.searchsorted(job_of, edges)
    share = np.array([int(mode.exact_share * capacity) for mode in modes])
    share[share + share.min() > capacity] = capacity
    duration = np.minimum(np.array([mode.duration for mode in modes], dtype=np.int64), periods + 1)
    for rule in instance.forbidden_starts:
        duration[first_mode[index[rule.job]] : first_mode[index[rule.job] + 1], rule.period - 1] = periods + 2
    weight = in_units([job.weight for job in jobs], instance.units[0])
    value = weight[job_of, None] * in_units([mode.profit for mode in modes], instance.units[1])
    group, setup, cost = _setups(instance)
    rivals = _sorted([(index[a], index[b]) for pair in instance.conflicts for a, b in (pair, pair[::-1])], 2)
    bars = _sorted([(index[r.job], index[r.after], r.period - 1) for r in instance.forbidden_sequences], 3)
    return Tables(
        periods,
        capacity,
        job_of,
        first_mode,
        share,
        duration,
        value,
        weight,
        group,
        setup.astype(np.int64),
        in_units(cost, instance.units[1]),
        rivals,
        np.searchsorted(rivals[:, 0], edges),
        bars,
        np.searchsorted(bars[:, 0], edges),
        instance.has_predecessors,
        bool(share.min() == capacity),
        instance.same_start,
        instance.start_in_first_period,
    )


def _sorted(rows: list[tuple[int, ...]], width: int) -> Ints:
    return np.array(sorted(set(rows)), dtype=np.int64).reshape(-1, width)


def _setups(instance: BatchInstance) -> tuple[Ints, Floats, Floats]:
    given = (instance.setup, instance.setup_cost)
    grouped = instance.families is not None or any(table is not None and table.ndim for table in given)
    found = [setups.as_matrices(table, instance.setup_index, grouped) for table in given]
    group = np.maximum(found[0][0], found[1][0])
    size = int(group.max()) + 1
    padded = np.zeros((2, size + 1, size))
    for target, (_, table) in zip(padded, found):
        target[:size] = table[0, :size, :size]
    return np.append(group, size), padded[0], padded[1]


class Options(NamedTuple):
    """Ways to run a job, one at each index: the variables of every model."""

    job: Ints
    mode: Ints
    start: Ints
    stop: Ints
    """The first period after the job."""
    source: Ints
    """The group of its predecessor."""
    value: Ints

    def only(self, which: np.ndarray) -> Options:
        return Options(*(column[which] for column in self))


def options_of(tables: Tables, with_setups: bool) -> Options:
    """Every option that ends within the horizon. Without setups, none has a predecessor."""
    none = len(tables.setup) - 1
    mode, start = np.nonzero(np.arange(tables.periods) + tables.duration <= tables.periods)
    job = tables.job_of[mode]
    parts = []
    for source in range(0 if with_setups and tables.linked else none, none + 1):
        stop = start + tables.duration[mode, start] + tables.setup[source, tables.group[job]]
        value = tables.value[mode, start] - tables.weight[job] * tables.setup_cost[source, tables.group[job]]
        others = np.count_nonzero(tables.group == source) - (tables.group[job] == source)
        possible = (stop <= tables.periods) & (others > 0) & ((start > 0) | (source == none))
        parts.append(Options(job, mode, start, stop, np.full_like(job, source), value).only(possible))
    return Options(*map(np.concatenate, zip(*parts)))


def option_count(tables: Tables) -> int:
    """At least as many as there are options with setups."""
    return tables.duration.size * (len(tables.setup) if tables.linked else 1)


def pick_of(tables: Tables, mode: int, start: int, after: int) -> Pick:
    job = int(tables.job_of[mode])
    return Pick(job, int(mode - tables.first_mode[job]), int(start), int(after))
