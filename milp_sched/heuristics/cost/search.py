"""The method `search` for the cost problem: one run of simulated annealing on each thread.

The threads start from the same schedule, each with its own random numbers, and cool once over the whole
budget. A small instance starts hot, from the best schedule so far. A large one would not have the time to
cool. It starts only warm, from the schedule that prices on the machines' time suggest
(`solvers/cost/time_prices.py`).

The annealing has two forms. It works on a sequence for each machine (`annealing.py`), or for identical
machines on one list of all the jobs (`lists.py`). `params.py` chooses the form, and has the parameters.
`auto` uses the same annealing, both by itself and in short runs inside branch and price.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from milp_sched.heuristics.cost.annealing import AnnealingParams, anneal
from milp_sched.heuristics.cost.lists import anneal_list, make_job_list
from milp_sched.heuristics.cost.params import SearchParams, choose_search
from milp_sched.heuristics.cost.queues import load
from milp_sched.heuristics.cost.state import make_choices, make_state
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.polishing import Annealer, Polisher, PolishParams
from milp_sched.heuristics.rng import make_rng
from milp_sched.params import read_params
from milp_sched.problems.cost.plans import list_schedule, split_by_machine, time_sequence, typical_delay_cost
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.quick import least_steps
from milp_sched.solvers.cost.time_prices import find_time_prices


def search(run: Run) -> None:
    """Anneal on every thread until the budget is spent.

    Args:
        run: Gives the instance, the budget and the `SearchParams`, and takes the schedules that are found.
    """
    run.best_plan()
    params = read_params(SearchParams, run.params)
    form, _ = choose_search(run.instance)
    if len(run.instance.jobs) <= params.most_plain_start_jobs:
        anneal_best(run, form, params.start_temperature)
    elif not run.done:
        pricing_run = run.phase(params.time_price_share * run.remaining) if run.iterations is None else run
        run.offer(find_time_prices(pricing_run).plan)
        anneal_best(run, form, params.warm_temperature)


def anneal_best(run: Run, form: str, temperature: float) -> None:
    """Cool once from the best schedule on each of the run's threads.

    Args:
        run: Gives the budget, and takes the schedules.
        form: The name that `choose_search` gave.
        temperature: The first temperature, in costs of a small worsening move.
    """
    if not run.done:
        plan = run.best_plan()
        run.on_every_thread(lambda thread: ANNEALERS[form](run, thread).anneal(run, plan, temperature))


def make_polisher(run: Run, form: str, thread: int) -> Polisher:
    """Make the primal heuristic for a thread of branch and price.

    Args:
        run: The run that the tree works on.
        form: The name that `choose_search` gave.
        thread: The thread's number, which selects its random numbers.

    Returns:
        The tree's `Improver`.
    """
    params = read_params(SearchParams, run.params)
    is_identical = len(run.instance.kinds.first) == 1
    polish_params = PolishParams(
        effort=params.polish_effort,
        rounded_temperature=params.identical_polish_temperature if is_identical else params.warm_temperature,
        dive_temperature=params.dive_temperature,
        idle_temperature=params.idle_factor * params.warm_temperature,
    )
    return Polisher(run, ANNEALERS[form](run, thread), polish_params)


class SequenceAnnealer:
    """One thread's `Annealer` of the machines' sequences. `stream` selects its random numbers."""

    def __init__(self, run: Run, stream: int) -> None:
        self.data = run.instance.arrays
        self.params = read_params(SearchParams, run.params)
        self.choices = make_choices(self.data)
        self.state = make_state(self.data, self.params, make_rng(run.seed, stream))

    def anneal(self, run: Run, start: Sequences | None, temperature: float) -> None:
        """Cool once from `temperature` over the run's budget, from `start` or else the best schedule."""
        plan = start or run.best_plan()
        state = self.state
        best = state.best
        load(self.data, state.queues, plan)
        state.cost[0] = state.queues.tail_cost[:, 0].sum()
        best.value[0] = np.inf
        hot, cold = _temperatures(run, self.params, temperature)
        shortness = min(1.0, self.params.short_queue / max(map(len, plan)))
        params = AnnealingParams(
            hot=hot,
            cold=cold,
            rebuild_share=self.params.rebuild_share * shortness**3,
            shift_share=self.params.shift_share,
        )

        def publish() -> None:
            if best.value[0] < run.best_steps():
                run.offer(split_by_machine(np.argsort(best.position), best.machine, len(plan)))

        drive(run, partial(anneal, self.data, self.choices, params, state), publish)


class ListAnnealer:
    """One thread's `Annealer` of a list for identical machines. `stream` selects its random numbers."""

    def __init__(self, run: Run, stream: int) -> None:
        self.params = read_params(SearchParams, run.params)
        self.rng = make_rng(run.seed, stream)

    def anneal(self, run: Run, start: Sequences | None, temperature: float) -> None:
        """Cool once from `temperature` over the run's budget, from `start` or else the best schedule."""
        data = run.instance.arrays
        start_times = np.zeros_like(data.release)
        for machine, jobs in enumerate(start or run.best_plan()):
            start_times[jobs] = time_sequence(data, machine, jobs).start
        job_list = make_job_list(data, np.argsort(start_times, kind="stable"), self.rng)
        hot, cold = _temperatures(run, self.params, temperature)
        hot *= self.params.list_start_factor
        cold *= self.params.list_end_factor

        def publish() -> None:
            if job_list.best_cost[0] < run.best_steps():
                run.offer(list_schedule(run.instance, job_list.best_order, np.zeros_like(start_times)))

        drive(run, partial(anneal_list, data, hot, cold, job_list), publish)


ANNEALERS: dict[str, Callable[[Run, int], Annealer]] = {"sequences": SequenceAnnealer, "list": ListAnnealer}
"""By the name that `choose_search` gives."""


def _temperatures(run: Run, params: SearchParams, temperature: float) -> tuple[float, float]:
    """Return the first and the last temperature in steps of cost. The first is never below the last.

    Their unit is what it costs to hold up one job by another. Where little of the best schedule's cost can
    be avoided, such a move is far from small, and the unit is taken from the avoidable cost instead.
    """
    avoidable = (run.best_steps() - run.once(least_steps)) / len(run.instance.jobs)
    move_cost = min(typical_delay_cost(run.instance.arrays), params.avoidable_cost_factor * avoidable)
    move_cost = max(move_cost, params.least_move_cost)
    return max(temperature, params.end_temperature) * move_cost, params.end_temperature * move_cost
