"""Reduced-cost fixing for the cost problem: drops the starts that no better schedule can use.

At given job prices, a sequence's value is its cost less its jobs' prices. A schedule costs the Lagrangian
bound plus, for each machine, the amount by which its sequence's value exceeds the least. So a schedule that
beats the best known has no sequence whose value is over a certain limit.

A sequence in which job j starts at s has a value of at least

    (the least value of a label that ends by s) + (j's cost at s - its price) + (the least value from j's end)

with the labels of `labels.py` before the job, and the bound of `grid.py` behind it. The job's window shrinks
to the first and the last s at which this is within the limit (compare Irnich, Desaulniers, Desrosiers and
Hadjar, 2010, who drop arcs in this way).
"""

from __future__ import annotations

from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.grid import least_value_from, sweep
from milp_sched.solvers.cost.labels import Pricing, extend_labels
from milp_sched.solvers.cost.windows import start_cost
from milp_sched.solvers.tree.rules import NO_START


@kernel
def narrow_windows(pricing: Pricing, prices: Floats, kind: int, limit: float) -> None:
    """Cut from a kind's windows the starts that no sequence with a value of at most `limit` uses.

    If there are too many labels to make them all, nothing is known, and the windows stay as they are.
    """
    sweep(pricing.data, pricing.windows, pricing.grid, prices, kind)
    if extend_labels(pricing, prices, kind, limit):
        for job in range(len(prices)):
            if pricing.windows.earliest[kind, job] <= pricing.windows.latest[kind, job]:
                _narrow_window(pricing, kind, job, limit + prices[job])


@inner
def _narrow_window(pricing: Pricing, kind: int, job: int, limit: float) -> None:
    """Narrow one job's window. `limit` includes the job's price."""
    windows = pricing.windows
    labels = pricing.labels
    latest = windows.latest[kind, job]

    # Try the job straight after each label of the front. If none passes, the window ends up empty.
    first = latest + 1
    last = NO_START
    allowance = 0.0
    for index in range(labels.front_count[0]):
        label = labels.front[index]
        start = max(labels.end[label], windows.earliest[kind, job])
        if start > latest:
            break
        if _cost_onward(pricing, kind, job, start) <= limit - labels.value[label]:
            first = min(first, start)
            last = start
            allowance = limit - labels.value[label]

    # The last label to pass has the lowest value, so it allows the latest start. Find that by bisection.
    while NO_START < last < latest:
        start = (last + latest + 1) // 2
        if _cost_onward(pricing, kind, job, start) <= allowance:
            last = start
        else:
            latest = start - 1
    windows.earliest[kind, job] = first
    windows.latest[kind, job] = last


@inline
def _cost_onward(pricing: Pricing, kind: int, job: int, start: int) -> float:
    """Return the job's cost at `start` plus the least value behind it. It never falls as `start` grows."""
    time = pricing.data.processing[kind, job]
    return start_cost(pricing.data, job, time, start) + least_value_from(pricing.grid, start + time)
