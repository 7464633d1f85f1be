"""A makespan schedule as arrays, with the edits and the constant-time evaluations that all heuristics use.

`Times` holds the instance and `Lines` a schedule, both in whole ticks. Each job starts as early as its setup
and its release allow. `insert` and `remove` keep a schedule's derived arrays up to date; code that writes
`Lines.job` itself calls `rebuild` afterwards.

Without releases, a machine ends when its work is done, so an edit changes only the setups beside it. With
releases, a machine that is ready for the job at position k at time t ends at

    max(t + tail[k], forced[k])

so `end_with` evaluates an insertion or a replacement in constant time there too.

Indices are unsigned, which spares Numba its check for negative ones. Numba's `int` keeps such a value
unsigned, so kernels write `int(np.int64(...))` where one meets signed arithmetic.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.heuristics.affinity import Indices
from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run.jit import inline, inner, kernel

SMALL_TABLE = 80_000
"""Setup tables with up to this many entries stay in the processor's cache even as 64-bit integers."""


class Times(NamedTuple):
    """An instance's `Ticks`, with the setups into a job, and those out of it, together in memory."""

    processing: Ints
    """By machine and job; 0 where the job may not run."""
    setup: NDArray[Any]
    """By table, the group before and the group after."""
    setup_into: NDArray[Any]
    """`setup` transposed: by table, the group after and the group before."""
    table: Indices
    """By machine, its table of setups."""
    group: Indices
    """By job, its family, or its own number where setups are given job by job."""
    first_setup: Ints
    """By machine and job, the setup if the job comes first."""
    release: Ints
    """By job, the earliest start of its processing."""
    has_releases: bool


class Lines(NamedTuple):
    """A schedule. A *line* is one machine's sequence. The last three arrays are kept only with releases."""

    job: Indices
    """By machine and position."""
    setup: Ints
    """By machine and position, the setup before that job."""
    size: Ints
    """By machine, its number of jobs."""
    work: Ints
    """By machine, its processing and setups together."""
    end: Ints
    """By machine, when its last job ends. Without releases this equals `work`."""
    machine_of: Indices
    """By job."""
    finish: Ints
    """By machine and position, when that job ends."""
    tail: Ints
    """By machine and position, the work from the start of that job's processing to the machine's end."""
    forced: Ints
    """By machine and position, the earliest end that the releases of that job and of later ones allow."""


def make_times(ticks: Ticks, narrow: bool = False) -> Times:
    """Arrange an instance's times for the kernels.

    Args:
        ticks: The instance's times.
        narrow: Whether a large table of setups is stored in the smallest integer type that holds it. That is
            faster to read, but each type costs a compilation.

    Returns:
        The same times as `Times`.
    """
    dtype: type = np.int64
    if narrow and ticks.setup.size > SMALL_TABLE:
        longest = int(ticks.setup.max())
        if longest < 2**8:
            dtype = np.uint8
        elif longest < 2**16:
            dtype = np.uint16
    setup: NDArray[Any] = ticks.setup.astype(dtype)
    return Times(
        processing=ticks.processing,
        setup=setup,
        setup_into=np.ascontiguousarray(setup.transpose(0, 2, 1)),
        table=ticks.table.astype(np.uint32),
        group=ticks.group.astype(np.uint32),
        first_setup=ticks.first_setup,
        release=ticks.release,
        has_releases=bool(ticks.release.any()),
    )


def make_lines(times: Times, sequences: Sequences) -> Lines:
    """Return the schedule that has `sequences`, a list of jobs for each machine. `[]` gives an empty one."""
    machines, jobs = times.processing.shape
    timed = (machines, jobs + 1 if times.has_releases else 1)
    lines = Lines(
        job=np.zeros((machines, jobs + 1), dtype=np.uint32),
        setup=np.zeros((machines, jobs + 1), dtype=np.int64),
        size=np.zeros(machines, dtype=np.int64),
        work=np.zeros(machines, dtype=np.int64),
        end=np.zeros(machines, dtype=np.int64),
        machine_of=np.zeros(jobs, dtype=np.uint32),
        finish=np.zeros(timed, dtype=np.int64),
        tail=np.zeros(timed, dtype=np.int64),
        forced=np.zeros(timed, dtype=np.int64),
    )
    load(times, lines, sequences)
    return lines


