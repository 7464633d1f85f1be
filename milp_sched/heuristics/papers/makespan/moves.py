"""The random moves of the SGVNS paper (§4.2.1) and the EVNS paper (§III-D)."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, insert, position_of, rebuild, remove
from milp_sched.heuristics.rng import Rng, below
from milp_sched.run.jit import inline, inner

SHIFT, SWITCH, TASK_MOVE, SWAP, TWO_SHIFT = range(5)
"""Move a job or exchange two within a machine; the same between machines; move two within one."""
MOST_DRAWS = 20


@inner
def random_move(times: Times, lines: Lines, rng: Rng, kind: int) -> None:
    """Move a random job. An impossible move is drawn again, at most `MOST_DRAWS` times."""
    for _ in range(MOST_DRAWS):
        job = below(rng, len(lines.machine_of))
        if move_job(times, lines, rng, kind, job):
            return


@inner
def move_job(times: Times, lines: Lines, rng: Rng, kind: int, job: int) -> bool:
    """Move `job` to a random other place. Returns whether the move drawn was possible."""
    machine, position = int(np.int64(lines.machine_of[job])), position_of(lines, job)
    count, between = lines.size[machine], kind in (TASK_MOVE, SWAP)
    if (len(lines.size) if between else count) < 2:
        return False
    if between:
        other = _another(rng, len(lines.size), machine)
        places = lines.size[other] + (kind == TASK_MOVE)
        place = below(rng, places)
        if not (places and times.processing[other, job]):
            return False
        if kind == SWAP and not times.processing[machine, lines.job[other, place]]:
            return False
    else:
        other, place = machine, _another(rng, count, position)
    if kind in (SWITCH, SWAP):
        exchange(times, lines, machine, position, other, place)
    else:
        relocate(times, lines, machine, position, other, place)
    if kind == TWO_SHIFT:
        second = _another(rng, count, place)
        relocate(times, lines, machine, second, machine, _another(rng, count, second))
    return True


@inline
def _another(rng: Rng, count: int, taken: int) -> int:
    """A whole number below `count` that is not `taken`."""
    drawn = below(rng, count - 1)
    return drawn + (drawn >= taken)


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
    if other != machine:
        rebuild(times, lines, other)
