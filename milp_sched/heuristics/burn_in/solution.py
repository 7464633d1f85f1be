"""The burn-in plan that a search's kernels change in place, with its cost kept up to date.

A *lane* is one line on one day. A change concerns at most two lanes, and goes in these steps:

1. `begin_change` saves the two lanes and the measures.
2. `remove` and `insert` move the jobs.
3. `evaluate` times those lanes again, and updates the measures of their days.
4. If the change is not wanted, `undo` takes it back.

A solution may break the capacities, and may leave out jobs that must be placed. The measures `OVERTIME` and
`MISSING` say by how much. `keep_if_best` remembers the best solution that does neither.

When planning again, each job of the old plan has a *home*, its old lane and level, which it costs to leave.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import NEVER
from milp_sched.run.jit import inline, inner, kernel

LEFT_OUT = -1
"""The lane of a job that is not placed."""
ALL_DAYS = -1
"""The row of `Solution.measures` and `Solution.made` that holds the sums over all days."""

# The columns of `Solution.measures`.
LATEST_FINISH = 0
"""The latest finish of a day's lines."""
TOTAL_FINISH = 1
"""The sum of their finishes."""
OVERTIME = 2
"""The ticks past the lines' capacities, plus those past the day's total capacity."""
IMBALANCE = 3
"""The day's imbalance."""
PENALTIES = 4
"""The penalties of the left-out jobs, and the costs of the jobs that are not at home."""
MISSING = 5
"""The number of left-out jobs that must be placed."""
DAY_MEASURES = 4
"""A single day has so many of those measures. The others are only in the row `ALL_DAYS`."""
MEASURES = 6

MOST_INSERTIONS = 64
"""The most calls of `insert` in one change."""


class UndoLog(NamedTuple):
    """What `undo` needs. The first five arrays have an entry for each of the change's two lanes."""

    lane: Ints
    """The lane, or `LEFT_OUT` where the change has fewer."""
    order: Ints
    size: Ints
    finish: Ints
    day_measures: Floats
    """The measures of the lane's day."""
    total_measures: Floats
    """The row `ALL_DAYS` of the measures."""
    insertions: Ints
    """For each call of `insert`, a row of the job, its former lane and its former level."""
    insertion_count: Ints
    """How many of those rows are in use, as an array of one number."""


class Best(NamedTuple):
    """The best valid solution so far. The last three arrays are by job."""

    cost: Floats
    """Its `cost`, as an array of one number. It is infinite until there is a valid solution."""
    lane: Ints
    position: Ints
    level: Ints


class Solution(NamedTuple):
    """A plan under change, and the best valid one that it has been."""

    order: Ints
    """By lane, its jobs in order. Only the first `size` entries of a row are in use."""
    size: Ints
    """By lane, its number of jobs."""
    finish: Ints
    """By lane, the end of its last job."""
    lane: Ints
    """By job, its lane or `LEFT_OUT`."""
    level: Ints
    """By job, its level."""
    home: Ints
    """By job, its lane in the old plan, or `LEFT_OUT` if it has none."""
    home_level: Ints
    """By job, its level in the old plan."""
    home_cost: float
    """The cost of each job that has a home and is not in that lane at that level."""
    made: Ints
    """By day and level, the quantity. The last row is `ALL_DAYS`."""
    measures: Floats
    """By day, its `LATEST_FINISH` and so on. The last row is `ALL_DAYS`."""
    log: UndoLog
    best: Best