def load(times: Times, lines: Lines, sequences: Sequences) -> None:
    """Overwrite `lines` with `sequences`, a list of jobs for each machine."""
    for machine, jobs in enumerate(sequences):
        lines.job[machine, : len(jobs)], lines.size[machine] = jobs, len(jobs)
        rebuild(times, lines, machine)


def to_sequences(lines: Lines) -> Sequences:
    """Return a schedule as a list of jobs for each machine."""
    return [jobs[:count].tolist() for jobs, count in zip(lines.job, lines.size)]


@inline
def between(times: Times, machine: int, before: int, job: int) -> int:
    """Return the setup on `machine` when `job` follows the job `before`."""
    return int(np.int64(times.setup[times.table[machine], times.group[before], times.group[job]]))


@inline
def setup_at(times: Times, lines: Lines, machine: int, position: int, job: int) -> int:
    """Return the setup that `job` would need if it stood at `position`."""
    if position == 0:
        return times.first_setup[machine, job]
    return between(times, machine, lines.job[machine, position - 1], job)


@inline
def link_setup(times: Times, lines: Lines, machine: int, cut: int, position: int) -> int:
    """Return the setup if the job at `position` followed the jobs before `cut`, or 0 at the end."""
    if position == lines.size[machine]:
        return 0
    return setup_at(times, lines, machine, cut, lines.job[machine, position])


@inline
def setup_onto(times: Times, lines: Lines, machine: int, job: int, position: int) -> int:
    """Return the setup if the job at `position` came straight after `job`, or 0 at the end."""
    if position == lines.size[machine]:
        return 0
    return between(times, machine, job, lines.job[machine, position])


@inline
def current_setup(lines: Lines, machine: int, position: int) -> int:
    """Return the setup that the job at `position` has now, or 0 at the end."""
    return 0 if position == lines.size[machine] else lines.setup[machine, position]


@kernel
def rebuild(times: Times, lines: Lines, machine: int) -> None:
    """Work out a machine's setups, work and times from its entries in `job` and `size`."""
    work = 0
    for position in range(lines.size[machine]):
        job = lines.job[machine, position]
        lines.setup[machine, position] = setup_at(times, lines, machine, position, job)
        lines.machine_of[job] = machine
        work += lines.setup[machine, position] + times.processing[machine, job]
    lines.work[machine] = work
    retime(times, lines, machine)


@inline
def retime(times: Times, lines: Lines, machine: int) -> None:
    """Work out a machine's end from its jobs, setups and work."""
    lines.end[machine] = _retimed(times, lines, machine) if times.has_releases else lines.work[machine]


@inner
def _retimed(times: Times, lines: Lines, machine: int) -> int:
    """Fill `finish` forwards, and `tail` and `forced` backwards. Return the machine's end."""
    end = tail = forced = 0
    for position in range(lines.size[machine]):
        job = lines.job[machine, position]
        end = max(end + lines.setup[machine, position], times.release[job]) + times.processing[machine, job]
        lines.finish[machine, position] = end
    for position in range(lines.size[machine] - 1, -1, -1):
        job = lines.job[machine, position]
        tail += times.processing[machine, job]
        forced = max(forced, times.release[job] + tail)
        lines.tail[machine, position], lines.forced[machine, position] = tail, forced
        tail += lines.setup[machine, position]
    return end


