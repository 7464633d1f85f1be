"""An upper bound on the batch profit that takes a moment: the Lagrangian relaxation of the capacity.

Setups and conflicts are dropped, and the limit on each period's shares is replaced by a price for that period
(Fisher, 1981). Each job then takes its best mode and start by itself, or stays out:

    L = sum of the prices + sum over jobs of max(0, max over options of profit - share * its periods' prices)

In a schedule the shares of a period add up to at most 1, so its jobs pay no more than the sum of the prices.
Hence no schedule earns more than L, for any prices that are not negative. Subgradient steps lower L, by
raising the prices of overfull periods. Each step is deflected by the one before (Camerini, Fratta and
Maffioli, 1975). The best prices also guide the search and start the other bounds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.tables import ends_in_time, options_of, to_tables
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run


@dataclass(frozen=True)
class SubgradientParams:
    """Sets the number and the lengths of the steps."""

    base_steps: int = 40
    """How many steps are made, besides those for the options."""
    options_per_step: int = 4
    """One more step is made for each so many options."""
    most_steps: int = 250
    """The limit on the steps."""
    most_work: int = 6_000_000
    """The limit on the steps times the options, which keeps a large instance quick."""
    first_step: float = 0.15
    """The length of the first step, as a share of all jobs' best profits for each period."""
    last_step: float = 0.02
    """The length of the last step, as a share of the first."""
    subgradient_weight: float = 0.4
    """The weight of the new subgradient in a step's direction. The last direction has the rest."""
    most_overload: float = 3
    """A period that is overfull by more than so many facilities counts as by this many."""


PARAMS = SubgradientParams()


class Prices(NamedTuple):
    """Prices on the periods, and what they give, in steps of the objective."""

    cumulative: Floats
    """`cumulative[t]` is the price of the whole facility for the first t periods."""
    surplus: Floats
    """By job, the most that it earns after paying for its periods."""
    bound: float
    """L at these prices."""


def quick_bound(run: Run) -> None:
    """Prove L, or prove that no job can start in the first period although one must.

    Args:
        run: A run on a batch instance. Its ledger receives the bound.
    """
    tables = to_tables(run.instance)
    if tables.needs_first_period and not ends_in_time(tables)[:, 0].any():
        run.prove_infeasible("No job can start in period 1 and end within the horizon.")
        return
    rounding_error = 1e-15 * (tables.duration.size + 100)
    run.prove_steps(run.once(prices_of).bound * (1 + rounding_error))


def prices_of(run: Run) -> Prices:
    """Return the prices with the least L that the steps meet. Through `run.once`, all callers share them."""
    tables = to_tables(run.instance)
    periods = tables.periods
    job_count = len(tables.weight)
    options = options_of(tables, with_setups=False)
    options = options.only(options.value > 0)
    if not len(options.job):
        return Prices(np.zeros(periods + 1), np.zeros(job_count), bound=0.0)
    share = tables.share[options.mode] / tables.capacity
    # The options are sorted by job. `owner` has each one's index in `jobs`.
    jobs, first_option, owner = np.unique(options.job, return_index=True, return_inverse=True)
    steps = min(
        PARAMS.base_steps + len(share) // PARAMS.options_per_step,
        PARAMS.most_steps,
        PARAMS.most_work // len(share) + 1,
    )
    profit_per_period = np.maximum.reduceat(options.value, first_option).sum() / periods
    price = np.zeros(periods)
    direction = np.zeros(periods)
    best = Prices(np.zeros(periods + 1), np.zeros(job_count), bound=np.inf)
    for step in range(steps):
        cumulative = np.append(0.0, np.cumsum(price))
        net = options.value - share * (cumulative[options.stop] - cumulative[options.start])
        surplus = np.maximum(np.maximum.reduceat(net, first_option), 0)
        bound = float(cumulative[-1] + surplus.sum())
        if bound < best.bound:
            best = Prices(cumulative, np.bincount(jobs, surplus, job_count).astype(float), bound)
        # A job with several best options is spread evenly over them.
        taken = np.flatnonzero(net == surplus[owner])
        usage = share[taken] / np.bincount(owner[taken])[owner[taken]]
        starting = np.bincount(options.start[taken], usage, periods + 1)
        stopping = np.bincount(options.stop[taken], usage, periods + 1)
        overload = np.cumsum(starting - stopping)[:-1] - 1
        direction = (1 - PARAMS.subgradient_weight) * direction + PARAMS.subgradient_weight * overload
        length = PARAMS.first_step * profit_per_period * PARAMS.last_step ** (step / steps)
        price = np.maximum(0, price + length * np.minimum(direction, PARAMS.most_overload))
    return best
