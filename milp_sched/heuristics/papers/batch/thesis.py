"""What runs around each of the thesis's six heuristics: threads, the clock, the archive and NSTB.

Each thread creates a population of its own, and evolves it. All its schedules are sequences of batches whose
jobs start together, and the best go into an archive. NSTB (`nstb.py`) then staggers the starts within those
batches, in the last part of the time. The result has the threads' archives merged.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish
from milp_sched.heuristics.batch.schedules import INVALID
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.batch.batches import new_workspace
from milp_sched.heuristics.papers.batch.nstb import stagger
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.batch.tables import Tables, to_tables
from milp_sched.run import Run


class Heuristic(NamedTuple):
    """One thread's copy of a heuristic."""

    advance: Callable[..., None]
    """The kernel, called as `advance(tables, work, state, first, last, creating)`. It makes the iterations
    from `first` to before `last`. With `creating`, each of them instead creates one individual. One kernel
    does both, since two would each compile all that they call."""
    state: Any
    """The kernel's settings and population."""
    individuals: int
    """How many individuals are created before the first iteration."""


def run_heuristic(run: Run, make: Callable[[Run, Tables], Heuristic]) -> None:
    """Run a heuristic and then NSTB, on every thread.

    Args:
        run: Gives the instance, the budget and the method's parameters. It takes the schedules that are
            found, and `stats["archive"]`.
        make: Makes one thread's copy of the heuristic.
    """
    has_warm_start = run.best is not None
    archives = [new_archive(run, keeps_ties=True) for _ in range(run.threads)]
    if not has_warm_start:
        # The single job that stands in for a schedule must not steer the search.
        for archive in archives:
            archive.profit[:] = INVALID
    if run.best is not None:
        run.on_every_thread(lambda thread: _run_on_thread(run, make, archives[thread], thread))
    publish(run, *archives)


def _run_on_thread(run: Run, make: Callable[[Run, Tables], Heuristic], archive: Archive, thread: int) -> None:
    tables = to_tables(run.instance)
    rng = make_rng(run.seed, thread)
    least_makespan = math.ceil(round(run.params.get("min_length", 0) * tables.periods, 6))
    work = new_workspace(tables, archive, rng, run.params.get("samples", 1), least_makespan)
    heuristic = make(run, tables)
    advance = partial(heuristic.advance, tables, work, heuristic.state)
    with_nstb = run.params["nstb"] and not tables.one_at_a_time
    phase = run
    if with_nstb and run.iterations is None:
        phase = run.phase((1 - run.params["nstb_share"]) * run.remaining)
    for individual in range(heuristic.individuals):
        if not phase.done:
            advance(individual, individual + 1, True)
    offer_best(run, archive)
    drive(phase, lambda first, last, *_: advance(first, last, False), partial(offer_best, run, archive))
    if with_nstb:
        stagger(run, archive, rng)
