"""Places left-out jobs for `pbsa`: in the burn-in paper's first schedule (§4.1), and after a gain (§4.2.3).

Both are list scheduling. The jobs are sorted once, by `start_order`. Each left-out job in turn goes to the
end of the line that is free first, on the first day on which it keeps the capacities.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.burn_in.solution import (
    ALL_DAYS,
    LEFT_OUT,
    OVERTIME,
    Solution,
    begin_change,
    cost,
    evaluate,
    has_room,
    insert,
    keep_if_best,
    undo,
)
from milp_sched.heuristics.papers.burn_in.neighbourhoods import end_change
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inner, kernel


def start_order(data: BurnInArrays) -> Ints:
    """Return the jobs by falling release, number of lines and total time (§4.1), with required ones first."""
    times = data.ticks.processing
    keys = (times.sum(axis=0), (times > 0).sum(axis=0), data.ticks.release, data.release_day)
    return np.lexsort([*(-key for key in keys), np.isfinite(data.penalty)])


@kernel
def insert_left_out(data: BurnInArrays, solution: Solution, jobs: Ints, starting: bool | np.bool_) -> None:
    """Append each left-out job to the line that is free first, on the first day that has room.

    Args:
        data: The instance.
        solution: The solution to add to.
        jobs: All jobs, in the order in which they are tried.
        starting: Whether this is the first schedule. If not, a lane that gets a job is grouped by family, and
            a job stays out if its penalty is cheaper.
    """
    for job in jobs:
        day = 0
        while solution.lane[job] == LEFT_OUT and day < len(data.total_capacity):
            best = LEFT_OUT
            limit = np.inf if starting or data.penalty[job] == np.inf else cost(data, solution)
            for lane in range(day * data.lines, (day + 1) * data.lines):
                sooner = best == LEFT_OUT or solution.finish[lane] < solution.finish[best]
                if sooner and data.fits[job, lane] and has_room(solution, lane, 1):
                    _append(data, solution, job, lane, not starting)
                    if solution.measures[ALL_DAYS, OVERTIME] == 0 and cost(data, solution) < limit:
                        best = lane
                    undo(data, solution)
            if best != LEFT_OUT:
                _append(data, solution, job, best, not starting)
            day += 1
    keep_if_best(data, solution)


@inner
def _append(data: BurnInArrays, solution: Solution, job: int, lane: int, grouped: bool) -> None:
    """Append a job to a lane as one evaluated change, which also groups the lane by family if `grouped`."""
    begin_change(data, solution, lane, lane)
    insert(data, solution, job, lane, solution.size[lane], solution.level[job])
    if grouped:
        end_change(data, solution)
    else:
        evaluate(data, solution)
