"""The arrays that one thread needs to anneal the machines' sequences. Kernels allocate none themselves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.best import Best, keep_if_better, make_best
from milp_sched.heuristics.cost.params import SearchParams
from milp_sched.heuristics.cost.queues import UNUSED, Edit, Queues, make_queues
from milp_sched.heuristics.rng import Rng
from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner


class Choices(NamedTuple):
    """The machines that each job can choose from."""

    machines: Ints
    """By job and rank, the machines from its fastest to its slowest, and then those that may not run it."""
    allowed: Ints
    """By job, how many machines may run it."""


def make_choices(data: CostArrays) -> Choices:
    """Rank the machines for each job. Ties are broken at random, so that identical machines all get jobs."""
    processing = data.processing
    tie_breaker = np.random.default_rng(0).random(processing.shape)
    ranked = np.lexsort((tie_breaker, processing, processing == 0), axis=0)
    return Choices(machines=np.ascontiguousarray(ranked.T), allowed=np.count_nonzero(processing, axis=0))


class State(NamedTuple):
    """The present and the best schedule, and the working space of the moves."""

    queues: Queues
    """The present schedule."""
    cost: Floats
    """Its cost, as an array of one number."""
    best: Best
    edits: Ints
    """The move under trial, with the fields of one `Edit` in each row. The longest chain fills all rows."""
    removed: Ints
    """The jobs that a rebuild has taken out. Its length is the most that a rebuild takes."""
    jobs_before: Ints
    """By machine, its sequence from before the rebuild, which may have to be undone."""
    size_before: Ints
    """By machine, the length of that sequence, or `UNUSED` if the rebuild has not touched it."""
    rng: Rng


def make_state(data: CostArrays, params: SearchParams, rng: Rng) -> State:
    """Return a state with no schedule yet, and with room for the largest moves that `params` allows."""
    machines, jobs = data.processing.shape
    return State(
        queues=make_queues(data),
        cost=np.zeros(1),
        best=make_best(jobs),
        edits=np.zeros((params.longest_chain + 1, len(Edit._fields)), dtype=np.int64),
        removed=np.zeros(params.most_removed, dtype=np.int64),
        jobs_before=np.zeros_like(data.processing),
        size_before=np.full(machines, UNUSED),
        rng=rng,
    )


@inline
def read_edit(edits: Ints, row: int) -> Edit:
    """Return the edit in a row of `State.edits`."""
    return Edit(edits[row, 0], edits[row, 1], edits[row, 2], edits[row, 3])


@inline
def write_edit(edits: Ints, row: int, edit: Edit) -> None:
    """Put an edit into a row of `State.edits`."""
    edits[row, 0], edits[row, 1], edits[row, 2], edits[row, 3] = edit


@inner
def save_if_best(state: State) -> None:
    """Copy the present schedule into `state.best` if it is cheaper."""
    keep_if_better(state.best, state.cost[0], state.queues.machine_of, state.queues.position_of)
