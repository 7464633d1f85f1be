"""The independent checker of batch schedules, in plain Python and exact fractions.

It fills in what a row omits, and then tests the starts, the shares in each period, the conflicts and the
rules on predecessors. It shares no code with the models and the kernels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from milp_sched.errors import suggest
from milp_sched.problems import setups
from milp_sched.problems.base import Verdict
from milp_sched.problems.batch.data import BatchInstance
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import exact, plain


class Entry(NamedTuple):
    """A row with every value filled in."""

    job: str
    mode: int
    start: int
    end: int
    after: str | None
    share: Fraction
    profit: Fraction


Periods = dict[int, list[Entry]]
"""By busy period, the jobs that run in it."""


def check(instance: BatchInstance, rows: Sequence[Row]) -> Verdict:
    """Check a schedule against the rules, and work out its profit.

    If no row names a predecessor, and the jobs cannot all have none, the omitted ones are worked out.

    Args:
        instance: The instance that the schedule is for.
        rows: The schedule. An omitted mode is 1, and an omitted start follows the rows above it.

    Returns:
        The violations, the rows with all values filled in, and the thesis's measures. The profit is None if
        a row cannot be used.
    """
    entries, unreadable, violations = _read(instance, rows, infer=False)
    unnamed = instance.has_predecessors and not any(row.get("after") for row in rows)
    if unnamed and any(_predecessor_faults(instance, entries)):
        entries, unreadable, violations = _read(instance, rows, infer=True)
    periods: Periods = defaultdict(list)
    for entry in entries:
        for period in range(entry.start, min(entry.end, instance.periods) + 1):
            periods[period].append(entry)
    violations = [
        *unreadable,
        *violations,
        *_start_faults(instance, entries),
        *_sharing_faults(instance, periods),
        *_conflict_faults(instance, entries),
        *_predecessor_faults(instance, entries),
    ]
    profit = sum((entry.profit for entry in entries), Fraction(0))
    chosen = {entry.job for entry in entries}
    return Verdict(
        objective=None if unreadable else profit,
        violations=violations,
        rows=[_row(entry) for entry in sorted(entries, key=lambda entry: entry.start)],
        unscheduled=[job.name for job in instance.jobs if job.name not in chosen],
        details={"profit": plain(profit), **_measures(instance, entries, periods)},
    )


def _row(entry: Entry) -> Row:
    return {
        "job": entry.job,
        "mode": entry.mode,
        "start": entry.start,
        "end": entry.end,
        "after": entry.after,
    }


def _read(
    instance: BatchInstance, rows: Sequence[Row], infer: bool
) -> tuple[list[Entry], list[str], list[str]]:
    """Return the entries, the reasons why some rows give none, and the faults of the stated ends.

    With `infer`, a row that has no key `after` gets the cheapest predecessor.
    """
    entries: dict[str, Entry] = {}
    unreadable = []
    wrong_ends = []
    timed = all(row.get("start") is not None for row in rows)
    for row in sorted(rows, key=lambda row: row["start"]) if timed else rows:
        name = row["job"]
        mode = 1 if row.get("mode") is None else row["mode"]
        start = row.get("start")
        if start is None:
            start = 1 + max((entry.end for entry in entries.values()), default=0)
            while any(rule.job == name and rule.period == start for rule in instance.forbidden_starts):
                start += 1
        fault = f"{name} is scheduled twice" if name in entries else _row_fault(instance, row, mode, start)
        if fault:
            unreadable.append(fault)
            continue
        after = row.get("after")
        if infer and "after" not in row:
            after = _cheapest_predecessor(instance, name, start, list(entries.values()))
        entry = entries[name] = _entry(instance, name, mode, start, after)
        if row.get("end") not in (None, entry.end):
            wrong_ends.append(f"{name} starts in period {start}, so it ends in {entry.end}, not {row['end']}")
    return list(entries.values()), unreadable, wrong_ends


def _row_fault(instance: BatchInstance, row: Row, mode: int, start: int) -> str | None:
    """Return why a row cannot be used, or None if it can."""
    name = row["job"]
    after = row.get("after")
    if name not in instance.job_index:
        return f"unknown job {name!r}; {suggest(name, instance.job_index)}"
    if after is not None and after not in instance.job_index:
        return f"{name} names the unknown job {after!r} as its predecessor"
    if not 1 <= mode <= len(instance.jobs[instance.job_index[name]].modes):
        return f"{name} has no mode {mode}"
    if not 1 <= start <= instance.periods:
        return f"{name} starts in period {start}, outside periods 1 to {instance.periods}"
    return None


def _setup(instance: BatchInstance, after: str | None, name: str) -> tuple[int, Fraction]:
    """Return the periods and the unweighted cost of a job's setup after a predecessor."""
    if after is None:
        return 0, Fraction(0)
    pair = [instance.setup_index[instance.job_index[job]] for job in (after, name)]
    return int(setups.lookup(instance.setup, 0, *pair)), exact(setups.lookup(instance.setup_cost, 0, *pair))


