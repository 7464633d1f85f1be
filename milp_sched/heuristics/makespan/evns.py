"""Evolutionary variable neighbourhood search (Abdullah et al., 2021), and its ablations."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.evns_stages import Settings, State, iterate
from milp_sched.heuristics.makespan.lines import make_lines, make_shop, to_sequences
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run, slices
from milp_sched.solvers.makespan.quick import best_ticks


def evns(run: Run) -> None:
    _evolve(run, Settings(evolving=True, **run.params))


def vns(run: Run) -> None:
    _evolve(run, Settings(evolving=False, switching=False, offspring=1, crossover=0.0, mutation=0.0))


def _evolve(run: Run, settings: Settings) -> None:
    shop = make_shop(run.instance.ticks)
    if run.best is None:
        run.offer(_random_plan(run.instance.ticks, run.seed))
    assert run.best is not None
    state = State(
        best=make_lines(shop, run.best.plan),
        current=make_lines(shop, run.best.plan),
        trial=make_lines(shop, run.best.plan),
        chosen=make_lines(shop, run.best.plan),
        spare=make_lines(shop, run.best.plan),
        marks=np.zeros((2, len(shop.release)), dtype=np.int64),
        order=np.zeros(5, dtype=np.int64),
        score=np.zeros(5),
        rng=make_rng(run.seed),
    )
    for piece in slices(run):
        iterate(shop, settings, state, *piece)
        run.count("iterations", piece.last - piece.first)
        if state.best.end.max() < best_ticks(run):
            run.offer(to_sequences(state.best))


def _random_plan(ticks: Ticks, seed: int) -> Sequences:
    rng = np.random.default_rng(seed)
    machine = (rng.uniform(1, 2, ticks.processing.shape) * (ticks.processing > 0)).argmax(axis=0)
    return [rng.permutation(np.flatnonzero(machine == own)).tolist() for own in range(len(ticks.processing))]
