"""`search` for the cost problem: an annealing walk on each thread."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.cost.annealing import Tuning, anneal
from milp_sched.heuristics.cost.queues import load
from milp_sched.heuristics.cost.walk import BEST, CURRENT, make_choices, make_walk
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run, clock, slices
from milp_sched.solvers.cost.quick import best_plan, best_steps, deal, delay_cost, least_steps
from milp_sched.solvers.cost.rents import find_rents

HOT, WARM, COLD = 2.0, 0.3, 0.02
"""Temperatures, in costs of a typical move."""
MANY_JOBS = 300
"""Above this, the schedule that the machines' rents suggest is a better start than a hot walk finds."""
REBUILD_SHARE, SHORT_QUEUE = 0.05, 20
CHECKING_SHARE = 0.03
"""The most of a walk's time that goes into having its schedules checked."""


def search(run: Run) -> None:
    best_plan(run)
    if len(run.instance.jobs) <= MANY_JOBS:
        anneal_best(run, HOT)
    elif not run.done:
        run.offer(find_rents(run.phase(run.remaining / 3) if run.iterations is None else run).plan)
        anneal_best(run, WARM)


def anneal_best(run: Run, heat: float) -> None:
    """A walk from the best schedule on each thread."""
    if not run.done:
        plan = best_plan(run)
        run.parallel(*(partial(Walker(run, stream).walk, run, plan, heat) for stream in range(run.threads)))


class Walker:
    """The arrays and random numbers of one thread, for any number of walks."""

    def __init__(self, run: Run, stream: int) -> None:
        self.tariff = run.instance.tariff
        self.choices = make_choices(self.tariff)
        self.state = make_walk(self.tariff, make_rng(run.seed, stream))

    def walk(self, run: Run, plan: Sequences, heat: float) -> None:
        """Anneal from `plan` over the run's budget."""
        state, scale, next_offer = self.state, _move_cost(run), 0.0
        load(self.tariff, state.queues, plan)
        state.costs[CURRENT], state.costs[BEST] = state.queues.tail[:, 0].sum(), np.inf
        shortness = min(1.0, SHORT_QUEUE / max(map(len, plan)))
        tuning = Tuning(heat * scale, COLD * scale, REBUILD_SHARE * shortness**3)
        for piece in slices(run):
            anneal(self.tariff, self.choices, tuning, state, *piece)
            run.count("iterations", piece.last - piece.first)
            if (began := clock.now()) >= next_offer:
                self._offer(run)
                next_offer = began + (clock.now() - began) / CHECKING_SHARE
        self._offer(run)

    def _offer(self, run: Run) -> None:
        state = self.state
        if state.costs[BEST] < best_steps(run):
            run.offer(deal(state.best_machine, np.argsort(state.best_position), len(state.queues.size)))


def _move_cost(run: Run) -> float:
    """What it costs to hold up a job by another, or less if little of the cost can be avoided."""
    avoidable = (best_steps(run) - run.once(least_steps)) / len(run.instance.jobs)
    return max(min(delay_cost(run.instance.tariff), 2 * avoidable), 1e-3)
