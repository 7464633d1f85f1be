"""What the Lagrangian prices of the quick bound tell the batch search about jobs and periods.

The bound (`solvers/batch/quick.py`) gives each period a price. A job's *occupancy cost* is its share times
the prices of its periods, which estimates the profit that it keeps other jobs from. Its best starts are those
with the most profit above that cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.tables import ends_in_time, to_tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.batch.quick import prices_of


class Valuation(NamedTuple):
    """The estimates that guide ruin and recreate. Money is in steps of the objective."""

    occupancy_cost: Floats
    """By mode and start, the price of what the job occupies."""
    surplus: Floats
    """By job, the most that it earns above that cost."""
    best_starts: Ints
    """Job after job, all its values of `mode * periods + start`, from the greatest surplus down."""
    period_price: float
    """The mean price of a period."""
    typical_duration: int
    """One more than the median duration of the jobs at their best starts."""
    typical_profit: float
    """Their median profit there. It is the unit of the temperatures."""


def valuation_of(run: Run) -> Valuation:
    """Return the valuation of the run's instance. Through `run.once`, all threads share one."""
    tables = to_tables(run.instance)
    prices = run.once(prices_of)
    stop = np.minimum(np.arange(tables.periods) + tables.duration, tables.periods)
    share = tables.share / tables.capacity
    occupancy_cost = (prices.cumulative[stop] - prices.cumulative[:-1]) * share[:, None]
    loss = np.where(ends_in_time(tables), occupancy_cost - tables.value, np.inf).ravel()
    best_starts = np.lexsort((loss, np.repeat(tables.job_of, tables.periods)))
    best_of_each_job = best_starts[tables.first_mode[:-1] * tables.periods]
    return Valuation(
        occupancy_cost=occupancy_cost,
        surplus=prices.surplus,
        best_starts=best_starts,
        period_price=float(prices.cumulative[-1]) / tables.periods,
        typical_duration=int(np.median(tables.duration.ravel()[best_of_each_job])) + 1,
        typical_profit=max(float(np.median(np.abs(tables.value.ravel()[best_of_each_job]))), 1.0),
    )
