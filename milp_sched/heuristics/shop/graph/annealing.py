"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on the disjunctive graph.

It serves shops whose only links are precedences with least lags, on any calendars and for any measure. A
solution is a sequence of jobs on each machine (`selection.py`). An iteration

1. moves a job, mostly one on which a cost depends, and perhaps its route or its run with it (`moves.py`);
2. draws the largest increase in cost that it will accept, by the Metropolis rule;
3. times the jobs that the move affects, until that is done or the increase is sure to be too large
   (`timing.py`);
4. if it keeps the move, finds the new critical jobs, and records the schedule if it is the best so far.

The temperature falls geometrically over the budget. A schedule may miss deadlines on the way, at a penalty
that grows until they are met.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import allowed_increase, drive, temperature_at
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.shop.energy import COOLING_PERIOD, PENALTY, Energy, publisher
from milp_sched.heuristics.shop.graph.moves import (
    GraphMoveParams,
    Steps,
    make_move,
    make_steps,
    plan_move,
    undo_move,
)
from milp_sched.heuristics.shop.graph.selection import Graph, Selection, graph_of, load, make_selection
from milp_sched.heuristics.shop.graph.timing import (
    CHANGED,
    Timing,
    find_critical_trees,
    make_timing,
    mark_changed,
    try_change,
)
from milp_sched.heuristics.shop.plant import Plant, sort_by_start
from milp_sched.problems.numbers import Floats
from milp_sched.problems.shop.arrays import leaders_first
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel


def anneal_graph(
    run: Run, plant: Plant, energy: Energy, rng: Rng, start: Plan, hot: float, cold: float
) -> None:
    """Anneal on this thread over the run's budget, and offer the best schedules to the run.

    Args:
        run: Gives the budget.
        plant: The shop.
        energy: The cost to minimise. Its deadline penalty may be raised.
        rng: The thread's random numbers.
        start: The first schedule. Only its machines and the order of its starts count.
        hot: The first temperature, in steps of cost.
        cold: The last temperature.
    """
    data = run.instance.arrays
    graph = run.once(graph_of)
    selection = make_selection(graph)
    order = leaders_first(data.after, np.argsort(start.start, kind="stable").tolist())
    load(plant, graph, selection, order, np.ascontiguousarray(start.machine))
    best = Plan(*np.zeros((3, len(order)), dtype=np.int64))
    values = np.array([np.inf, np.inf])

    def best_plan() -> Plan:
        """Return `best` with real times for its setups."""
        plan = Plan(best.machine.copy(), best.start.copy(), best.start.copy())
        for machine in np.unique(best.machine).tolist():
            jobs = (best.machine == machine) & (best.setup_start >= 0)
            plan.setup_start[jobs] = data.windows.to_real(machine, best.setup_start[jobs], ending=False)
        return plan

    state = selection, make_timing(data), make_steps(), best, values
    advance = partial(_anneal, plant, graph, energy, GraphMoveParams(), *state, rng, hot, cold)
    drive(run, advance, publisher(run, values, best_plan, offset=energy.rates.offset.sum()))


@kernel
def _anneal(
    plant: Plant,
    graph: Graph,
    energy: Energy,
    params: GraphMoveParams,
    selection: Selection,
    timing: Timing,
    steps: Steps,
    best: Plan,
    values: Floats,
    rng: Rng,
    hot: float,
    cold: float,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Try one move in each iteration of a slice. The last four arguments are those of `drive`.

    `values` has the true costs of `best` and of the selection as it stands.
    """
    temperature = temperature_at(hot, cold, origin, rate, first, COOLING_PERIOD)
    for iteration in range(first, last):
        count = 0
        if iteration % COOLING_PERIOD:
            count = plan_move(plant, graph, params, selection, timing, steps, rng)
            make_move(plant, graph, params, selection, timing, steps, rng, count)
            allowed = allowed_increase(rng, temperature)
        else:
            temperature = temperature_at(hot, cold, origin, rate, iteration, COOLING_PERIOD)
            sort_by_start(selection.order, selection.position, timing.now.start)
            raises_penalty = iteration % PENALTY.period == 0 and values[1] == np.inf
            if raises_penalty and iteration and energy.deadline_penalty[0] < PENALTY.highest:
                energy.deadline_penalty[0] *= PENALTY.growth
            for job in range(len(selection.order) if raises_penalty else 0):  # as at the very start
                mark_changed(timing, job)
            allowed = np.inf
        if not timing.counts[CHANGED]:
            continue
        if not try_change(plant, graph, energy, selection, timing, allowed):
            undo_move(plant, graph, selection, steps, count)
            continue
        values[1] = find_critical_trees(plant, graph, energy, selection, timing)
        if values[1] < values[0]:
            values[0] = values[1]
            _record(plant, selection, timing, best)


@inline
def _record(plant: Plant, selection: Selection, timing: Timing, best: Plan) -> None:
    """Copy the schedule into `best`. A setup's start is on the working clock, and -1 for a job with none."""
    now = timing.now
    for job in range(len(best.start)):
        machine = selection.machine[job]
        best.machine[job] = machine
        best.start[job] = now.start[job]
        best.setup_start[job] = -1
        if selection.setup[job]:
            window = now.window[job]
            while plant.opens[machine, window] >= now.setup_end[job]:
                window -= 1
            best.setup_start[job] = now.setup_end[job] - timing.lost[machine, window] - selection.setup[job]
