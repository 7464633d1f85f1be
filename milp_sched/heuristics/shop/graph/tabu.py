"""Tabu search for the makespan of a job shop or a flexible job shop, with setups and least lags.

Only a change on a critical path can shorten the makespan. Each iteration draws one such path, splits it into
*blocks* of jobs that follow each other on one machine, and looks at these moves:

- Within a block, a job goes to the block's front or back, or the first or last job goes inside. This is the
  neighbourhood N7 of Zhang, Li, Guan and Rao (2007). With setups, jobs also go a few places inside the block.
- A critical job goes to another machine, to any place between the jobs that must stay before and after it
  (Mastrolilli and Gambardella, 2000).

A move is judged by an estimate: the longest path through the jobs that it shifts, with the old ends and tails
of all others (Balas and Vazacopoulos, 1998). The best move is made even if it is a worsening. It is then
*tabu* for some iterations to restore an arc that it reversed, or to return the job to its old machine, unless
that promises a new best schedule. The search ends when it has not found one for a while; `evolution.py` gives
it its next start.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.rng import Rng, below
from milp_sched.heuristics.shop.graph.paths import LongestPaths, may_follow, may_precede, move, update
from milp_sched.heuristics.shop.graph.selection import Graph, Selection, first_slot_above, job_in
from milp_sched.heuristics.shop.plant import Plant, setup_of
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel

MEMORY_SIZE = 2**15
"""The entries of the hash table of tabu arcs. A rare collision only makes one more move tabu."""
LAST_RESORT = 1e300
"""The score of every tabu move, so that a random one is made if there is no other."""


class TabuParams(NamedTuple):
    """Steers one tabu search."""

    has_setups: bool
    patience: int
    """The search ends after so many iterations without a new best schedule."""
    arc_tenure: int
    """A reversed arc is tabu for between this and twice as many iterations."""
    machine_tenure: int
    """The same for a job's return to its old machine."""
    work_weight: float = 0.3
    """What a tick of added processing time counts in a move's estimate. Less work leaves more room."""
    longest_block: int = 24
    """In a longer block, only a sample of the moves is looked at, since each takes time in its length."""
    reach_with_setups: int = 3
    """With setups, how many places a job may go inside its block."""


class Search(NamedTuple):
    """The state of one tabu search. Single numbers are arrays of one, so that the kernel can change them."""

    tabu_until: Ints
    """By hash of an arc, or of a job and a machine, the iteration from which it is allowed again."""
    best_makespan: Ints
    best_iteration: Ints
    best_start: Ints
    """By job, as is `best_machine`."""
    best_machine: Ints
    path: Ints
    """Scratch space, as are the rest."""
    shifts: Ints
    choice: Ints
    """The best move so far: its job, machine and slot, and how many moves were as good."""
    choice_score: Floats


def make_search(jobs: int, params: TabuParams) -> Search:
    """Make the state of a search on so many jobs."""
    return Search(
        tabu_until=np.zeros(MEMORY_SIZE, dtype=np.int64),
        best_makespan=np.zeros(1, dtype=np.int64),
        best_iteration=np.zeros(1, dtype=np.int64),
        best_start=np.zeros(jobs, dtype=np.int64),
        best_machine=np.zeros(jobs, dtype=np.int64),
        path=np.zeros(jobs, dtype=np.int64),
        shifts=np.zeros(((4 + 2 * params.reach_with_setups) * jobs, 2), dtype=np.int64),
        choice=np.zeros(4, dtype=np.int64),
        choice_score=np.zeros(1),
    )


@kernel
def tabu_search(
    plant: Plant,
    graph: Graph,
    params: TabuParams,
    selection: Selection,
    paths: LongestPaths,
    search: Search,
    rng: Rng,
    first: int,
    last: int,
) -> int:
    """Iterate from `first` to before `last`, or until patience ends. Return the next iteration."""
    changed = 0, len(selection.order) - 1
    for iteration in range(first, last):
        makespan = update(plant, graph, selection, paths, changed[0], changed[1])
        if makespan < search.best_makespan[0]:
            search.best_makespan[0] = makespan
            search.best_iteration[0] = iteration
            for job in range(len(search.best_start)):
                search.best_start[job] = paths.end[job] - selection.length[job]
                search.best_machine[job] = selection.machine[job]
        if iteration - search.best_iteration[0] >= params.patience:
            return iteration + 1

        length = _draw_critical_path(plant, graph, selection, paths, search, rng, makespan)
        search.choice_score[0] = np.inf
        for shift in range(_list_shifts(params, selection, paths, search, rng, length)):
            source = search.shifts[shift, 0]
            target = search.shifts[shift, 1]
            _judge_shift(plant, graph, params, selection, paths, search, rng, iteration, source, target)
        for job in search.path[:length]:
            for machine in plant.option[plant.first_option[job] : plant.first_option[job + 1]]:
                if machine != selection.machine[job]:
                    _judge_transfer(
                        plant, graph, params, selection, paths, search, rng, iteration, job, machine
                    )

        changed = len(selection.order), -1
        if search.choice_score[0] < np.inf:
            _make_tabu(params, selection, search, rng, iteration)
            changed = move(
                plant, graph, selection, paths, search.choice[0], search.choice[1], search.choice[2]
            )
    return last


