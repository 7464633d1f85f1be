"""The Lagrangian relaxation of the facility's capacity (Fisher, 1981), without setups and conflicts.

    L = sum(price) + sum over jobs of max(0, max over options of profit - share * the price of its periods)

The shares of a period add up to at most 1, so no schedule earns more, for any prices that are not negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.tables import Tables, options_of, to_tables
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run

WORK = 6_000_000
"""Options priced in all, which keeps the bound to a moment at any size."""
MOST_STEPS = 250


class Prices(NamedTuple):
    elapsed: Floats
    """`elapsed[t]` is the price of the whole facility for the first t periods."""
    surplus: Floats
    """The most that each job earns after paying for its periods."""
    bound: float


def tables_of(run: Run) -> Tables:
    return to_tables(run.instance)


def prices_of(run: Run) -> Prices:
    """Deflected subgradient steps. Every price vector gives a bound, so the best is kept."""
    tables = run.once(tables_of)
    options, periods = options_of(tables, False), tables.periods
    options = options.only(options.value > 0)
    best = Prices(np.zeros(periods + 1), np.zeros(len(tables.weight)), 0.0)
    if not len(options.job):
        return best
    share = tables.share[options.mode] / tables.capacity
    jobs, firsts, owner = np.unique(options.job, return_index=True, return_inverse=True)
    steps = min(MOST_STEPS, WORK // len(share) + 1, 40 + len(share) // 4)
    price, direction, best = np.zeros(periods), np.zeros(periods), best._replace(bound=np.inf)
    scale = np.maximum.reduceat(options.value, firsts).sum() / periods
    for step in range(steps):
        elapsed = np.append(0.0, np.cumsum(price))
        net = options.value - share * (elapsed[options.stop] - elapsed[options.start])
        surplus = np.maximum(np.maximum.reduceat(net, firsts), 0)
        if (bound := float(elapsed[-1] + surplus.sum())) < best.bound:
            best = Prices(elapsed, np.bincount(jobs, surplus, len(tables.weight)).astype(float), bound)
        taken = np.flatnonzero(net == surplus[owner])
        part = share[taken] / np.bincount(owner[taken])[owner[taken]]
        change = np.bincount(options.start[taken], part, periods + 1) - np.bincount(
            options.stop[taken], part, periods + 1
        )
        direction = 0.6 * direction + 0.4 * (np.cumsum(change)[:-1] - 1)
        price = np.maximum(0, price + 0.15 * scale * 0.02 ** (step / steps) * np.minimum(direction, 3))
    return best


def quick_bound(run: Run) -> None:
    tables = run.once(tables_of)
    if tables.must_open and (tables.duration[:, 0] > tables.periods).all():
        run.prove_infeasible("No job can start in period 1 and end within the horizon.")
        return
    rounding = 1e-15 * (tables.duration.size + 100)
    run.prove_steps(run.once(prices_of).bound * (1 + rounding))
