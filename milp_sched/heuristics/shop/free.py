"""Sets up one annealing run for a free shop, whose machines are not linked, and hands in its schedules.

It loads the start into `Queues`, chooses the mix of moves that suits the shop, and lets `drive` run the
kernel of `annealing.py`. The kernel keeps only machines and positions, to which `timed_plan` gives times.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.best import make_best
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.shop.annealing import AnnealingParams, anneal
from milp_sched.heuristics.shop.convex import has_convex_costs
from milp_sched.heuristics.shop.energy import Energy, publisher
from milp_sched.heuristics.shop.params import SearchParams
from milp_sched.heuristics.shop.plant import Plant, has_families, has_long_changeovers
from milp_sched.heuristics.shop.queues import load, make_queues, write_times
from milp_sched.heuristics.shop.rebuilding import make_rebuilding
from milp_sched.params import read_params
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run


def anneal_free(
    run: Run, plant: Plant, energy: Energy, rng: Rng, start: Plan, hot: float, cold: float
) -> None:
    """Anneal on this thread over the run's budget, and offer the best schedules to the run.

    Args:
        run: Gives the budget and the `SearchParams`.
        plant: The shop.
        energy: The cost to minimise. Its deadline penalty may be raised.
        rng: The thread's random numbers.
        start: The first schedule. Only its machines and the order of its starts count.
        hot: The first temperature, in steps of cost.
        cold: The last temperature.
    """
    machines, jobs = plant.processing.shape
    sequences = start.sequences(machines)
    queues = make_queues(plant, longest=max(map(len, sequences)))
    load(plant, energy, queues, sequences)
    params = _annealing_params(read_params(SearchParams, run.params), plant, energy, hot, cold)
    best = make_best(jobs)
    mean_end = np.zeros(1)

    def best_plan() -> Plan:
        return timed_plan(plant, best.machine.copy(), best.position)

    advance = partial(anneal, plant, energy, params, queues, make_rebuilding(queues), best, mean_end, rng)
    drive(run, advance, publisher(run, best.value, best_plan, offset=energy.rates.offset.sum()))


def _annealing_params(
    search: SearchParams, plant: Plant, energy: Energy, hot: float, cold: float
) -> AnnealingParams:
    """Choose the moves: runs and large moves with families, and otherwise scans if the costs are convex."""
    is_convex = has_convex_costs(plant, energy)
    with_families = has_families(plant)
    scan_share = search.scan_share if is_convex and not with_families else 0.0
    if len(plant.processing) > 1:
        scan_share /= search.scan_divisor_with_machines
    factor = search.scan_temperature_factor if scan_share else 1.0
    crossing_share = search.crossing_share if with_families and len(plant.processing) > 1 else 0.0
    rebuild_share = 0.0
    if has_long_changeovers(plant, search.long_changeover):
        factor = search.long_temperature_factor
        rebuild_share = 0.0 if energy.rates.makespan else search.rebuild_share
    else:
        crossing_share /= search.short_crossing_divisor
    return AnnealingParams(
        hot=factor * hot,
        cold=factor * cold,
        string_share=search.string_share_with_families if with_families else 1.0,
        longest_string=search.longest_string,
        is_convex=is_convex,
        scan_share=scan_share,
        rebuild_share=rebuild_share,
        crossing_share=crossing_share,
    )


def timed_plan(plant: Plant, machine: Ints, rank: Ints) -> Plan:
    """Return the plan that runs each job on its `machine`, in order of `rank`, as early as it can."""
    plan = Plan(machine, setup_start=np.zeros_like(machine), start=np.zeros_like(machine))
    write_times(plant, np.lexsort((rank, machine)), *plan)
    return plan