def new_solution(
    data: BurnInArrays, level_count: int, home: Plan | None = None, home_cost: float = 0.0
) -> Solution:
    """Make a solution in which every job is left out.

    Args:
        data: The instance.
        level_count: The length of its ratio.
        home: The old plan, when planning again.
        home_cost: The cost of each job that leaves its lane or level in that plan.

    Returns:
        The solution, to be filled by `load` or by insertions.
    """
    jobs = len(data.quantity)
    lanes = len(data.line)
    days = len(data.total_capacity)
    # A lane has room for about twice the jobs that its capacity could hold, so that it can run over.
    shortest = np.where(data.ticks.processing > 0, data.ticks.processing, NEVER).min(axis=0)
    most_valid = int((np.cumsum(np.sort(shortest), dtype=float) <= data.capacity.max()).sum())
    width = min(jobs, 2 * most_valid + 2)
    homes = np.full(jobs, LEFT_OUT)
    for lane, members in enumerate(home.lanes if home else ()):
        homes[members] = lane
    measures = np.zeros((days + 1, MEASURES))
    required = np.isinf(data.penalty)
    measures[ALL_DAYS, PENALTIES] = data.penalty[~required].sum() + home_cost * (homes != LEFT_OUT).sum()
    measures[ALL_DAYS, MISSING] = required.sum()

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return Solution(
        order=zeros(lanes, width),
        size=zeros(lanes),
        finish=zeros(lanes),
        lane=np.full(jobs, LEFT_OUT),
        level=data.levels[:, 0].copy(),
        home=homes,
        home_level=np.array(home.levels) if home else zeros(jobs),
        home_cost=float(home_cost),
        made=zeros(days + 1, level_count),
        measures=measures,
        log=UndoLog(
            lane=zeros(2),
            order=zeros(2, width),
            size=zeros(2),
            finish=zeros(2),
            day_measures=np.zeros((2, DAY_MEASURES)),
            total_measures=np.zeros(MEASURES),
            insertions=zeros(MOST_INSERTIONS, 3),
            insertion_count=zeros(1),
        ),
        best=Best(cost=np.full(1, np.inf), lane=zeros(jobs), position=zeros(jobs), level=zeros(jobs)),
    )


def load(data: BurnInArrays, solution: Solution, plan: Plan) -> None:
    """Place the jobs of `plan` in a solution that has none yet."""
    entries = [(job, lane, plan.levels[job]) for lane, jobs in enumerate(plan.lanes) for job in jobs]
    _append_all(data, solution, np.array(entries, dtype=np.int64).reshape(-1, 3))


def publisher(solution: Solution, offer: Callable[[Plan], object]) -> Callable[[], None]:
    """Offer the best plan, if there is one, and return a function that offers each better one."""
    offered_cost = np.inf

    def publish() -> None:
        nonlocal offered_cost
        if solution.best.cost[0] < offered_cost:
            offered_cost = solution.best.cost[0]
            offer(_best_plan(solution))

    publish()
    return publish


def _best_plan(solution: Solution) -> Plan:
    lane_of = solution.best.lane.tolist()
    lanes: list[list[int]] = [[] for _ in solution.size]
    for job in np.argsort(solution.best.position, kind="stable").tolist():
        if lane_of[job] != LEFT_OUT:
            lanes[lane_of[job]].append(job)
    return Plan(lanes, solution.best.level.tolist())


@kernel
def _append_all(data: BurnInArrays, solution: Solution, entries: Ints) -> None:
    """Append the job of each row (job, lane, level) to its lane."""
    for index in range(len(entries)):
        lane = entries[index, 1]
        begin_change(data, solution, lane, lane)
        insert(data, solution, entries[index, 0], lane, solution.size[lane], entries[index, 2])
        evaluate(data, solution)
    keep_if_best(data, solution)


@inline
def setup_before(data: BurnInArrays, line: int, before: int, job: int) -> int:
    """Return the setup of `job` after the job `before`, which is negative if the job comes first."""
    ticks = data.ticks
    if before < 0:
        return ticks.first_setup[line, job]
    return ticks.setup[ticks.table[line], ticks.group[before], ticks.group[job]]


@inline
def release_in(data: BurnInArrays, lane: int, job: int) -> int:
    """Return the job's earliest start in a lane. It is 0 on the days after its release day."""
    return data.ticks.release[job] if data.release_day[job] == data.day[lane] else 0


