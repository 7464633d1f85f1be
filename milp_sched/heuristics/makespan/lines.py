"""A makespan schedule as arrays, with the edits and the constant-time estimates that all heuristics use."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run.jit import inline, inner, kernel

Indices = NDArray[np.uint32]
SMALL_TABLE = 80_000


class Times(NamedTuple):
    """`Ticks`, arranged so that the setups into and out of a job each lie together in memory."""

    processing: Ints
    setup: NDArray[Any]
    setup_into: NDArray[Any]
    """`setup` transposed: by the job after, then the job before."""
    table: Indices
    group: Indices
    first_setup: Ints
    release: Ints
    has_releases: bool


class Lines(NamedTuple):
    """By machine, and by position on it."""

    job: Indices
    setup: Ints
    size: Ints
    work: Ints
    """Processing and setups together."""
    end: Ints
    machine_of: Indices
    finish: Ints
    tail: Ints
    forced: Ints
    """Only with releases: a job's end; the work from its start on; and the end that later releases force."""


def make_times(ticks: Ticks, narrow: bool = False) -> Times:
    """Each type of setup table costs a compilation, so only a large one is narrowed, on request."""
    longest = int(ticks.setup.max()) if narrow and ticks.setup.size > SMALL_TABLE else 2**16
    setup = ticks.setup.astype(np.uint8 if longest < 2**8 else np.uint16 if longest < 2**16 else np.int64)
    into = np.ascontiguousarray(setup.transpose(0, 2, 1))
    table, group = ticks.table.astype(np.uint32), ticks.group.astype(np.uint32)
    releases = bool(ticks.release.any())
    return Times(ticks.processing, setup, into, table, group, ticks.first_setup, ticks.release, releases)


def make_lines(times: Times, sequences: Sequences) -> Lines:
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
    for machine, jobs in enumerate(sequences):
        lines.job[machine, : len(jobs)], lines.size[machine] = jobs, len(jobs)
        rebuild(times, lines, machine)


def to_sequences(lines: Lines) -> Sequences:
    return [jobs[:count].tolist() for jobs, count in zip(lines.job, lines.size)]


@inline
def between(times: Times, machine: int, before: int, job: int) -> int:
    return int(np.int64(times.setup[times.table[machine], times.group[before], times.group[job]]))


@inline
def setup_at(times: Times, lines: Lines, machine: int, position: int, job: int) -> int:
    """The setup of `job` if it stood at `position`."""
    if position == 0:
        return times.first_setup[machine, job]
    return between(times, machine, lines.job[machine, position - 1], job)


@inline
def link_setup(times: Times, lines: Lines, machine: int, cut: int, position: int) -> int:
    """The setup if the job at `position` came straight after the jobs before `cut`; the end needs none."""
    if position == lines.size[machine]:
        return 0
    return setup_at(times, lines, machine, cut, lines.job[machine, position])


@inline
def setup_onto(times: Times, lines: Lines, machine: int, job: int, position: int) -> int:
    """The setup if the job at `position` came straight after `job`; the end needs none."""
    if position == lines.size[machine]:
        return 0
    return between(times, machine, job, lines.job[machine, position])


@inline
def held_setup(lines: Lines, machine: int, position: int) -> int:
    return 0 if position == lines.size[machine] else lines.setup[machine, position]


@kernel
def rebuild(times: Times, lines: Lines, machine: int) -> None:
    """Derive all else from a machine's jobs and their count."""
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
    lines.end[machine] = _retimed(times, lines, machine) if times.has_releases else lines.work[machine]


@inner
def _retimed(times: Times, lines: Lines, machine: int) -> int:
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
    """The machine's end if `job` (-1 for none) stood at `position` for `replaced` jobs (0 or 1)."""
    rest, count = position + replaced, lines.size[machine]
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
    """Take out `length` jobs from `position` on."""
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
    for position in range(source.size[machine]):
        job = source.job[machine, position]
        target.job[machine, position], target.setup[machine, position] = job, source.setup[machine, position]
        target.machine_of[job] = machine
    target.size[machine], target.work[machine] = source.size[machine], source.work[machine]
    retime(times, target, machine)


@inner
def copy_lines(times: Times, source: Lines, target: Lines) -> None:
    for machine in range(len(source.size)):
        copy_line(times, source, target, machine)


@inline
def position_of(lines: Lines, job: int) -> int:
    jobs, position = lines.job[lines.machine_of[job]], 0
    while jobs[position] != job:
        position += 1
    return position


@inline
def makespan(lines: Lines) -> int:
    latest = 0
    for machine in range(len(lines.end)):
        latest = max(latest, lines.end[machine])
    return latest


@kernel
def total_setup(lines: Lines) -> int:
    total = 0
    for machine in range(len(lines.size)):
        for position in range(lines.size[machine]):
            total += lines.setup[machine, position]
    return total
