"""`ea`: the evolutionary algorithm of Dulebenets (2018), on one thread."""

from __future__ import annotations

import numpy as np

from milp_sched.errors import InputError
from milp_sched.heuristics.cost.state import make_choices
from milp_sched.heuristics.papers.cost.evolution import Colony, Pool, Settings, evolve, populate
from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.selection import SCHEMES
from milp_sched.problems.format import Row
from milp_sched.run import Run, slices
from milp_sched.solvers.cost.quick import deal

MOST_GENES = 20_000_000
MOST_RECORDS = 60
FIRST_INTERVAL = 25
QUANTILES = {"best": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "worst": 1}


def ea(run: Run) -> None:
    data, params = run.instance.arrays, run.params
    settings = Settings(SCHEMES[params["selection"]], params["crossover"], params["mutation"])
    colony = _first_colony(run, params["population"])
    offered = _offer(run, colony)
    records, interval, generation = [_spread(run, colony, 0)], FIRST_INTERVAL, 0
    for piece in slices(run, params["generations"]):
        while generation < piece.last:
            count = min(piece.last - generation, interval - generation % interval)
            evolve(data, settings, colony, count)
            generation += count
            if generation % interval == 0:
                records.append(_spread(run, colony, generation))
            if len(records) > MOST_RECORDS + 1:
                records, interval = records[::2], 2 * interval
        run.count("iterations", piece.last - piece.first)
        if colony.elite.cost[0] < offered:
            offered = _offer(run, colony)
    if records[-1]["generation"] != generation:
        records.append(_spread(run, colony, generation))
    with run.ledger.lock:
        run.stats["population"] = records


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


def _offer(run: Run, colony: Colony) -> float:
    elite = colony.elite
    run.offer(deal(elite.machine[0], elite.order[0], len(run.instance.machines)))
    return float(elite.cost[0])


def _spread(run: Run, colony: Colony, generation: int) -> Row:
    costs = colony.pool.cost[: len(colony.chosen)] * float(run.instance.step)
    levels = np.quantile(costs, list(QUANTILES.values())).round(6).tolist()
    return {"generation": generation, **dict(zip(QUANTILES, levels))}