@inline
def _draw_critical_path(
    plant: Plant,
    graph: Graph,
    selection: Selection,
    paths: LongestPaths,
    search: Search,
    rng: Rng,
    makespan: int,
) -> int:
    """Write a random critical path into `search.path`, last job first, and return its length."""
    job = -1
    ties = 0
    for machine in range(len(selection.stop_slot)):
        last = job_in(graph, selection, machine, selection.stop_slot[machine] - 1)
        if last >= 0 and paths.end[last] == makespan:
            ties += 1
            job = last if below(rng, ties) == 0 else job
    length = 0
    while job >= 0:
        search.path[length] = job
        length += 1
        start = paths.end[job] - selection.length[job]
        before = selection.before[job]
        ties = 1 if before >= 0 and paths.end[before] + selection.setup[job] == start else 0
        cause = before if ties else -1
        if paths.ready[job] == start:
            for entry in range(graph.leaders.first[job], graph.leaders.first[job + 1]):
                leader = graph.leaders.other_end[entry]
                if paths.end[leader] + graph.leaders.lag[entry] == start:
                    ties += 1
                    cause = leader if below(rng, ties) == 0 else cause
        job = cause
    return length


@inline
def _list_shifts(
    params: TabuParams, selection: Selection, paths: LongestPaths, search: Search, rng: Rng, length: int
) -> int:
    """List the moves within blocks, each as a job's slot and its new one. Return how many they are."""
    count = 0
    at = 0
    while at < length:
        # Without setups, nothing is gained at the back of the last block, or at the front of one at time 0.
        tries_back = at > 0 or params.has_setups
        back = selection.slot[search.path[at]]
        while at + 1 < length and selection.before[search.path[at]] == search.path[at + 1]:
            at += 1
        first_job = search.path[at]
        front = selection.slot[first_job]
        tries_front = paths.end[first_job] > selection.length[first_job] or params.has_setups
        at += 1
        for slot in range(front, back + 1):
            if back - front > params.longest_block and below(rng, back - front) >= params.longest_block // 2:
                continue
            if tries_back and slot < back:
                count = _add_shift(search, count, slot, back)
            if tries_back and front < slot < back - 1:
                count = _add_shift(search, count, back, slot)
            if tries_front and slot > front and not (tries_back and back == front + 1):
                count = _add_shift(search, count, slot, front)
            if tries_front and front + 1 < slot and not (tries_back and slot == back):
                count = _add_shift(search, count, front, slot)
            for distance in range(1, params.reach_with_setups + 1 if params.has_setups else 0):
                if front < slot and slot + distance < back:
                    count = _add_shift(search, count, slot, slot + distance)
                    if distance > 1:
                        count = _add_shift(search, count, slot + distance, slot)
    return count


@inline
def _add_shift(search: Search, count: int, source: int, target: int) -> int:
    search.shifts[count, 0] = source
    search.shifts[count, 1] = target
    return count + 1


