"""`evns`: the evolutionary variable neighbourhood search of Abdullah, Turky, Nazri and Sabar (2021).

It minimises the makespan. From a random schedule it alternates between two stages (the paper's Figure 1):

1. An evolutionary descent explores, with crossovers and mutations (`evns_evolution.py`). It ends once a
certain
   share of the jobs has changed machine. That share falls over the run, so the jumps become shorter.
2. A variable neighbourhood search exploits, by shaking the schedule and searching locally (`evns_vns.py`). It
   ends after several shakes in a row without gain.

The paper's two ablations are here too. With `switching` off, the first stage runs once and the second for the
rest of the run. `vns` is the second stage alone. docs/papers/evns.md lists where this departs from the paper.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.makespan.lines import Times, make_times, makespan, to_sequences
from milp_sched.heuristics.papers.makespan.evns_evolution import explore
from milp_sched.heuristics.papers.makespan.evns_state import State, make_state
from milp_sched.heuristics.papers.makespan.evns_vns import exploit
from milp_sched.heuristics.papers.makespan.params import EvnsParams
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.run.jit import kernel


def evns(run: Run) -> None:
    """Run both stages until the run is done."""
    _search(run, EvnsParams(has_first_stage=True, **run.params))


def vns(run: Run) -> None:
    """Run the second stage alone."""
    _search(run, EvnsParams(**run.params))


def _search(run: Run, params: EvnsParams) -> None:
    times = make_times(run.instance.ticks)
    if run.best is None:
        run.offer(_random_plan(run.instance.ticks, run.seed))
    assert run.best is not None
    state = make_state(times, run.best.plan, run.seed)

    def publish() -> None:
        if state.record.end.max() < run.best_steps():
            run.offer(to_sequences(state.record))

    drive(run, partial(_iterate, times, params, state), publish)


@kernel
def _iterate(
    times: Times, params: EvnsParams, state: State, first: int, last: int, origin: float, rate: float
) -> None:
    """Make the iterations from `first` to before `last`. `origin` and `rate` are those that `drive` gives.

    An iteration is one shake and local search, after a whole first stage if that is due.
    """
    for iteration in range(first, last):
        if iteration == 0 or (params.switching and state.failures[0] >= params.patience):
            if params.has_first_stage:
                explore(times, params, state, min(1.0, origin + rate * iteration))
            state.failures[0] = 0
            state.is_local_optimum[0] = False
            state.temperature[0] = params.temperature * makespan(state.current)
        exploit(times, params, state)


def _random_plan(ticks: Ticks, seed: int) -> Sequences:
    """Put each job on any machine that may run it, with equal chances, and in random order (§III-B)."""
    rng = np.random.default_rng(seed)
    draws = rng.uniform(1, 2, ticks.processing.shape)
    machine = np.where(ticks.processing > 0, draws, 0).argmax(axis=0)
    return [rng.permutation(np.flatnonzero(machine == own)).tolist() for own in range(len(ticks.processing))]