@inline
def end_after(data: BurnInArrays, lane: int, before: int, free: int, job: int) -> int:
    """Return when `job` ends if it follows the job `before`, which ends at the time `free`."""
    line = data.line[lane]
    start = max(free + setup_before(data, line, before, job), release_in(data, lane, job))
    return start + data.ticks.processing[line, job]


@inline
def position_of(solution: Solution, job: int) -> int:
    """Return the position of a placed job in its lane."""
    position = 0
    while solution.order[solution.lane[job], position] != job:
        position += 1
    return position


@inline
def has_room(solution: Solution, lane: int, more_jobs: int) -> bool:
    """Return whether the lane's row of `order` can hold so many more jobs. Hours are not tested."""
    return lane == LEFT_OUT or solution.size[lane] + more_jobs <= solution.order.shape[1]


@inline
def begin_change(data: BurnInArrays, solution: Solution, first: int, second: int) -> None:
    """Begin a change to the lanes `first` and `second`. They may be the same, or `LEFT_OUT`."""
    log = solution.log
    log.insertion_count[0] = 0
    for measure in range(MEASURES):
        log.total_measures[measure] = solution.measures[ALL_DAYS, measure]
    log.lane[0] = first
    log.lane[1] = LEFT_OUT if second == first else second
    for side in range(2):
        lane = log.lane[side]
        if lane != LEFT_OUT:
            log.size[side] = solution.size[lane]
            log.finish[side] = solution.finish[lane]
            for position in range(solution.size[lane]):
                log.order[side, position] = solution.order[lane, position]
            for measure in range(DAY_MEASURES):
                log.day_measures[side, measure] = solution.measures[data.day[lane], measure]


@inline
def undo(data: BurnInArrays, solution: Solution) -> None:
    """Take back all that was done since `begin_change`."""
    log = solution.log
    for row in range(log.insertion_count[0] - 1, -1, -1):
        _assign(data, solution, log.insertions[row, 0], log.insertions[row, 1], log.insertions[row, 2])
    for measure in range(MEASURES):
        solution.measures[ALL_DAYS, measure] = log.total_measures[measure]
    for side in range(2):
        lane = log.lane[side]
        if lane != LEFT_OUT:
            solution.size[lane] = log.size[side]
            solution.finish[lane] = log.finish[side]
            for position in range(solution.size[lane]):
                solution.order[lane, position] = log.order[side, position]
            for measure in range(DAY_MEASURES):
                solution.measures[data.day[lane], measure] = log.day_measures[side, measure]


@inline
def remove(solution: Solution, lane: int, position: int) -> int:
    """Take a job out of a lane's order, and return it. It must be given to `insert` before `evaluate`."""
    job = solution.order[lane, position]
    solution.size[lane] -= 1
    for later in range(position, solution.size[lane]):
        solution.order[lane, later] = solution.order[lane, later + 1]
    return job


@inline
def insert(data: BurnInArrays, solution: Solution, job: int, lane: int, position: int, level: int) -> None:
    """Give a removed or left-out job a lane, a position and a level. The lane may be `LEFT_OUT`."""
    log = solution.log
    row = log.insertion_count[0]
    log.insertion_count[0] += 1
    log.insertions[row, 0] = job
    log.insertions[row, 1] = solution.lane[job]
    log.insertions[row, 2] = solution.level[job]
    _count_penalties(data, solution, job, -1.0)
    _assign(data, solution, job, lane, level)
    _count_penalties(data, solution, job, 1.0)
    if lane != LEFT_OUT:
        for later in range(solution.size[lane], position, -1):
            solution.order[lane, later] = solution.order[lane, later - 1]
        solution.order[lane, position] = job
        solution.size[lane] += 1


@inline
def _assign(data: BurnInArrays, solution: Solution, job: int, lane: int, level: int) -> None:
    """Set a job's lane and level, and move its quantity with it."""
    if solution.lane[job] != LEFT_OUT:
        solution.made[data.day[solution.lane[job]], solution.level[job]] -= data.quantity[job]
        solution.made[ALL_DAYS, solution.level[job]] -= data.quantity[job]
    if lane != LEFT_OUT:
        solution.made[data.day[lane], level] += data.quantity[job]
        solution.made[ALL_DAYS, level] += data.quantity[job]
    solution.lane[job] = lane
    solution.level[job] = level


