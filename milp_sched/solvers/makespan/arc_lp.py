"""The LP of the arc model in `arcs`, solved by column generation, and a safe bound from its duals.

The model has a variable for each job that may follow another on a machine, which can be millions. So:

1. `arc_prices` estimates the duals without an LP, and names the arcs that look useful.
2. HiGHS solves the LP on those arcs. Arcs with a negative reduced cost are added until there are none.
3. Subtour cuts that the solution breaks are added, and step 2 is repeated.

No solver's objective is trusted. All rows but "each job is entered once" are relaxed with the duals y, and
each job then takes its cheapest way in. With the reduced costs r, every schedule has a makespan of at least

    L(y) = y @ right-hand sides + sum over jobs k of min(r over the arcs into k)

That holds for any duals of the right sign. A schedule that uses a given arc has a makespan of at least L(y)
plus that arc's r less the least r into its job, which later rules most arcs out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.trust import succeeded
from milp_sched.solvers.makespan.arc_prices import estimate_prices
from milp_sched.solvers.makespan.arcs import ArcModel, Arcs
from milp_sched.solvers.makespan.margins import LAGRANGIAN_MARGIN, TINY


@dataclass(frozen=True)
class ArcLpParams:
    """The effort that goes into the LP."""

    most_rows: int = 5_000
    """A larger LP takes longer than its bound is worth, so the estimated duals serve alone."""
    most_cut_rounds: int = 10
    """How often cuts are added."""
    new_arcs_per_job: int = 4
    """One round adds at most so many arcs for each job."""
    entering_cost: float = -1e-7
    """An arc is added if its reduced cost is below this."""


PARAMS = ArcLpParams()


class ArcBound(NamedTuple):
    """What one vector of duals proves. Makespans are in ticks."""

    bound: float
    """The least makespan of any schedule."""
    bound_with_arc: Floats
    """By machine, the job before and the job, the least makespan of a schedule that uses that arc."""
    price: Floats
    """By job, the cost of its cheapest way in, which is its dual."""


def solve_arc_lp(run: Run, model: ArcModel, estimate_only: bool = False) -> ArcBound:
    """Solve the LP as far as the time allows.

    Args:
        run: The solve, which receives the bound of every round.
        model: The arcs. It gains the cuts that are found.
        estimate_only: Whether to stop at the estimated duals, which take a fraction of the time.

    Returns:
        The best bound of any round.
    """
    evaluator = _DualEvaluator(run, model)
    for prices in estimate_prices(model.length):
        duals = [np.zeros(model.jobs), prices.potential.ravel(), prices.weight, np.zeros(len(model.cuts))]
        evaluator.evaluate(-np.concatenate(duals))
        if run.done:
            break
    if not (run.done or estimate_only or model.first_cut_row > PARAMS.most_rows):
        _generate_columns(run, model, evaluator, _first_arcs(run, model, prices.support))
    assert evaluator.best is not None
    return evaluator.best


def _generate_columns(run: Run, model: ArcModel, evaluator: _DualEvaluator, arcs: Arcs) -> None:
    """Make steps 2 and 3, starting from `arcs`. The first solve is by interior point, the rest by simplex."""
    matrix = model.matrix(arcs, lowest=0, highest=2 * evaluator.longest, integer=False)
    live = LiveHighs(matrix, options={"solver": "ipx"})
    cut_rounds = 0
    while succeeded(run, answer := live.solve(run.remaining, lambda: run.done)):
        if answer.x is None or answer.duals is None:
            return
        live.highs.setOptionValue("solver", "simplex")
        evaluator.evaluate(answer.duals)
        evaluator.reduced[arcs] = np.inf
        fresh = _entering_arcs(evaluator.reduced, most=PARAMS.new_arcs_per_job * model.jobs)
        if len(fresh.job):
            live.add_columns(np.zeros(len(fresh.job)), model.columns(fresh))
            arcs = Arcs(*map(np.concatenate, zip(arcs, fresh)))
            continue
        cut_rounds += 1
        if cut_rounds > PARAMS.most_cut_rounds or not (cuts := model.separate(arcs, answer.x[1:])):
            return
        rows, upper = model.cut_rows(cuts, arcs)
        live.add_rows(rows, -np.inf, upper)
        run.count("cuts", len(cuts))


class _DualEvaluator:
    """Works out L(y), and keeps the best. An array by arc has up to 80 MB, so all are reused in place."""

    def __init__(self, run: Run, model: ArcModel) -> None:
        self.run = run
        self.model = model
        self.longest = run.best_steps()
        self.reduced = np.empty_like(model.length)
        """The reduced costs at the last duals."""
        self.best: ArcBound | None = None

    def evaluate(self, duals: Floats) -> None:
        """Fill `reduced` for the `duals` of the model's rows, and hand their bound to the run."""
        model, jobs = self.model, self.model.jobs
        # All rows after the jobs' are upper limits, whose duals may not be positive.
        duals = np.append(duals[:jobs], np.minimum(duals[jobs:], 0))
        weight = -duals[model.first_load_row : model.first_cut_row]
        self._fill_reduced_costs(duals, weight)
        cheapest = self.reduced.min(axis=(0, 1))
        # The makespan's own column has the reduced cost 1 - sum(weight), and is at most `longest`.
        total = float(duals @ model.row_limits()[1] + cheapest.sum())
        total += min(0.0, 1 - weight.sum()) * self.longest / model.scale
        margin = LAGRANGIAN_MARGIN * (float(np.abs(duals).sum()) + self.longest / model.scale)
        bound = (total - margin) * model.scale
        if self.best is None or bound > self.best.bound:
            with_arc = np.subtract(
                self.reduced, cheapest, out=self.best.bound_with_arc if self.best else None
            )
            with_arc *= model.scale
            with_arc += bound
            self.best = ArcBound(bound, with_arc, price=duals[:jobs] + cheapest)
            self.run.prove_steps(min(self.longest, math.ceil(bound)))

    def _fill_reduced_costs(self, duals: Floats, weight: Floats) -> None:
        """Write each arc's reduced cost to `reduced`."""
        model, jobs = self.model, self.model.jobs
        leaving = duals[model.first_leaving_row : model.first_load_row].reshape(model.machines, jobs + 1)
        on_every_machine = np.tile(duals[:jobs], (jobs + 1, 1))
        for cut, dual in zip(model.cuts, duals[model.first_cut_row :]):
            on_every_machine[np.ix_(cut, cut)] += dual
        np.multiply((weight + TINY)[:, None, None], model.length, out=self.reduced)
        self.reduced += leaving[:, None, :jobs]
        self.reduced -= leaving[:, :, None]
        self.reduced -= on_every_machine


def _entering_arcs(reduced: Floats, most: int) -> Arcs:
    """Of each job's cheapest way in on each machine, return the `most` with the most negative cost."""
    least = reduced.min(axis=1)
    order = np.argsort(least, axis=None)[:most]
    machine, job = np.unravel_index(order[least.flat[order] < PARAMS.entering_cost], least.shape)
    return Arcs(machine, reduced[machine, :, job].argmin(axis=1), job)


def _first_arcs(run: Run, model: ArcModel, promising: Arcs) -> Arcs:
    """Return the `promising` arcs and those of the best schedule, which make the LP feasible."""
    chosen = np.zeros(model.length.shape, dtype=bool)
    chosen[promising] = True
    for machine, sequence in enumerate(run.best_plan()):
        chosen[machine, [model.jobs, *sequence][: len(sequence)], sequence] = True
    return Arcs(*np.nonzero(chosen))
