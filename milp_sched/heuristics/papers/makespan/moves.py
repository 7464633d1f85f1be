"""The random moves with which SGVNS and EVNS shake a makespan schedule.

    SHIFT       moves a job to another position on its machine
    SWITCH      exchanges two jobs of one machine
    TASK_MOVE   moves a job to any position on another machine
    SWAP        exchanges two jobs of different machines
    TWO_SHIFT   moves two jobs to other positions on their machine

The names are those of Abdullah et al. (2021, §III-D). Rego and Souza (2019, §4.2.1) use the first four. No
move puts a job on a machine where it may not run, which is one where its processing time is 0.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, insert, position_of, rebuild, remove
from milp_sched.heuristics.papers.makespan.params import MOVES
from milp_sched.heuristics.rng import Rng, below
from milp_sched.run.jit import inline, inner

SHIFT, SWITCH, TASK_MOVE, SWAP, TWO_SHIFT = range(5)


@inner
def random_move(times: Times, lines: Lines, rng: Rng, kind: int) -> None:
    """Make a move of the given kind with a random job. An impossible move is drawn again."""
    for _ in range(MOVES.most_draws):
        job = below(rng, len(lines.machine_of))
        if move_job(times, lines, rng, kind, job):
            return


@inner
def move_job(times: Times, lines: Lines, rng: Rng, kind: int, job: int) -> bool:
    """Make a move of the given kind with `job` and a random place. Return whether it was possible."""
    machine = int(np.int64(lines.machine_of[job]))
    position = position_of(lines, job)
    count = lines.size[machine]
    between_machines = kind in (TASK_MOVE, SWAP)
    if (len(lines.size) if between_machines else count) < 2:
        return False
    if between_machines:
        other = _another(rng, len(lines.size), machine)
        places = lines.size[other] + (1 if kind == TASK_MOVE else 0)
        place = below(rng, places)
        if not (places and times.processing[other, job]):
            return False
        if kind == SWAP and not times.processing[machine, lines.job[other, place]]:
            return False
    else:
        other = machine
        place = _another(rng, count, position)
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
    """Draw a whole number below `count` that is not `taken`."""
    drawn = below(rng, count - 1)
    return drawn + 1 if drawn >= taken else drawn


@inner
def relocate(times: Times, lines: Lines, machine: int, position: int, other: int, place: int) -> None:
    """Take out the job at `position` on `machine`, and insert it at `place` on `other`."""
    job = int(np.int64(lines.job[machine, position]))
    remove(times, lines, machine, position, int(np.int64(1)))
    insert(times, lines, other, place, job)


@inner
def exchange(times: Times, lines: Lines, machine: int, position: int, other: int, place: int) -> None:
    """Exchange the job at `position` on `machine` with the one at `place` on `other`."""
    jobs = lines.job
    jobs[machine, position], jobs[other, place] = jobs[other, place], jobs[machine, position]
    rebuild(times, lines, machine)
    if other != machine:
        rebuild(times, lines, other)
