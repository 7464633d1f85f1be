"""Solves a cost instance of a few jobs by dynamic programming over sets of jobs (Held and Karp, 1962).

First, each machine i is solved alone for every set S of jobs. With releases, the cheapest order of S need not
be the best to build on, since a dearer one may end sooner. So all the orders are kept that no other beats in
both end and cost:

    front[i][S] = the undominated (end, cost) among the orders of front[i][S - {j}] followed by j, for j in S

Then the jobs are shared out, one machine at a time:

    best[i][S] = min over subsets T of S of (the least cost in front[i][T]) + best[i - 1][S - T]

This is exact, because a job's cost never falls as it starts later, so a dominated order is never needed.
It counts in Python's whole numbers, so there is no rounding and nothing to compile. A set of jobs is an
integer in which bit j stands for job j.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.cost.plans import exact_cost
from milp_sched.run import Run


@dataclass(frozen=True)
class SubsetParams:
    """Limits the dynamic program to instances that it solves in a fraction of a second."""

    most_work: int = 300_000
    """The most work, in units of one pair of sets S and T in the sharing out."""
    extension_work: int = 10
    """The work, in the same unit, of extending the orders of one set by one job."""


PARAMS = SubsetParams()


class Order(NamedTuple):
    """A sequence of jobs on one machine, with its end and its cost."""

    end: int
    cost: int
    jobs: tuple[int, ...]


class Sharing(NamedTuple):
    """A sequence for each of the first few machines, and their total cost."""

    cost: int
    sequences: tuple[tuple[int, ...], ...]


def suits(data: CostArrays) -> bool:
    """Return whether the instance is small enough for the dynamic program."""
    machines, jobs = data.processing.shape
    return machines * (3**jobs + PARAMS.extension_work * jobs * 2**jobs) <= PARAMS.most_work


def solve_by_subsets(run: Run) -> None:
    """Hand in an optimal schedule and its cost as the bound, unless `run` is done before the end."""
    data = run.instance.arrays
    all_jobs = (1 << len(data.release)) - 1
    best = {0: Sharing(cost=0, sequences=())}
    for machine in range(len(data.processing)):
        if run.done:
            return
        cheapest = _cheapest_orders(data, machine)
        extended: dict[int, Sharing] = {}
        for placed, sharing in best.items():
            for added in _subsets(all_jobs & ~placed):
                order = cheapest[added]
                known = extended.get(placed | added)
                if order and (known is None or sharing.cost + order.cost < known.cost):
                    sequences = (*sharing.sequences, order.jobs)
                    extended[placed | added] = Sharing(sharing.cost + order.cost, sequences)
        best = extended
    run.offer([list(jobs) for jobs in best[all_jobs].sequences])
    run.prove(best[all_jobs].cost * run.instance.step)


def _subsets(jobs: int) -> Iterator[int]:
    """Yield every subset of a set, from the set itself down to the empty one."""
    subset = jobs
    while subset:
        yield subset
        subset = (subset - 1) & jobs
    yield 0


def _cheapest_orders(data: CostArrays, machine: int) -> list[Order | None]:
    """Return, by set of jobs, its cheapest order on `machine`, or None if one of them may not run there."""
    times = data.processing[machine].tolist()
    release = data.release.tolist()
    fronts = [[Order(end=0, cost=0, jobs=())]]
    for subset in range(1, 1 << len(times)):
        orders = []
        for last, time in enumerate(times):
            if not (time and subset & (1 << last)):
                continue
            for end, cost, jobs in fronts[subset - (1 << last)]:
                start = max(end, release[last])
                orders.append(Order(start + time, cost + exact_cost(data, last, time, start), (*jobs, last)))
        # In order of their ends, the undominated orders are those that are cheaper than all before.
        front: list[Order] = []
        for order in sorted(orders):
            if not front or order.cost < front[-1].cost:
                front.append(order)
        fronts.append(front)
    return [front[-1] if front else None for front in fronts]