@inline
def _count_penalties(data: BurnInArrays, solution: Solution, job: int, sign: float) -> None:
    """Add the job's part of `PENALTIES` and `MISSING`, or with the sign -1 take it off."""
    lane = solution.lane[job]
    home = solution.home[job]
    if home != LEFT_OUT and (lane != home or solution.level[job] != solution.home_level[job]):
        solution.measures[ALL_DAYS, PENALTIES] += sign * solution.home_cost
    if lane == LEFT_OUT and data.penalty[job] == np.inf:
        solution.measures[ALL_DAYS, MISSING] += sign
    elif lane == LEFT_OUT:
        solution.measures[ALL_DAYS, PENALTIES] += sign * data.penalty[job]


@inline
def evaluate(data: BurnInArrays, solution: Solution) -> None:
    """Bring the finishes and the measures up to date with the change."""
    for side in range(2):
        lane = solution.log.lane[side]
        if lane != LEFT_OUT:
            end = 0
            before = -1
            for position in range(solution.size[lane]):
                job = solution.order[lane, position]
                end = end_after(data, lane, before, end, job)
                before = job
            solution.finish[lane] = end
    evaluated_day = -1
    for side in range(2):
        lane = solution.log.lane[side]
        if lane != LEFT_OUT and data.day[lane] != evaluated_day:
            evaluated_day = data.day[lane]
            _evaluate_day(data, solution, evaluated_day)


@inline
def _evaluate_day(data: BurnInArrays, solution: Solution, day: int) -> None:
    latest = 0
    total = 0
    overtime = 0
    for lane in range(day * data.lines, (day + 1) * data.lines):
        finish = solution.finish[lane]
        latest = max(latest, finish)
        total += finish
        overtime += max(0, finish - data.capacity[lane])
    overtime += max(0, total - data.total_capacity[day])
    values = (float(latest), float(total), float(overtime), imbalance_of(data, solution, day))
    for measure in range(DAY_MEASURES):
        solution.measures[ALL_DAYS, measure] += values[measure] - solution.measures[day, measure]
        solution.measures[day, measure] = values[measure]


@inline
def imbalance_of(data: BurnInArrays, solution: Solution, day: int) -> float:
    """Return the imbalance of a day's quantities, or with `ALL_DAYS` that of all days' as one."""
    imbalance = 0.0
    for term in range(len(data.term_factor)):
        first = solution.made[day, data.term_levels[term, 0]]
        second = solution.made[day, data.term_levels[term, 1]]
        imbalance += abs(first - data.term_factor[term] * second)
    return imbalance


@inline
def cost(data: BurnInArrays, solution: Solution) -> float:
    """Return the objective, plus the costs of the jobs that are not at home."""
    total = solution.measures[ALL_DAYS]
    return data.tick_cost * total[LATEST_FINISH] + data.unit_cost * total[IMBALANCE] + total[PENALTIES]


@inline
def keep_if_best(data: BurnInArrays, solution: Solution) -> None:
    """Remember the solution if it is valid, and cheaper than the best by more than rounding noise."""
    is_valid = solution.measures[ALL_DAYS, OVERTIME] == 0 and solution.measures[ALL_DAYS, MISSING] == 0
    if is_valid and cost(data, solution) < solution.best.cost[0] * (1 - 1e-10) - 1e-12:
        solution.best.cost[0] = cost(data, solution)
        _copy_to_best(solution)


@inner
def _copy_to_best(solution: Solution) -> None:
    for job in range(len(solution.lane)):
        solution.best.lane[job] = solution.lane[job]
        solution.best.level[job] = solution.level[job]
    for lane in range(len(solution.size)):
        for position in range(solution.size[lane]):
            solution.best.position[solution.order[lane, position]] = position
