"""One thread's annealing of a free shop."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.shop.annealing import Best, Tuning, anneal
from milp_sched.heuristics.shop.plant import Energy, Plant, has_families, publisher
from milp_sched.heuristics.shop.queues import load, make_queues, write_times
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run

SCAN_SHARE, SCAN_HEAT = 0.8, 0.25
"""A scan has many chances to be accepted, so it needs less heat."""


def anneal_free(
    run: Run, plant: Plant, energy: Energy, rng: Rng, start: Plan, hot: float, cold: float
) -> None:
    """`start` need only give the machines and their order."""
    machines, jobs = plant.processing.shape
    sequences = start.sequences(machines)
    queues = make_queues(plant, max(map(len, sequences)))
    load(plant, energy, queues, sequences)
    never_waits = not plant.release.any() and bool((plant.closes[:, 0] >= plant.deadline.max()).all())
    is_convex = never_waits and not (energy.rates.late_job or energy.rates.makespan)
    tuning = Tuning(hot, cold, 0.5 if has_families(plant) else 1.0, is_convex)
    if is_convex and not has_families(plant):
        share = SCAN_SHARE if machines == 1 else SCAN_SHARE / 3
        tuning = tuning._replace(hot=SCAN_HEAT * hot, cold=SCAN_HEAT * cold, scan_share=share)
    best = Best(np.full(1, np.inf), *np.zeros((2, jobs), dtype=np.int64))
    publish = publisher(
        run, energy, best.value, lambda: timed_plan(plant, best.machine.copy(), best.position)
    )
    drive(run, partial(anneal, plant, energy, tuning, queues, best, np.zeros(1), rng), publish)


def timed_plan(plant: Plant, machine: Ints, rank: Ints) -> Plan:
    """The jobs of each machine by `rank`, as early as a free shop allows."""
    plan = Plan(machine, *np.zeros((2, len(machine)), dtype=np.int64))
    write_times(plant, np.lexsort((rank, machine)), *plan)
    return plan
