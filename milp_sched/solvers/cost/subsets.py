"""Dynamic programming over sets of jobs S (Held and Karp, 1962), in whole numbers of any size.

    front[i][S] = the (end, cost) of the orders of S on machine i that no other beats in both
    best[i][S] = min over subsets T of the least cost in front[i][T] + best[i - 1][S - T]

It is exact, since a job's cost never falls as it starts later.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from milp_sched.problems.cost.data import CostArrays
from milp_sched.run import Run
from milp_sched.solvers.cost.quick import exact_cost

MOST_WORK = 300_000


class Order(NamedTuple):
    end: int
    cost: int
    jobs: tuple[int, ...]


def suits(data: CostArrays) -> bool:
    machines, jobs = data.processing.shape
    return jobs < 12 and machines * (3**jobs + 10 * jobs * 2**jobs) <= MOST_WORK


def solve_by_subsets(run: Run) -> None:
    data = run.instance.arrays
    everything = (1 << len(data.release)) - 1
    best: dict[int, tuple[int, tuple[tuple[int, ...], ...]]] = {0: (0, ())}
    for machine in range(len(data.processing)):
        if run.done:
            return
        alone, before, best = _cheapest_orders(data, machine), best, {}
        for done, (cost, plan) in before.items():
            for added in _subsets(everything & ~done):
                order, known = alone[added], best.get(done | added)
                if order and (known is None or cost + order.cost < known[0]):
                    best[done | added] = cost + order.cost, (*plan, order.jobs)
    cost, plan = best[everything]
    run.offer(list(map(list, plan)))
    run.prove(cost * run.instance.step)


def _subsets(jobs: int) -> Iterator[int]:
    subset = jobs
    while subset:
        yield subset
        subset = (subset - 1) & jobs
    yield 0


def _cheapest_orders(data: CostArrays, machine: int) -> list[Order | None]:
    """By set of jobs. On the way, each set keeps every order that no other beats in both end and cost."""
    times, release = data.processing[machine].tolist(), data.release.tolist()
    fronts = [[Order(0, 0, ())]]
    for subset in range(1, 1 << len(times)):
        orders = []
        for job, time in enumerate(times):
            for end, cost, jobs in fronts[subset ^ 1 << job] if time and subset >> job & 1 else ():
                start = max(end, release[job])
                orders.append(Order(start + time, cost + exact_cost(data, job, time, start), (*jobs, job)))
        front: list[Order] = []
        for order in sorted(orders):
            if not front or order.cost < front[-1].cost:
                front.append(order)
        fronts.append(front)
    return [front[-1] if front else None for front in fronts]
