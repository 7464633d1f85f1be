"""The method `search` for the shop problem, level by level of the objective.

`solvers/shop/strategy.py` chooses one of four searches:

- annealing on each machine's sequence, where machines do not depend on one another (`free.py`);
- tabu search on the disjunctive graph, for the makespan on routes (`graph/evolution.py`);
- annealing on that graph, for other measures or calendars on routes (`graph/annealing.py`);
- annealing on one list of all jobs, which knows every rule (`linked.py`).

The annealings all minimise the cost of `energy.py`, in rounds. Each thread anneals by itself, and the threads
share only the best schedule. A round starts from that schedule, reheats it, and cools again. The first round
is short, so that a good schedule comes early, and the rounds then grow up to a limit. They take several
starting temperatures in turn. With a given number of iterations there is just one round. `params.py` has the
parameters.
"""

from __future__ import annotations

from itertools import cycle
from pkgutil import resolve_name

import numpy as np

from milp_sched.heuristics.polishing import Polisher, PolishParams
from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.shop.energy import make_energy
from milp_sched.heuristics.shop.params import SearchParams
from milp_sched.heuristics.shop.plant import Plant, has_families, has_long_changeovers, make_plant
from milp_sched.params import read_params
from milp_sched.problems.numbers import Floats
from milp_sched.problems.shop.dispatching import dispatch
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run, constructed
from milp_sched.solvers.shop.levels import for_each_level
from milp_sched.solvers.shop.quick import limits_of
from milp_sched.solvers.shop.strategy import Search, choose_search

ANNEALERS = {
    Search.SEQUENCES: "milp_sched.heuristics.shop.free:anneal_free",
    Search.GRAPH: "milp_sched.heuristics.shop.graph.annealing:anneal_graph",
    Search.LIST: "milp_sched.heuristics.shop.linked:anneal_linked",
}
"""Where each annealing lives. It is imported on first use, since loading its kernels takes a moment."""
FIRST_POLISHING_STREAM = 2**20
"""Polishers number their streams of random numbers from here, far above those of the searching threads."""


def search(run: Run) -> None:
    """Search each level of the objective in turn.

    Args:
        run: Gives the shop, the budget and the `SearchParams`, and takes the schedules that are found.
    """
    for_each_level(run, lambda level, proven: anneal(level))


def anneal(run: Run) -> None:
    """Search on every thread until the budget is spent.

    Args:
        run: The run of one level, as `for_each_level` gives it.
    """
    _offer_construction(run)
    if choose_search(run)[0] is Search.TABU:
        from milp_sched.heuristics.shop.graph.evolution import evolve

        run.on_every_thread(
            lambda thread: evolve(run, run.once(plant_of), make_rng(run.seed, thread), _start(run))
        )
    else:
        run.on_every_thread(lambda thread: _anneal_in_rounds(run, ShopAnnealer(run, stream=thread)))


def make_polisher(run: Run, thread: int) -> Polisher:
    """Make the primal heuristic for a thread of branch and price.

    Args:
        run: The run of the level that the tree works on.
        thread: The thread's number, which selects its random numbers.

    Returns:
        The tree's `Improver`. Of the plans that it is given, only the machines and the order count.
    """
    annealer = ShopAnnealer(run, stream=FIRST_POLISHING_STREAM + thread)
    params = PolishParams(
        effort=annealer.params.polish_effort,
        rounded_temperature=annealer.params.polish_temperature,
        dive_temperature=annealer.params.polish_temperature,
        idle_temperature=annealer.params.start_temperature,
    )
    return Polisher(run, annealer, params)


class ShopAnnealer:
    """One thread's `Annealer`. It draws from the stream of random numbers with the number `stream`."""

    def __init__(self, run: Run, stream: int) -> None:
        self.plant = run.once(plant_of)
        self.params = read_params(SearchParams, run.params)
        self.rng = make_rng(run.seed, stream)

    def anneal(self, run: Run, start: Plan | None, temperature: float, work_factor: float = 1.0) -> None:
        """Cool once from `temperature`, a multiple of `Energy.move_cost`, over the run's budget.

        Of `start`, only the machines and the order count. If it is None, the best schedule is the start.
        `work_factor` multiplies the energy's charge on work.
        """
        instance = run.instance
        chosen, _ = choose_search(run)
        energy = make_energy(instance, values=limits_of(run) or [0], is_late=_late_jobs(run))
        energy = energy._replace(work_rate=work_factor * energy.work_rate)
        temperature *= min(1.0, self.params.cooler_above_jobs / len(instance.jobs)) ** 0.5
        hot = max(temperature, self.params.end_temperature) * energy.move_cost
        cold = self.params.end_temperature * energy.move_cost
        if start is None:
            start = _start(run)
        resolve_name(ANNEALERS[chosen])(run, self.plant, energy, self.rng, start, hot, cold)


def _anneal_in_rounds(run: Run, annealer: ShopAnnealer) -> None:
    """Make one round if the run has a number of iterations, and else ever longer ones until it is done."""
    params = annealer.params
    if run.iterations is not None or run.most_iterations is not None:
        annealer.anneal(run, None, params.start_temperature)
        return
    effort = params.round_effort
    longest = (
        params.longest_effort if has_families(annealer.plant) else params.longest_effort_without_families
    )
    work_factors: tuple[float, ...] = (1.0,)
    if choose_search(run)[0] is Search.SEQUENCES and has_long_changeovers(
        annealer.plant, params.long_changeover
    ):
        effort = max(1, effort // params.long_effort_divisor)
        longest = params.long_longest_effort
        work_factors = params.long_work_factors
    for factor, work_factor in zip(cycle(params.temperature_factors), cycle(work_factors)):
        if run.done:
            return
        one_round = run.phase(most_iterations=effort * len(run.instance.jobs) ** 2)
        annealer.anneal(one_round, None, params.start_temperature * factor, work_factor)
        effort = max(effort, min(longest, effort * params.effort_growth))


def plant_of(run: Run) -> Plant:
    """Return the run's shop as a `Plant`. Through `run.once`, all threads share one."""
    return make_plant(run.instance)


def _late_jobs(run: Run) -> Floats:
    """Return by job 1 if it is late in the best schedule, and 0 if it is not or there is no schedule."""
    is_late = np.zeros(len(run.instance.jobs))
    for row in run.best.verdict.rows if run.best else ():
        is_late[run.instance.job_index[row["job"]]] = row["late"] > 0
    return is_late


def _offer_construction(run: Run) -> None:
    if run.best is None and (plan := run.once(constructed)) is not None:
        run.offer(plan)


def _start(run: Run) -> Plan:
    """Return the best schedule, or if no valid one is known, the dispatching rule's machines and order.

    In that case, each job's rank in the order stands in for its times.
    """
    if run.best is not None:
        return run.best.plan
    order, machine = dispatch(run.instance.arrays)
    rank = np.argsort(order)
    return Plan(machine, setup_start=rank, start=rank)
