"""Logic-based Benders decomposition (Hooker and Ottosson, 2003) for the burn-in problem.

The master is the MILP of `models/burn_in/compact`. It assigns the jobs to lanes, each one line on one day,
and to levels. It does not order them, and only bounds each lane's finish from below, by the processing times
and a least setup for each family. So it is a relaxation, and its bound holds for the problem.

The subproblem orders the jobs S of one lane. If a quick rule meets the finish that the master claims, the
lane is settled. Otherwise dynamic programming (`orders`) finds the least finish of S, and if the master was
too early it gets the cut

    finish[lane] >= the least finish of S * (1 - the number of jobs by which the lane differs from S)

The cut is true where the lane has just S, and asks for nothing otherwise. Every solution that the solver
meets is treated so, and is offered as a schedule if it keeps the capacities. After new cuts the master is
solved again. If the cuts stall, as when a lane has too many jobs to order, the paper's model takes over.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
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


@dataclass(frozen=True)
class BendersParams:
    """Limits the effort of the decomposition."""

    most_sequenced_jobs: int = 18
    """A lane with more jobs is not ordered exactly, and so gives no cut."""
    most_rounds: int = 200
    """The most times that the master is solved."""


PARAMS = BendersParams()


def solve_by_benders(run: Run) -> None:
    """Solve the master and add cuts, until the gap is closed or the time is up.

    Args:
        run: A run on a burn-in instance. Its ledger receives bounds and schedules.
    """
    instance = run.instance
    with PauseGC():
        model = compact.build(instance)
    for _ in range(PARAMS.most_rounds):
        if run.done or not _solve_master(run, model):
            break
    if run.done:
        return
    if paper.size(instance) <= as_built.MOST_NONZEROS:
        as_built.solve_formulation(run, paper.FORMULATION)
    else:
        run.note("The lines hold too many jobs to sequence exactly, so only a bound is proven.")


def _solve_master(run: Run, model: Model) -> bool:
    """Solve the master once, and return whether it should be solved again with new cuts."""
    instance = run.instance
    best = run.best
    old_cuts = len(model.cuts)
    with PauseGC():
        bridge = Bridge(model, run.ledger.step)
    if bridge.matrix is None:
        run.prove_infeasible()
        return False

    def on_solution(x: Floats, rough: bool) -> None:
        bridge.load(x)
        _solve_subproblems(run, model, rough)

    def outdated() -> bool:
        return len(model.cuts) > old_cuts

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


def _solve_subproblems(run: Run, model: Model, rough: bool) -> None:
    """Order the lanes of the model's solution, offer the plan if it is valid, and add the cuts it breaks."""
    instance = run.instance
    data = instance.arrays
    plan = compact.read(model, instance)
    orders = []
    finishes = []
    for lane, jobs in enumerate(plan.lanes):
        claimed = round(model.finish[lane].value / instance.tick)
        if rough:
            # The solver got rounded coefficients, which took up to this much off the lane's terms.
            claimed += (2 * len(jobs) + 2) * math.ceil(
                2 * data.capacity[lane] / trust.RESOLUTION["highs"].row_term
            )
        order = _order_by_family(data, lane, jobs)
        finish = finish_of(data, lane, order)
        if finish > claimed and len(jobs) <= PARAMS.most_sequenced_jobs and can_tabulate(data, jobs):
            table = LaneTable(data, lane, jobs)
            order = table.best_order() or order
            finish = int(table.finish[-1])
            if finish > claimed:
                compact.add_cut(model, instance, lane, jobs, finish)
        orders.append(order)
        finishes.append(finish)
    if all(finishes <= data.capacity) and all(
        sum(finishes[day * data.lines : (day + 1) * data.lines]) <= total
        for day, total in enumerate(data.total_capacity)
    ):
        run.offer(Plan(orders, plan.levels))


def _order_by_family(data: BurnInArrays, lane: int, jobs: list[int]) -> list[int]:
    """Return a quick order of a lane's jobs, in which each family is one run, sorted by release.

    The runs are sorted by the earliest start from which they need not wait for a release.
    """
    ticks = lane_ticks(data, lane, jobs)
    runs: dict[int, list[int]] = {}
    for place in ticks.release.argsort(kind="stable"):
        runs.setdefault(ticks.group[place], []).append(place)

    def unbroken_start(places: list[int]) -> int:
        lengths = ticks.processing[0, places]
        return (ticks.release[places] - lengths.cumsum() + lengths).max()

    return [jobs[place] for places in sorted(runs.values(), key=unbroken_start) for place in places]
