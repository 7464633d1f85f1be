"""`ea`: the evolutionary algorithm of Dulebenets (2018) for the cost problem, on one thread.

A chromosome gives each job a machine, and lists each machine's jobs in order. Its cost is that of the
schedule in which every job starts as soon as it can. The first population is random. Each generation selects
parents by one of five schemes, which the paper compares; crosses them in pairs; mutates the offspring; and
replaces the population by them and the best chromosome so far.

This module sets the population up and runs the generations of `evolution.py` in slices. It offers each new
best schedule, and records the spread of the parents' costs (`spread.py`). docs/papers/ea.md lists where the
method departs from the paper.
"""

from __future__ import annotations

import numpy as np

from milp_sched.errors import InputError
from milp_sched.heuristics.cost.state import make_choices
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.cost.evolution import Chromosomes, EaParams, Population, evolve, populate
from milp_sched.heuristics.papers.cost.spread import Spread
from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.selection import SCHEMES
from milp_sched.problems.cost.plans import split_by_machine
from milp_sched.run import Run

MOST_GENES = 20_000_000
"""The most that the population times the number of jobs may be. This many genes take about 1 GB."""


def ea(run: Run) -> None:
    """Evolve a population for the given generations, or until the run is done."""
    data = run.instance.arrays
    params = EaParams(
        scheme=SCHEMES[run.params["selection"]],
        is_windowed=run.params["fitness"] == "window",
        crossover=run.params["crossover"],
        mutation=run.params["mutation"],
    )
    population = _first_population(run, run.params["population"])
    elite = population.elite
    offered = np.inf
    spread = Spread(population.parents.cost, float(run.instance.step))

    def advance(first: int, last: int, *_: float) -> None:
        while spread.generation < last:
            count = min(last - spread.generation, spread.until_due)
            evolve(data, params, population, count)
            spread.advance(count)

    def publish() -> None:
        nonlocal offered
        if elite.cost[0] < offered:
            offered = elite.cost[0]
            run.offer(split_by_machine(elite.order[0], elite.machine[0], len(run.instance.machines)))

    publish()
    drive(run, advance, publish, run.params["generations"])
    with run.ledger.lock:
        run.stats["population"] = spread.finish()


def _first_population(run: Run, size: int) -> Population:
    """Return a random population, of which one chromosome is the warm start if there is one."""
    machines, jobs = run.instance.arrays.processing.shape
    if size * jobs > MOST_GENES:
        raise InputError(
            f"a population of {size} is too large for {jobs} jobs; the most is {MOST_GENES // jobs}"
        )

    def chromosomes(members: int) -> Chromosomes:
        order, machine = np.zeros((2, members, jobs), dtype=np.int64)
        return Chromosomes(order, machine, np.full(members, np.inf))

    population = Population(
        pool=chromosomes(2 * size),
        parents=chromosomes(size),
        elite=chromosomes(1),
        fitness=np.zeros(2 * size),
        wheel=np.zeros(2 * size),
        chosen=np.zeros(size, dtype=np.int64),
        by_job=np.zeros(jobs, dtype=np.int64),
        by_machine=np.zeros(machines + 1, dtype=np.int64),
        rng=make_rng(run.seed),
    )
    best = run.best
    if best is not None:
        population.pool.order[0] = [job for line in best.plan for job in line]
        for machine, line in enumerate(best.plan):
            population.pool.machine[0, line] = machine
    populate(run.instance.arrays, make_choices(run.instance.arrays), population, 0 if best is None else 1)
    return population
