"""A large neighbourhood search for the shop: CP-SAT on time windows of the best schedule. It proves nothing.

A window is some jobs that follow each other by their starts. They are free to change their machines and their
order. The other jobs keep both; those before the window also keep their times, and those after it may shift a
little. Orders that are left out stay out. Windows grow while CP-SAT solves them in time, and shrink when not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.problems.shop.plans import LEFT_OUT, Plan
from milp_sched.run import Run
from milp_sched.solvers.shop import cp
from milp_sched.solvers.shop.quick import latest_ends_of, limits_of


@dataclass(frozen=True)
class WindowParams:
    """Sets the size of the windows and the effort on them."""

    first_size: int = 10
    """The jobs in the first window."""
    least_size: int = 5
    growth: int = 2
    """How many more jobs a window has after one that was solved to the end."""
    seconds: float = 0.5
    """The time for one window."""
    patience: int = 2
    """The search ends after so many windows in a row that gain nothing."""
    slack: int = 2
    """How far jobs may leave the window's time, or shift after it, in mean processing times."""
    most_jobs: int = 600
    """In a larger shop, building the model of a window would take all its time."""


PARAMS = WindowParams()


def improve_windows(run: Run) -> None:
    """Solve windows at random places of the best schedule, until they stop gaining or the run is done."""
    if len(run.instance.jobs) > PARAMS.most_jobs or not cp.is_exact(run):
        return
    rng = np.random.default_rng(run.seed)
    size = PARAMS.first_size
    failures = 0
    while (
        (best := run.best) is not None and best.verdict.rows and not run.done and failures < PARAMS.patience
    ):
        first = int(rng.integers(max(1, len(best.verdict.rows) - size + 1)))
        before = run.best_steps()
        status, value = improve_window(run.phase(PARAMS.seconds), best.plan, first, size)
        failures = 0 if value is not None and value < before else failures + 1
        size = size + PARAMS.growth if status == "optimal" else max(PARAMS.least_size, size - 1)


def improve_window(run: Run, plan: Plan, first: int, size: int) -> cp.Outcome:
    """Solve the window of `size` jobs from the `first` in order of start, and offer what is found."""
    from milp_sched.solvers.shop.cp_model import START, ShopModel

    data = run.instance.arrays
    machines = len(data.ticks.processing)
    jobs = np.arange(len(plan.start))
    runs = plan.machine != LEFT_OUT
    length = data.ticks.processing[plan.machine, jobs]
    end = np.zeros_like(jobs)
    for machine in range(machines):
        own = plan.machine == machine
        working_end = data.windows.to_working(machine, plan.start[own]) + length[own]
        end[own] = data.windows.to_real(machine, working_end, ending=True)

    place = np.argsort(np.lexsort((plan.start, ~runs)))
    is_inside = runs & (first <= place) & (place < first + size)
    slack = PARAMS.slack * int(length[runs].mean())
    shift = np.where(place >= first + size, slack, 0)
    earliest = np.where(is_inside, plan.start[is_inside].min() - slack, plan.start - shift)
    latest = np.where(is_inside, end[is_inside].max() + slack, end + shift)
    allowed = (data.ticks.processing > 0) & (is_inside | (plan.machine == np.arange(machines)[:, None]))
    lanes = [[job for job in lane if not is_inside[job]] for lane in plan.sequences(machines)]
    follows = {job: before for lane in lanes for before, job in zip([START, *lane], lane)}
    earliest = np.maximum(earliest, data.ticks.release)
    shop = ShopModel(
        run.instance,
        earliest,
        np.minimum(latest, latest_ends_of(run)),
        allowed,
        cp.prices_setups(run),
        follows,
    )
    shop.hint(plan)
    run.count("windows")
    return cp.minimise(run, shop, limits_of(run))