@inline
def end_with(times: Times, lines: Lines, machine: int, position: int, replaced: int, job: int) -> int:
    """Return the machine's end if `job` stood at `position`, in place of `replaced` jobs, which is 0 or 1.

    A `job` of -1 stands for none, so that a removal is evaluated.
    """
    rest, count = position + replaced, lines.size[machine]
    # `lead` is the setup into the new job, and `link` the setup into the first job that stays after it.
    lead = 0 if job < 0 else setup_at(times, lines, machine, position, job)
    length = 0 if job < 0 else times.processing[machine, job]
    link = 0
    if rest < count:
        after = lines.job[machine, rest]
        link = (
            setup_at(times, lines, machine, position, after)
            if job < 0
            else between(times, machine, job, after)
        )
    if times.has_releases:
        end = lines.finish[machine, position - 1] if position else 0
        end = end if job < 0 else max(end + lead, times.release[job]) + length
        return (
            max(end + link + lines.tail[machine, rest], lines.forced[machine, rest]) if rest < count else end
        )
    gone = lines.setup[machine, rest] if rest < count else 0
    if replaced:
        gone += lines.setup[machine, position] + times.processing[machine, lines.job[machine, position]]
    return lines.work[machine] + lead + length + link - gone


@inner
def insert(times: Times, lines: Lines, machine: int, position: int, job: int) -> None:
    """Put `job` on `machine` at `position`."""
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine]
    for later in range(count, position, -1):
        jobs[later], setups[later] = jobs[later - 1], setups[later - 1]
    jobs[position], setups[position] = job, setup_at(times, lines, machine, position, job)
    added = setups[position] + times.processing[machine, job]
    if position < count:
        link = between(times, machine, job, jobs[position + 1])
        added += link - setups[position + 1]
        setups[position + 1] = link
    lines.size[machine], lines.machine_of[job] = count + 1, machine
    lines.work[machine] += added
    retime(times, lines, machine)


@inner
def remove(times: Times, lines: Lines, machine: int, position: int, length: int) -> None:
    """Take out `length` jobs from `position` on. Their entries in `machine_of` stay as they were."""
    jobs, setups, count = lines.job[machine], lines.setup[machine], lines.size[machine] - length
    gone = 0
    for index in range(position, position + length):
        gone += setups[index] + times.processing[machine, jobs[index]]
    for index in range(position, count):
        jobs[index], setups[index] = jobs[index + length], setups[index + length]
    if position < count:
        link = setup_at(times, lines, machine, position, jobs[position])
        gone += setups[position] - link
        setups[position] = link
    lines.size[machine] = count
    lines.work[machine] -= gone
    retime(times, lines, machine)


@inner
def copy_line(times: Times, source: Lines, target: Lines, machine: int) -> None:
    """Make `machine` in `target` the same as in `source`."""
    for position in range(source.size[machine]):
        job = source.job[machine, position]
        target.job[machine, position], target.setup[machine, position] = job, source.setup[machine, position]
        target.machine_of[job] = machine
    target.size[machine], target.work[machine] = source.size[machine], source.work[machine]
    retime(times, target, machine)


@inner
def copy_lines(times: Times, source: Lines, target: Lines) -> None:
    """Make `target` the same schedule as `source`."""
    for machine in range(len(source.size)):
        copy_line(times, source, target, machine)


@inline
def position_of(lines: Lines, job: int) -> int:
    """Return the position of `job` on its machine. The job must be in the schedule."""
    jobs, position = lines.job[lines.machine_of[job]], 0
    while jobs[position] != job:
        position += 1
    return position


@inline
def makespan(lines: Lines) -> int:
    """Return the latest end of any machine."""
    latest = 0
    for machine in range(len(lines.end)):
        latest = max(latest, lines.end[machine])
    return latest


@kernel
def total_setup(lines: Lines) -> int:
    """Return the sum of all setups in the schedule."""
    total = 0
    for machine in range(len(lines.size)):
        for position in range(lines.size[machine]):
            total += lines.setup[machine, position]
    return total
