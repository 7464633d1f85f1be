"""Evolutionary variable neighbourhood search (Abdullah et al., 2021), and its ablations."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.makespan.lines import make_lines, make_times, to_sequences
from milp_sched.heuristics.papers.makespan.evns_stages import Settings, State, iterate
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run


def evns(run: Run) -> None:
    _evolve(run, Settings(evolving=True, **run.params))


def vns(run: Run) -> None:
    _evolve(run, Settings(evolving=False, switching=False, offspring=1, crossover=0.0, mutation=0.0))


def _evolve(run: Run, settings: Settings) -> None:
    times = make_times(run.instance.ticks)
    if run.best is None:
        run.offer(_random_plan(run.instance.ticks, run.seed))
    assert run.best is not None
    state = State(
        best=make_lines(times, run.best.plan),
        current=make_lines(times, run.best.plan),
        trial=make_lines(times, run.best.plan),
        chosen=make_lines(times, run.best.plan),
        spare=make_lines(times, run.best.plan),
        marks=np.zeros((2, len(times.release)), dtype=np.int64),
        order=np.zeros(5, dtype=np.int64),
        score=np.zeros(5),
        rng=make_rng(run.seed),
    )

    def publish() -> None:
        if state.best.end.max() < run.best_steps():
            run.offer(to_sequences(state.best))

    drive(run, partial(iterate, times, settings, state), publish)


def _random_plan(ticks: Ticks, seed: int) -> Sequences:
    rng = np.random.default_rng(seed)
    machine = (rng.uniform(1, 2, ticks.processing.shape) * (ticks.processing > 0)).argmax(axis=0)
    return [rng.permutation(np.flatnonzero(machine == own)).tolist() for own in range(len(ticks.processing))]
