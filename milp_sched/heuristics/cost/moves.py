"""The random choices that make up a shift or an ejection chain in the cost problem's annealing.

A *shift* moves a job to another position on its machine. An *ejection chain* (Glover, 1996) moves a job to
another machine, where it may push out a second job, which moves on in the same way. The chain ends when a
job pushes out none, or goes to the machine that the first one left. So a chain of one job is an insertion,
a chain of two that closes is a swap, and a longer one that closes is a cyclic exchange.

A uniformly random move would nearly always make some job very late, and be refused. So a job mostly goes to
one of its fastest machines, and to about the time at which the chain's first job runs now.

A move is only drawn here, as edits in `State.edits`. `annealing.py` evaluates it.
"""

from __future__ import annotations

from typing import NamedTuple

from milp_sched.heuristics.cost.queues import UNUSED, Edit
from milp_sched.heuristics.cost.state import Choices, State, read_edit, write_edit
from milp_sched.heuristics.positions import position_at
from milp_sched.heuristics.rng import Rng, below, heavy_tailed, uniform
from milp_sched.run.jit import inline


class MoveParams(NamedTuple):
    """How far a move reaches."""

    eject_share: float = 0.7
    """The probability that a job of a chain pushes out another, where it can."""
    distance_scale: float = 0.6
    """The `scale` of the `heavy_tailed` number of positions by which a job misses the one that it aims at."""
    distance_offset: float = 0.004
    """The `offset` of the same draw."""


MOVES = MoveParams()


@inline
def draw_position_near(rng: Rng, position: int, last: int) -> int:
    """Draw a position from 0 to `last`: mostly the given one or a neighbour, and now and then a far one."""
    distance = heavy_tailed(rng, MOVES.distance_scale, MOVES.distance_offset)
    drawn = position + (distance if below(rng, 2) else -distance)
    return drawn if 0 <= drawn <= last else min(position, last)


@inline
def draw_other_machine(choices: Choices, rng: Rng, job: int, current: int) -> int:
    """Draw a machine that may run `job`. It is `current` only if there is no other.

    The rank is drawn by the cube of a uniform number, so the fastest eighth of the machines get half of all.
    """
    others = choices.allowed[job] - 1
    rank = int(others * uniform(rng) ** 3)
    machine = choices.machines[job, rank]
    return choices.machines[job, rank + 1] if machine == current and others else machine


@inline
def draw_shift(state: State, job: int) -> int:
    """Draw a shift of `job`. Return its number of edits, which is 1, or 0 if the job would not move."""
    machine = state.queues.machine_of[job]
    position = state.queues.position_of[job]
    # Aim at the place behind the next job, or at the place before the previous one.
    aim = position + 2 if below(state.rng, 2) else max(position - 1, 0)
    insert_at = draw_position_near(state.rng, aim, state.queues.size[machine])
    write_edit(state.edits, 0, Edit(machine, position, job, insert_at))
    return 0 if position <= insert_at <= position + 1 else 1


@inline
def draw_chain(choices: Choices, state: State, job: int) -> int:
    """Draw an ejection chain that begins with `job`, and return its number of edits.

    Each edit is on a machine of its own, so that their changes in cost add up. A chain that comes to a
    machine twice, other than to close at its first, is dropped, and the number is then 0.
    """
    queues = state.queues
    rng = state.rng
    edits = state.edits
    longest = len(edits) - 1
    home = queues.machine_of[job]
    vacated = queues.position_of[job]
    time = (queues.free[home, vacated] + queues.free[home, vacated + 1]) // 2
    write_edit(edits, 0, Edit(home, vacated, UNUSED, UNUSED))
    for count in range(1, longest + 1):
        machine = draw_other_machine(choices, rng, job, queues.machine_of[job])
        if count > 1 and machine == home:
            insert_at = draw_position_near(rng, vacated + below(rng, 2), queues.size[home])
            write_edit(edits, 0, Edit(home, vacated, job, insert_at))
            return count
        for row in range(count):
            if read_edit(edits, row).machine == machine:
                return 0
        size = queues.size[machine]
        position = position_at(queues.free[machine], size, time)
        insert_at = draw_position_near(rng, position + below(rng, 2), size)
        if count == longest or size == 0 or uniform(rng) >= MOVES.eject_share:
            write_edit(edits, count, Edit(machine, UNUSED, job, insert_at))
            return count + 1
        remove_at = draw_position_near(rng, position, size - 1)
        write_edit(edits, count, Edit(machine, remove_at, job, insert_at))
        job = queues.job[machine, remove_at]
    return 0
