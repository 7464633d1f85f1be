"""`search` for the cost problem: an annealing walk on each thread."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.cost.annealing import BEST, CURRENT, LONGEST_CHAIN, Choices, Walk, anneal
from milp_sched.heuristics.cost.queues import load, make_queues
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run, clock, slices
from milp_sched.solvers.cost.quick import best_plan, best_steps, least_steps, shortest_times

TUNE = {"hot": 0.5, "warm": 0.1, "cold": 0.02}
CHECKING_SHARE = 0.03
"""The most of a walk's time that goes into having its schedules checked."""


def search(run: Run) -> None:
    plan = best_plan(run)
    if not run.done:
        run.parallel(
            *(partial(Walker(run, stream).walk, run, plan, TUNE["hot"]) for stream in range(run.threads))
        )


class Walker:
    """The arrays and random numbers of one thread, for any number of walks."""

    def __init__(self, run: Run, stream: int) -> None:
        tariff = self.tariff = run.instance.tariff
        machine, position = np.zeros((2, len(tariff.release)), dtype=np.int64)
        edits = np.zeros((LONGEST_CHAIN + 1, 4), dtype=np.int64)
        self.state = Walk(
            make_queues(tariff), machine, position, np.zeros(2), edits, make_rng(run.seed, stream)
        )

    def walk(self, run: Run, plan: Sequences, heat: float) -> None:
        """Anneal from `plan` over the run's budget, starting at `heat` times the cost of a typical move."""
        state, scale, choices = self.state, _move_cost(run), run.once(machine_choices)
        load(self.tariff, state.queues, plan)
        state.costs[CURRENT], state.costs[BEST] = state.queues.tail[:, 0].sum(), np.inf
        next_offer = 0.0
        for piece in slices(run):
            anneal(self.tariff, choices, state, heat * scale, TUNE["cold"] * scale, *piece)
            run.count("iterations", piece.last - piece.first)
            if (began := clock.now()) >= next_offer:
                self._offer(run)
                next_offer = began + min(1.0, (clock.now() - began) / CHECKING_SHARE)
        self._offer(run)

    def _offer(self, run: Run) -> None:
        state = self.state
        if state.costs[BEST] < best_steps(run):
            run.offer(to_plan(state.best_machine, np.argsort(state.best_position), len(state.queues.size)))


def to_plan(machine_of: Ints, order: Ints, machines: int) -> Sequences:
    """Deal the jobs in `order` to their machines."""
    plan: Sequences = [[] for _ in range(machines)]
    for job, machine in zip(order.tolist(), machine_of[order].tolist()):
        plan[machine].append(job)
    return plan


def _move_cost(run: Run) -> float:
    """What it costs to hold up a job by another, or a job's share of the avoidable cost if that is less."""
    tariff = run.instance.tariff
    delay = np.mean(tariff.waiting + tariff.late + tariff.handling / 4) * shortest_times(tariff).mean()
    avoidable = (best_steps(run) - run.once(least_steps)) / len(tariff.release)
    return max(min(float(delay), 2 * avoidable), 1e-3)


def machine_choices(run: Run) -> Choices:
    processing = run.instance.tariff.processing
    # Ties are broken at random, so that identical machines all get their share of the jobs.
    keys = (np.random.default_rng(0).random(processing.shape), processing, processing == 0)
    return Choices(np.ascontiguousarray(np.lexsort(keys, axis=0).T), np.count_nonzero(processing, axis=0))
