"""Evolutionary variable neighbourhood search (Abdullah et al., 2021), and its ablations."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.makespan.lines import Times, make_times, makespan, to_sequences
from milp_sched.heuristics.papers.makespan.evns_evolution import explore
from milp_sched.heuristics.papers.makespan.evns_state import Settings, State, make_state
from milp_sched.heuristics.papers.makespan.evns_vns import exploit
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.run.jit import kernel


def evns(run: Run) -> None:
    _search(run, Settings(evolving=True, **run.params))


def vns(run: Run) -> None:
    _search(run, Settings(**run.params))


def _search(run: Run, settings: Settings) -> None:
    times = make_times(run.instance.ticks)
    if run.best is None:
        run.offer(_random_plan(run.instance.ticks, run.seed))
    assert run.best is not None
    state = make_state(times, run.best.plan, run.seed)

    def publish() -> None:
        if state.best.end.max() < run.best_steps():
            run.offer(to_sequences(state.best))

    drive(run, partial(_iterate, times, settings, state), publish)


@kernel
def _iterate(
    times: Times, settings: Settings, state: State, first: int, last: int, origin: float, rate: float
) -> None:
    """Figure 1. An iteration is one of the second stage, after a whole first stage if that is due."""
    for iteration in range(first, last):
        if iteration == 0 or (settings.switching and state.failures[0] >= settings.patience):
            if settings.evolving:
                explore(times, settings, state, min(1.0, origin + rate * iteration))
            state.failures[0] = state.descended[0] = 0
            state.temperature[0] = settings.temperature * makespan(state.current)
        exploit(times, settings, state)


def _random_plan(ticks: Ticks, seed: int) -> Sequences:
    """§III-B: each job on any machine that may run it, with equal chances, and in random order."""
    rng = np.random.default_rng(seed)
    machine = (rng.uniform(1, 2, ticks.processing.shape) * (ticks.processing > 0)).argmax(axis=0)
    return [rng.permutation(np.flatnonzero(machine == own)).tolist() for own in range(len(ticks.processing))]