def _cheapest_predecessor(instance: BatchInstance, name: str, start: int, entries: list[Entry]) -> str | None:
    """Return the allowed job with the least setup time, then cost, of those that started last before."""
    latest = max((entry.start for entry in entries if entry.start < start), default=0)
    barred = {rule.after for rule in instance.forbidden_sequences if (rule.job, rule.period) == (name, start)}
    batch = [entry.job for entry in entries if entry.start == latest]
    return min(batch, key=lambda job: (job in barred, _setup(instance, job, name)), default=None)


def _entry(instance: BatchInstance, name: str, number: int, start: int, after: str | None) -> Entry:
    job = instance.jobs[instance.job_index[name]]
    mode = job.modes[number - 1]
    time, cost = _setup(instance, after, name)
    profit = exact(job.weight) * (exact(mode.profit[start - 1]) - cost)
    end = start + mode.duration[start - 1] + time - 1
    return Entry(name, number, start, end, after, mode.exact_share, profit)


def _start_faults(instance: BatchInstance, entries: list[Entry]) -> Iterator[str]:
    barred = {(rule.job, rule.period) for rule in instance.forbidden_starts}
    for entry in entries:
        if (entry.job, entry.start) in barred:
            yield f"{entry.job} may not start in period {entry.start}"
        if entry.end > instance.periods:
            yield f"{entry.job} ends in period {entry.end}, but the last period is {instance.periods}"
    if instance.start_in_first_period and all(entry.start != 1 for entry in entries):
        yield "no job starts in period 1"


def _sharing_faults(instance: BatchInstance, periods: Periods) -> Iterator[str]:
    """Test the shares and `same_start`. Jobs are reported in the period where the last one starts."""
    for period, running in sorted(periods.items()):
        starts = {entry.start for entry in running}
        if period not in starts:
            continue
        names = ", ".join(entry.job for entry in running)
        if (load := sum(entry.share for entry in running)) > 1:
            yield f"in period {period} the shares of {names} add up to {load}, more than 1"
        if instance.same_start and len(starts) > 1:
            yield f"{names} share period {period}, but do not start together"


def _conflict_faults(instance: BatchInstance, entries: list[Entry]) -> Iterator[str]:
    named = {entry.job: entry for entry in entries}
    for one, other in instance.conflicts:
        if one in named and other in named:
            period = max(named[one].start, named[other].start)
            if period <= min(named[one].end, named[other].end):
                yield f"{one} and {other} are in conflict, but share period {period}"


def _predecessor_faults(instance: BatchInstance, entries: list[Entry]) -> Iterator[str]:
    """Test that predecessors start earlier and are allowed, and that the followers of each share a period."""
    if not instance.has_predecessors:
        return
    starts = {entry.job: entry.start for entry in entries}
    barred = {(rule.job, rule.after, rule.period) for rule in instance.forbidden_sequences}
    followers = defaultdict(list)
    for entry in entries:
        followers[entry.after].append(entry)
        if entry.after is not None and starts.get(entry.after, entry.start) >= entry.start:
            yield f"{entry.job} names {entry.after} as its predecessor, which does not start before it"
        if (entry.job, entry.after, entry.start) in barred:
            yield f"{entry.job} may not start in period {entry.start} after {entry.after}"
    for after, group in followers.items():
        if max(entry.start for entry in group) > min(entry.end for entry in group):
            names = ", ".join(entry.job for entry in group)
            yield f"{names} all name {after or 'no job'} as their predecessor, but have no period in common"


def _measures(instance: BatchInstance, entries: list[Entry], periods: Periods) -> dict[str, Any]:
    """Return the measures of the thesis, §4.4. Idle time and space count up to the last busy period."""
    last = max(periods, default=0)
    parallel = {entry.job for running in periods.values() if len(running) > 1 for entry in running}
    used = sum(entry.share * (min(entry.end, instance.periods) - entry.start + 1) for entry in entries)
    return {
        "total_duration": sum(entry.end - entry.start + 1 for entry in entries),
        "makespan": max((entry.end for entry in entries), default=0),
        "idle_time": last - len(periods),
        "scheduled_jobs": len(entries),
        "parallel_percent": plain(Fraction(100 * len(parallel), len(entries) or 1)),
        "available_space": plain(last - used),
    }
