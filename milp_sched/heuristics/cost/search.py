"""`search` for the cost problem: annealing on each thread."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.cost.annealing import Tuning, anneal
from milp_sched.heuristics.cost.lists import anneal_list, make_listing
from milp_sched.heuristics.cost.queues import load
from milp_sched.heuristics.cost.state import BEST, CURRENT, make_choices, make_state
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.quick import deal, deal_among, delay_cost, least_steps, timetable
from milp_sched.solvers.cost.time_prices import find_time_prices

HOT, WARM, MILD, COOL, COLD = 2.0, 0.3, 0.1, 0.04, 0.02
"""Temperatures, in costs of a typical move."""
LIST_HEAT, LIST_COLD = 0.3, 0.004

MANY_JOBS = 300
"""Above this, the schedule that the time prices suggest is a better start than hot annealing finds."""
REBUILD_SHARE, SHORT_QUEUE = 0.05, 20
POLISH_EFFORT, POLISH_EVERY = 5, 8
"""Iterations for each pair of jobs, and how many rounded solutions come for each that is annealed."""


def search(run: Run) -> None:
    run.best_plan()
    if len(run.instance.jobs) <= MANY_JOBS:
        anneal_best(run, HOT)
    elif not run.done:
        run.offer(find_time_prices(run.phase(run.remaining / 3) if run.iterations is None else run).plan)
        anneal_best(run, WARM)


def anneal_best(run: Run, heat: float) -> None:
    """Anneal from the best schedule on each thread."""
    if not run.done:
        plan = run.best_plan()
        run.on_every_thread(lambda stream: Annealer(run, stream).anneal(run, plan, heat))


class Annealer:
    """The arrays and random numbers of one thread, for any number of runs."""

    def __init__(self, run: Run, stream: int) -> None:
        self.data = run.instance.arrays
        self.choices = make_choices(self.data)
        self.state = make_state(self.data, make_rng(run.seed, stream))

    def anneal(self, run: Run, plan: Sequences, heat: float) -> None:
        """Anneal from `plan` over the run's budget."""
        state, scale = self.state, _move_cost(run)
        if len(run.instance.kinds.first) == 1 and len(self.data.release) <= MANY_JOBS:
            self._anneal_list(run, plan, heat * LIST_HEAT * scale, LIST_COLD * scale)
            return
        load(self.data, state.queues, plan)
        state.costs[CURRENT], state.costs[BEST] = state.queues.tail[:, 0].sum(), np.inf
        shortness = min(1.0, SHORT_QUEUE / max(map(len, plan)))
        tuning = Tuning(heat * scale, COLD * scale, REBUILD_SHARE * shortness**3)
        drive(run, partial(anneal, self.data, self.choices, tuning, state), partial(self._offer, run))

    def _anneal_list(self, run: Run, plan: Sequences, hot: float, cold: float) -> None:
        data, start = self.data, np.zeros_like(self.data.release)
        for jobs in plan:
            start[jobs] = timetable(data, 0, jobs).end - data.processing[0, jobs]
        listing = make_listing(data, np.argsort(start, kind="stable"), self.state.rng)

        def offer() -> None:
            if listing.least[0] < run.best_steps():
                run.offer(deal_among(data, run.instance.kinds, 0 * start, listing.best))

        drive(run, partial(anneal_list, data, hot, cold, listing), offer)

    def _offer(self, run: Run) -> None:
        state = self.state
        if state.costs[BEST] < run.best_steps():
            run.offer(deal(state.best_machine, np.argsort(state.best_position), len(state.queues.size)))


class Polisher:
    """One thread's short runs: from some of the tree's rounded solutions, and whenever it has no node."""

    def __init__(self, run: Run, thread: int) -> None:
        self.annealer, self.calls = Annealer(run, thread), 0
        self.run = run.phase(iterations=POLISH_EFFORT * len(run.instance.jobs) ** 2)

    def __call__(self, plan: Sequences | None, gently: bool = False) -> None:
        if plan is None or gently:
            self.annealer.anneal(self.run, plan or self.run.best_plan(), COOL if gently else 2 * WARM)
            return
        if self.calls < POLISH_EVERY or self.calls % POLISH_EVERY == 0:
            self.annealer.anneal(self.run, plan, MILD if len(self.run.instance.kinds.first) == 1 else WARM)
        self.calls += 1


def _move_cost(run: Run) -> float:
    """What it costs to hold up a job by another, or less if little of the cost can be avoided."""
    avoidable = (run.best_steps() - run.once(least_steps)) / len(run.instance.jobs)
    return max(min(delay_cost(run.instance.arrays), 2 * avoidable), 1e-3)
