"""CP-SAT on windows of the best schedule: a large neighbourhood search. It proves nothing.

The jobs that start within the window are free. The others keep their machines and their order; those before
it also keep their times, and those after it may shift a little.
"""

from __future__ import annotations

import numpy as np

from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run
from milp_sched.solvers.shop import cp
from milp_sched.solvers.shop.quick import latest_ends_of, limits_of

FIRST_SIZE, SMALLEST, MOST_JOBS = 10, 5, 600
SECONDS, PATIENCE = 0.5, 2
"""For one window; and how many in a row may gain nothing."""


def improve_windows(run: Run) -> None:
    """Windows grow while CP-SAT solves them in time, and shrink when it does not."""
    jobs = len(run.instance.jobs)
    if jobs > MOST_JOBS or not cp.is_exact(run):
        return
    rng, size, failures = np.random.default_rng(run.seed), FIRST_SIZE, 0
    while (best := run.best) is not None and not run.done and failures < PATIENCE:
        first = int(rng.integers(max(1, jobs - size + 1)))
        before = run.best_steps()
        status, value = improve_window(run.phase(SECONDS), best.plan, first, size)
        failures = 0 if value is not None and value < before else failures + 1
        size = size + 2 if status == "optimal" else max(SMALLEST, size - 1)


def improve_window(run: Run, plan: Plan, first: int, size: int) -> tuple[str, int | None]:
    """The window is so many jobs by start, from the `first` on."""
    from milp_sched.solvers.shop.cp_model import ShopModel

    data, jobs = run.instance.arrays, np.arange(len(plan.start))
    length, end = data.ticks.processing[plan.machine, jobs], np.zeros_like(jobs)
    for machine in range(len(data.ticks.processing)):
        own = plan.machine == machine
        working = data.windows.to_working(machine, plan.start[own]) + length[own]
        end[own] = data.windows.to_real(machine, working, ending=True)
    place, slack = np.argsort(np.argsort(plan.start, kind="stable")), 2 * int(length.mean())
    inside, later = (first <= place) & (place < first + size), place >= first + size
    earliest = np.where(inside, plan.start[inside].min() - slack, plan.start - slack * later)
    latest = np.where(inside, end[inside].max() + slack, end + slack * later)
    allowed = (data.ticks.processing > 0) & (inside | (plan.machine == np.arange(len(data.rules))[:, None]))
    lanes = [[job for job in lane if not inside[job]] for lane in plan.sequences(len(allowed))]
    follows = {job: before for lane in lanes for before, job in zip([-1, *lane], lane)}
    shop = ShopModel(
        run.instance,
        np.maximum(earliest, data.ticks.release),
        np.minimum(latest, latest_ends_of(run)),
        allowed,
        follows,
    )
    shop.hint(plan)
    run.count("windows")
    return cp.minimise(run, shop, limits_of(run))
