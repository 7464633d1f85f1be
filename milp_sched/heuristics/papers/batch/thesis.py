"""What runs around each of the thesis's six heuristics: threads, the clock, the archive and NSTB."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.batch.batches import new_kit
from milp_sched.heuristics.papers.batch.nstb import stagger
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.batch.tables import Tables
from milp_sched.run import Run
from milp_sched.solvers.batch.quick import tables_of

NSTB_SHARE = 0.15


class Heuristic(NamedTuple):
    """`advance(tables, kit, state, first, last)` makes iterations. Iteration -1 - i creates individual i."""

    advance: Callable[..., None]
    state: Any
    individuals: int


def conduct(run: Run, create: Callable[[Run, Tables], Heuristic]) -> None:
    archives = [new_archive(run) for _ in range(run.threads)]
    if run.best is not None:
        run.on_every_thread(lambda stream: _evolve(run, create, archives[stream], stream))
    publish(run, *archives)


def _evolve(run: Run, create: Callable[[Run, Tables], Heuristic], archive: Archive, stream: int) -> None:
    tables, rng = run.once(tables_of), make_rng(run.seed, stream)
    kit, (advance, state, individuals) = (
        new_kit(tables, archive, rng, run.params.get("samples", 1)),
        create(run, tables),
    )
    timed = run.params["nstb"] and run.iterations is None
    phase = run.phase((1 - NSTB_SHARE) * run.remaining) if timed else run
    for index in range(individuals):
        if not phase.done:
            advance(tables, kit, state, -1 - index, -index)
    offer_best(run, archive)
    drive(
        phase,
        lambda first, last, *_: advance(tables, kit, state, first, last),
        partial(offer_best, run, archive),
    )
    if run.params["nstb"]:
        stagger(run, archive, rng)
