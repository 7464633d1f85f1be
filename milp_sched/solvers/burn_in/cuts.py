"""Logic-based Benders decomposition (Hooker and Ottosson, 2003), with the compact model as its master.

That model is a relaxation, so its bound holds. A lane whose jobs S it timed too early is sequenced exactly:

    finish[lane] >= the least finish of S * (1 - the number of jobs by which the lane differs from S)
"""

from __future__ import annotations

import math
from functools import partial

from pyomo.common.gc_manager import PauseGC

from milp_sched.models.base import Model
from milp_sched.models.burn_in import compact, paper
from milp_sched.problems.burn_in.arrays import BurnInArrays, finish_of, lane_ticks
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Floats
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.burn_in.orders import LaneTable, can_tabulate
from milp_sched.solvers.formulations import as_built

MOST_PLACEMENTS = 60_000
MOST_SEQUENCED = 18
MOST_ROUNDS = 200


def suits(data: BurnInArrays) -> bool:
    return data.fits.sum() + len(data.total_capacity) * len(data.term_factor) <= MOST_PLACEMENTS


def solve_compact(run: Run) -> None:
    """Where the cuts stall, the paper's model takes over."""
    instance = run.instance
    if not suits(instance.arrays):
        run.note("The instance is too large for a proof; the bound counts work, imbalance and families.")
        return
    with PauseGC():
        model = compact.build(instance)
    for _ in range(MOST_ROUNDS):
        if run.done or not _round(run, model):
            break
    if run.done:
        return
    if paper.size(instance) <= as_built.MOST_NONZEROS:
        as_built.solve_formulation(run, paper.FORMULATION)
    else:
        run.note("The lines hold too many jobs to sequence exactly, so only a bound is proven.")


def _round(run: Run, model: Model) -> bool:
    """Solve once, and return whether cuts were added."""
    instance, best, cuts = run.instance, run.best, len(model.cuts)
    with PauseGC():
        bridge = Bridge(model, run.ledger.step)
    if bridge.matrix is None:
        run.prove_infeasible()
        return False

    def on_solution(x: Floats, rough: bool) -> None:
        bridge.load(x)
        _sequence(run, model, rough)

    def outdated() -> bool:
        return len(model.cuts) > cuts

    outcome = solve_matrix(
        bridge.matrix,
        run,
        start=best and bridge.solution_after(partial(compact.write, model, instance, best.plan)),
        cutoff=best.objective if best else None,
        on_solution=on_solution,
        on_bound=run.prove,
        outdated=outdated,
    )
    trust.record(run, outcome)
    run.count("compact_rounds")
    return outcome.status in ("optimal", "approximate") and outdated()


def _sequence(run: Run, model: Model, rough: bool) -> None:
    """Order the lanes of the model's solution, offer the plan if it is valid, and add the cuts it breaks."""
    instance, data = run.instance, run.instance.arrays
    plan = compact.read(model, instance)
    orders, finishes = [], []
    for lane, jobs in enumerate(plan.lanes):
        claimed = round(model.finish[lane].value / instance.tick)
        if rough:  # rounding took up to this much off each of the lane's terms
            claimed += (2 * len(jobs) + 2) * math.ceil(
                2 * data.capacity[lane] / trust.RESOLUTION["highs"].row_term
            )
        order = _by_family(data, lane, jobs)
        finish = finish_of(data, lane, order)
        if finish > claimed and len(jobs) <= MOST_SEQUENCED and can_tabulate(data, jobs):
            table = LaneTable(data, lane, jobs)
            order, finish = table.best_order() or order, int(table.finish[-1])
            if finish > claimed:
                compact.add_cut(model, instance, lane, jobs, finish)
        orders.append(order)
        finishes.append(finish)
    if all(finishes <= data.capacity) and all(
        sum(finishes[day * data.lines : (day + 1) * data.lines]) <= total
        for day, total in enumerate(data.total_capacity)
    ):
        run.offer(Plan(orders, plan.levels))


def _by_family(data: BurnInArrays, lane: int, jobs: list[int]) -> list[int]:
    """Each family in one run, by release; the families by the earliest start that lets them run unbroken."""
    ticks = lane_ticks(data, lane, jobs)
    runs: dict[int, list[int]] = {}
    for place in ticks.release.argsort(kind="stable"):
        runs.setdefault(ticks.group[place], []).append(place)

    def earliest(places: list[int]) -> int:
        lengths = ticks.processing[0, places]
        return (ticks.release[places] - lengths.cumsum() + lengths).max()

    return [jobs[place] for places in sorted(runs.values(), key=earliest) for place in places]
