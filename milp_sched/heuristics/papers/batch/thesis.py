"""What runs around each of the thesis's six heuristics: threads, the clock, the archive and NSTB."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish
from milp_sched.heuristics.batch.board import INVALID
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.batch.batches import new_kit
from milp_sched.heuristics.papers.batch.nstb import stagger
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.batch.tables import Tables
from milp_sched.run import Run
from milp_sched.solvers.batch.quick import tables_of


class Heuristic(NamedTuple):
    """`advance(tables, kit, state, first, last)` makes iterations. Iteration -1 - i creates individual i."""

    advance: Callable[..., None]
    state: Any
    individuals: int


def conduct(run: Run, create: Callable[[Run, Tables], Heuristic]) -> None:
    warm = run.best is not None
    archives = [new_archive(run, ties=True) for _ in range(run.threads)]
    for archive in () if warm else archives:
        archive.profit[:] = INVALID  # the single job that stands in for a schedule must not steer the search
    if run.best is not None:
        run.on_every_thread(lambda stream: _evolve(run, create, archives[stream], stream))
    publish(run, *archives)


def _evolve(run: Run, create: Callable[[Run, Tables], Heuristic], archive: Archive, stream: int) -> None:
    tables, rng = run.once(tables_of), make_rng(run.seed, stream)
    shortest = math.ceil(round(run.params.get("min_length", 0) * tables.periods, 6))
    kit = new_kit(tables, archive, rng, run.params.get("samples", 1), shortest)
    advance, state, individuals = create(run, tables)
    staggered = run.params["nstb"] and not tables.serial
    timed = staggered and run.iterations is None
    phase = run.phase((1 - run.params["nstb_share"]) * run.remaining) if timed else run
    for index in range(individuals):
        if not phase.done:
            advance(tables, kit, state, -1 - index, -index)
    offer_best(run, archive)
    drive(
        phase,
        lambda first, last, *_: advance(tables, kit, state, first, last),
        partial(offer_best, run, archive),
    )
    if staggered:
        stagger(run, archive, rng)
