"""Placing left-out jobs: the burn-in paper's first schedule (§4.1), and its step after a gain (§4.2.3)."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.burn_in.board import (
    EXCESS,
    OUT,
    Board,
    begin,
    cost,
    evaluate,
    has_room,
    keep_if_best,
    put,
    undo,
)
from milp_sched.heuristics.papers.burn_in.neighbourhoods import end_change
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inner, kernel


def start_order(data: BurnInArrays) -> Ints:
    """The jobs by falling release, number of lines and total processing time (§4.1); required ones first."""
    times = data.ticks.processing
    keys = (times.sum(axis=0), (times > 0).sum(axis=0), data.ticks.release, data.release_day)
    return np.lexsort([*(-key for key in keys), np.isfinite(data.penalty)])


@kernel
def insert_left_out(data: BurnInArrays, board: Board, jobs: Ints, starting: bool | np.bool_) -> None:
    """Add each left-out job to the end of the line that is free first, on the first day that has room.

    After the start the lane is then grouped by family, and a job stays out if its penalty is cheaper.
    """
    for job in jobs:
        day = 0
        while board.lane[job] == OUT and day < len(data.total_capacity):
            best = OUT
            limit = np.inf if starting or data.penalty[job] == np.inf else cost(data, board)
            for lane in range(day * data.lines, (day + 1) * data.lines):
                sooner = best == OUT or board.finish[lane] < board.finish[best]
                if sooner and data.fits[job, lane] and has_room(board, lane, 1):
                    _append(data, board, job, lane, not starting)
                    if board.figures[-1, EXCESS] == 0 and cost(data, board) < limit:
                        best = lane
                    undo(data, board)
            if best != OUT:
                _append(data, board, job, best, not starting)
            day += 1
    keep_if_best(data, board)


@inner
def _append(data: BurnInArrays, board: Board, job: int, lane: int, grouped: bool) -> None:
    begin(data, board, lane, lane)
    put(data, board, job, lane, board.size[lane], board.level[job])
    if grouped:
        end_change(data, board)
    else:
        evaluate(data, board)
