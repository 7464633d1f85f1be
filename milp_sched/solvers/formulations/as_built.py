"""Solve one of our Pyomo models as it was built.

The run's best schedule, if there is one, is used three times: its objective tightens the model's big-M
values, it is written into the variables as the warm start, and it is the cutoff. Each solution of the solver
is read back as a plan and offered to the run, which checks it. A bound on the model holds for the problem,
because some optimal schedule is a solution of the model at its own cost (see `Formulation`).
"""

from __future__ import annotations

from typing import Any

from pyomo.common.gc_manager import PauseGC

from milp_sched.errors import ModelTooLargeError
from milp_sched.models.base import Formulation
from milp_sched.run import Run
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.bridge import Bridge
from milp_sched.solvers.backends.matrix import Floats
from milp_sched.solvers.backends.milp import bound_by_lp, solve_matrix

MOST_NONZEROS = 3_000_000
"""Pyomo takes about 15 s and 1 GB to build a model of this size."""


def refuse_if_too_large(formulation: Formulation, instance: Any) -> None:
    """Raise `ModelTooLargeError` if the model would have too many nonzeros to be built."""
    size = formulation.size(instance)
    if size > MOST_NONZEROS:
        raise ModelTooLargeError(
            f"the {formulation.name} model of this instance would have about {size:,} nonzeros, and the "
            f"limit is {MOST_NONZEROS:,}; use the method auto, which gives a schedule and a bound at any size"
        )


def solve_formulation(run: Run, formulation: Formulation) -> None:
    """Build the model and solve it, from the run's best schedule as the warm start and the cutoff."""
    instance = run.instance
    best = run.best
    bridge = _compile(run, formulation)
    if bridge is None or bridge.matrix is None:
        return
    model = bridge.model
    start = best and bridge.solution_after(lambda: formulation.write(model, instance, best.plan))
    rows, columns = bridge.matrix.rows.shape
    run.stats.update(variables=columns, constraints=rows, warm_started=start is not None)

    def on_solution(x: Floats, rough: bool) -> None:
        bridge.load(x)
        run.ledger.offer(formulation.read(model, instance), rough=rough)

    outcome = solve_matrix(
        bridge.matrix,
        run,
        start=start,
        cutoff=best.objective if best else None,
        on_solution=on_solution,
        on_bound=run.prove,
        is_whole_problem=True,
    )
    trust.record(run, outcome)
    trust.explain_gap(run, outcome)


def bound_by_relaxation(run: Run, formulation: Formulation) -> None:
    """Prove the optimum of the model's LP relaxation as a bound, rounded to a possible objective."""
    bridge = _compile(run, formulation)
    if bridge is not None and bridge.matrix is not None:
        trust.record(run, bound_by_lp(bridge.matrix, run))


def _compile(run: Run, formulation: Formulation) -> Bridge | None:
    """Build and compile the model, or return None if the run ends first. Infeasibility is recorded."""
    if run.done:
        return None
    with PauseGC():
        model = formulation.build(run.instance, run.ledger.objective)
        bridge = None if run.done else Bridge(model, run.ledger.step)
    if bridge is not None and bridge.matrix is None:
        run.prove_infeasible()
    return bridge