@inline
def _judge_shift(
    plant: Plant,
    graph: Graph,
    params: TabuParams,
    selection: Selection,
    paths: LongestPaths,
    search: Search,
    rng: Rng,
    iteration: int,
    source: int,
    target: int,
) -> None:
    """Estimate the move of the job in the slot `source` to the slot `target` of the same machine."""
    job = selection.sequence[source]
    machine = selection.machine[job]
    is_forward = target > source
    passed = selection.sequence[target]
    if not (
        may_follow(graph, selection, paths, job, passed)
        if is_forward
        else may_precede(graph, selection, paths, job, passed)
    ):
        return

    # Time the shifted jobs in their new order. A path may leave each of them by a fixed arc.
    low = min(source, target)
    high = max(source, target)
    before = selection.before[selection.sequence[low]]
    end = paths.end[before]
    estimate = 0
    for slot in range(low, high + 1):
        other = job if slot == target else selection.sequence[slot + (1 if is_forward else -1)]
        if params.has_setups:
            end += setup_of(plant, machine, before, other)
        end = max(end, paths.ready[other]) + selection.length[other]
        estimate = max(estimate, end + paths.route_tail[other])
        if estimate > search.choice_score[0]:
            return
        before = other
    after = selection.after[selection.sequence[high]]
    if after >= 0:
        estimate = max(estimate, end + setup_of(plant, machine, before, after) + paths.tail[after])
    if estimate > search.choice_score[0]:
        return

    is_tabu = False
    for slot in range(low, high + 1):
        other = selection.sequence[slot]
        new_arc = _key(other, job) if is_forward else _key(job, other)
        is_tabu = is_tabu or (other != job and search.tabu_until[new_arc] > iteration)
    _consider(search, rng, estimate, 0.0, is_tabu, job, machine, target)


@inline
def _judge_transfer(
    plant: Plant,
    graph: Graph,
    params: TabuParams,
    selection: Selection,
    paths: LongestPaths,
    search: Search,
    rng: Rng,
    iteration: int,
    job: int,
    machine: int,
) -> None:
    """Estimate the moves of a job to another machine."""
    length = plant.processing[machine, job]
    ready = paths.ready[job]
    route_tail = paths.route_tail[job]
    added_work = params.work_weight * (length - selection.length[job])
    least = ready + length + route_tail
    if selection.after[job] >= 0:  # the path that closes the gap on its old machine
        before = selection.before[job]
        after = selection.after[job]
        least = max(
            least,
            paths.end[before] + setup_of(plant, selection.machine[job], before, after) + paths.tail[after],
        )
    if least + added_work > search.choice_score[0]:
        return
    is_tabu = search.tabu_until[_key(job, -1 - machine)] > iteration

    # Jobs that end by the time it is ready stay before it, and those with no longer a tail stay after it.
    for slot in range(
        first_slot_above(graph, selection, machine, paths.end, ready), selection.stop_slot[machine] + 1
    ):
        before = job_in(graph, selection, machine, slot - 1)
        after = job_in(graph, selection, machine, slot)
        end = (
            max(
                ready, paths.end[before] + (setup_of(plant, machine, before, job) if params.has_setups else 0)
            )
            + length
        )
        tail = paths.tail[after] + (
            setup_of(plant, machine, job, after) if params.has_setups and after >= 0 else 0
        )
        estimate = max(least, end + max(route_tail, tail))
        if estimate + added_work <= search.choice_score[0]:
            if before >= 0 and not may_follow(graph, selection, paths, job, before):
                return
            if after < 0 or may_precede(graph, selection, paths, job, after):
                _consider(search, rng, estimate, added_work, is_tabu, job, machine, slot)
        if tail <= route_tail:
            return


@inline
def _consider(
    search: Search,
    rng: Rng,
    estimate: int,
    added_work: float,
    is_tabu: bool,
    job: int,
    machine: int,
    slot: int,
) -> None:
    """Choose a move if it is the best so far, and among equals at random. A tabu one is a last resort."""
    score = estimate + added_work
    if is_tabu and estimate >= search.best_makespan[0]:
        score = LAST_RESORT
    if score > search.choice_score[0]:
        return
    search.choice[3] = search.choice[3] + 1 if score == search.choice_score[0] else 1
    search.choice_score[0] = score
    if below(rng, search.choice[3]) == 0:
        search.choice[0] = job
        search.choice[1] = machine
        search.choice[2] = slot


@inline
def _make_tabu(params: TabuParams, selection: Selection, search: Search, rng: Rng, iteration: int) -> None:
    """Forbid, for a while, what would undo the chosen move."""
    job = search.choice[0]
    home = selection.machine[job]
    if search.choice[1] != home:
        tenure = params.machine_tenure + below(rng, params.machine_tenure + 1)
        search.tabu_until[_key(job, -1 - home)] = iteration + 1 + tenure
        return
    until = iteration + 1 + params.arc_tenure + below(rng, params.arc_tenure + 1)
    source = selection.slot[job]
    target = search.choice[2]
    for slot in range(min(source, target), max(source, target) + 1):
        other = selection.sequence[slot]
        search.tabu_until[_key(job, other) if target > source else _key(other, job)] = until


@inline
def _key(job: int, other: int) -> int:
    """Return the entry of the arc from `job` to `other`. A negative `other` stands for a machine."""
    return (job * 12_289 + other) & (MEMORY_SIZE - 1)
