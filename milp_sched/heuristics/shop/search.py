"""`search` for the shop problem: rounds of annealing on every thread, level by level."""

from __future__ import annotations

from itertools import count

import numpy as np

from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.shop.free import anneal_free
from milp_sched.heuristics.shop.plant import Plant, has_families, make_energy, make_plant
from milp_sched.problems.shop.construction import dispatch
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run, constructed
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.quick import limits_of

HOT, MILD, COLD = 1.0, 0.1, 0.025
"""Temperatures, as shares of the scale."""
HEATS = (1.0, 0.4, 2.0, 0.2)
"""Factors on the first, round by round."""
MANY_JOBS = 150
"""Above this there is too little time to cool, so the start is cooler."""
FIRST_EFFORT, MOST_EFFORT, GROWTH = 30, 1000, 3
"""Iterations of a round for each pair of jobs."""
MOST_EFFORT_WITHOUT_FAMILIES = 90
"""Such shops have many deep valleys, and many short rounds do better than a few long ones."""
POLISH_EFFORT, POLISH_EVERY, SPARE_STREAM = 30, 8, 2**20


def search(run: Run) -> None:
    for_each_level(run, lambda level, proven: anneal(level))


def anneal(run: Run) -> None:
    """On the run's own level. With a count of iterations there is one round; else ever longer ones follow."""
    run.on_every_thread(lambda stream: _in_rounds(run, Annealer(run, stream)))


def _in_rounds(run: Run, annealer: Annealer) -> None:
    if run.iterations is not None or run.most_iterations is not None:
        annealer.anneal(run, None, HOT)
        return
    for turn in count():
        if run.done:
            return
        most = MOST_EFFORT if has_families(annealer.plant) else MOST_EFFORT_WITHOUT_FAMILIES
        effort = min(most, FIRST_EFFORT * GROWTH ** min(turn, 20))
        phase = run.phase(most_iterations=effort * len(run.instance.jobs) ** 2)
        annealer.anneal(phase, None, HOT * HEATS[turn % len(HEATS)])


class Annealer:
    """The random numbers of one thread, for any number of runs."""

    def __init__(self, run: Run, stream: int) -> None:
        self.plant, self.rng = run.once(plant_of), make_rng(run.seed, stream)

    def anneal(self, run: Run, start: Plan | None, heat: float) -> None:
        """From `start`, of which only the machines and the order count, or else from the best schedule."""
        if run.best is None and (plan := run.once(constructed)) is not None:
            run.offer(plan)
        instance = run.instance
        is_late = np.zeros(len(instance.jobs))
        for row in run.best.verdict.rows if run.best else ():
            is_late[instance.job_index[row["job"]]] = row["late"] > 0
        energy = make_energy(instance, limits_of(run) or [0], is_late)
        heat *= min(1.0, MANY_JOBS / len(instance.jobs)) ** 0.5
        start = start or (run.best.plan if run.best else _dispatched(run))
        hot, cold = max(heat, COLD) * energy.scale, COLD * energy.scale
        if not instance.is_linked:
            anneal_free(run, self.plant, energy, self.rng, start, hot, cold)
            return
        from milp_sched.heuristics.shop.linked import anneal_linked

        anneal_linked(run, self.plant, energy, self.rng, start, hot, cold)


class Polisher:
    """One thread's short runs: from a tree's rounded solutions, and from the best whenever it has no node."""

    def __init__(self, run: Run, thread: int) -> None:
        self.annealer, self.calls = Annealer(run, SPARE_STREAM + thread), 0
        self.run = run.phase(iterations=POLISH_EFFORT * len(run.instance.jobs) ** 2)

    def __call__(self, order: Plan | None, gently: bool = False) -> None:
        if order is None or gently or self.calls < POLISH_EVERY or self.calls % POLISH_EVERY == 0:
            self.annealer.anneal(self.run, order, MILD if order else HOT)
        self.calls += order is not None


def plant_of(run: Run) -> Plant:
    return make_plant(run.instance)


def _dispatched(run: Run) -> Plan:
    order, machine = dispatch(run.instance.arrays)
    return Plan(machine, np.argsort(order), np.argsort(order))
