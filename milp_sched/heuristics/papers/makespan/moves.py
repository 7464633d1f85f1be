"""The random moves of the SGVNS and EVNS papers."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, insert, position_of, rebuild, remove
from milp_sched.heuristics.rng import Rng, below
from milp_sched.run.jit import inline, inner

SHIFT, SWITCH, TASK_MOVE, SWAP, TWO_SHIFT = range(5)
"""Move a job or exchange two within a machine; the same between machines; move two within one."""


@inner
def random_move(times: Times, lines: Lines, rng: Rng, kind: int, machine: int) -> int:
    """Make a move from a machine that has jobs. Returns the other machine changed, or the same one."""
    count, position = lines.size[machine], below(rng, lines.size[machine])
    job = np.int64(lines.job[machine, position])
    if kind == TASK_MOVE:
        other = below(rng, len(lines.size))
        if not times.processing[other, job]:
            return machine
        relocate(times, lines, machine, position, other, below(rng, lines.size[other] + (other != machine)))
        return other
    if kind == SWAP:
        partner = below(rng, len(lines.machine_of))
        other = int(np.int64(lines.machine_of[partner]))
        if not (times.processing[other, job] and times.processing[machine, partner]):
            return machine
        exchange(times, lines, machine, position, other, position_of(lines, partner))
        return other
    if kind == SWITCH:
        exchange(times, lines, machine, position, machine, below(rng, count))
        return machine
    relocate(times, lines, machine, position, machine, below(rng, count))
    if kind == TWO_SHIFT:
        relocate(times, lines, machine, below(rng, count), machine, below(rng, count))
    return machine


@inner
def relocate(times: Times, lines: Lines, machine: int, position: int, other: int, place: int) -> None:
    job = int(np.int64(lines.job[machine, position]))
    remove(times, lines, machine, position, int(np.int64(1)))
    insert(times, lines, other, place, job)


@inner
def exchange(times: Times, lines: Lines, machine: int, position: int, other: int, place: int) -> None:
    jobs = lines.job
    jobs[machine, position], jobs[other, place] = jobs[other, place], jobs[machine, position]
    rebuild(times, lines, machine)
    rebuild(times, lines, other)


@inline
def busy_machine(lines: Lines, rng: Rng) -> int:
    """The machine of a random job."""
    return int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))


@inline
def last_machine(lines: Lines) -> int:
    """The first of the machines that end last."""
    last = 0
    for machine in range(len(lines.end)):
        last = machine if lines.end[machine] > lines.end[last] else last
    return last


@inner
def is_better(lines: Lines, than: Lines) -> bool:
    """Whether the makespan is less, or the same but reached by fewer machines."""
    latest, other, surplus = lines.end[last_machine(lines)], than.end[last_machine(than)], 0
    for machine in range(len(lines.end)):
        surplus += int(lines.end[machine] == latest) - int(than.end[machine] == latest)
    return latest < other or (latest == other and surplus < 0)
