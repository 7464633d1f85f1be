"""`ea`: the evolutionary algorithm of Dulebenets (2018), on one thread."""

from __future__ import annotations

import numpy as np

from milp_sched.errors import InputError
from milp_sched.heuristics.cost.state import make_choices
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.papers.cost.evolution import Colony, Pool, Settings, evolve, populate
from milp_sched.heuristics.papers.cost.spread import Spread
from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.selection import SCHEMES
from milp_sched.problems.cost.plans import split_by_machine
from milp_sched.run import Run

MOST_GENES = 20_000_000


def ea(run: Run) -> None:
    data, params = run.instance.arrays, run.params
    scheme, windowed = SCHEMES[params["selection"]], params["fitness"] == "window"
    settings = Settings(scheme, windowed, params["crossover"], params["mutation"])
    colony = _first_colony(run, params["population"])
    elite, offered = colony.elite, np.inf
    spread = Spread(colony.parents.cost, float(run.instance.step))

    def advance(first: int, last: int, *_: float) -> None:
        while spread.generation < last:
            count = min(last - spread.generation, spread.until_due)
            evolve(data, settings, colony, count)
            spread.advance(count)

    def publish() -> None:
        nonlocal offered
        if elite.cost[0] < offered:
            offered = elite.cost[0]
            run.offer(split_by_machine(elite.order[0], elite.machine[0], len(run.instance.machines)))

    publish()
    drive(run, advance, publish, params["generations"])
    with run.ledger.lock:
        run.stats["population"] = spread.finish()


def _first_colony(run: Run, size: int) -> Colony:
    """A random population, but for one chromosome that is the warm start if there is one."""
    machines, jobs = run.instance.arrays.processing.shape
    if size * jobs > MOST_GENES:
        raise InputError(
            f"a population of {size} is too large for {jobs} jobs; the most is {MOST_GENES // jobs}"
        )

    def pool(members: int) -> Pool:
        order, machine = np.zeros((2, members, jobs), dtype=np.int64)
        return Pool(order, machine, np.full(members, np.inf))

    fitness, wheel = np.zeros((2, 2 * size))
    chosen, by_job, by_machine = (np.zeros(length, dtype=np.int64) for length in (size, jobs, machines + 1))
    rng = make_rng(run.seed)
    colony = Colony(pool(2 * size), pool(size), pool(1), fitness, wheel, chosen, by_job, by_machine, rng)
    best = run.best
    if best is not None:
        colony.pool.order[0] = [job for line in best.plan for job in line]
        for machine, line in enumerate(best.plan):
            colony.pool.machine[0, line] = machine
    populate(run.instance.arrays, make_choices(run.instance.arrays), colony, int(best is not None))
    return colony
