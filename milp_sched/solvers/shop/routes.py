"""A Lagrangian bound for routes: each machine's time has a price (Hoitomt, Luh and Pattipati, 1993).

The rule that a machine does one job at a time is relaxed. Each tick of a machine's working clock has a price,
which is never negative, and a job pays for the ticks that it takes. The routes are then independent, and each
takes its cheapest machines and times:

    L(prices) = sum over routes of the least (cost + prices paid) - the price of all the machines' time

No schedule uses a tick twice, so it pays at most that last term, and L is a bound at any prices. The volume
algorithm raises it. Further rules are relaxed so that a route is a tree, which dynamic programming can solve:

- A job follows only the leader that ends last. Other leaders and greatest lags count only in its time window.
- Setups take no time, resources are left out, and jobs may pause. Setup costs and the largest values count as
  in the quick bound.
- Time is cut into cells. A job that starts in a cell pays the least that any start in it would, and ends as
  if it had started with the cell. No length is rounded, so the bound does not depend on the finest digit of
  the data.
- A job that starts after the last cell pays no price.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Bools, Floats, Int32s, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.rates import Rates
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.shop import quick
from milp_sched.solvers.tree.lagrangian import prove_below_best
from milp_sched.solvers.tree.volume import Volume

RELATIVE_ERROR = 1e-9
"""More than the share of the sums that floating point can lose. The bound is lowered by it."""
LATER = -1
SKIPPED = -2
"""With `LATER`, the choices of a job that pays no price: it starts after the last cell, or never."""


@dataclass(frozen=True)
class RouteParams:
    """Sets the grid and the effort."""

    cells_in_job: int = 24
    """A job of the mean length spans about so many cells, if the table is not too large."""
    prices_in_job: int = 4
    """It spans about so many prices. Cells share a price, since fewer prices settle sooner."""
    most_entries: int = 2_000_000
    """The most pairs of a job's machine and a cell. Each step of the ascent takes time in their number."""
    least_cells_in_job: int = 2
    """If the cells would have to be longer than that, there is no bound."""
    reach: float = 1.15
    """Where the cells end, as a multiple of the best schedule's makespan."""
    least_gain: float = 0.003
    """The ascent ends when a period of steps closes less than this share of the gap."""
    settled_step_factor: float = 0.02
    """A low gain counts only once the step factor is below this, since long steps often fail for a while."""


PARAMS = RouteParams()


class Routes(NamedTuple):
    """The relaxed shop. Real time and the working clocks are both cut into cells of the same length."""

    cell: int
    order: Ints
    """The jobs, leaders first."""
    leader: Ints
    """By job, the leader that is kept, or -1."""
    lag: Ints
    due: Ints
    rates: Rates
    skip_cost: Floats
    """By job, the cost of leaving it out with all that follows; infinite unless it can begin that."""
    later_end: Ints
    """By job, its earliest end if it starts after the last cell, or -1 if that is too late."""
    first_option: Ints
    """The options of job j, its machines, are from `first_option[j]` to before the next job's."""
    machine: Ints
    """By option, as are the next three."""
    length: Ints
    first_start: Ints
    """On the working clock, as is `last_start`."""
    last_start: Ints
    clock_cell: Ints
    """By machine and real cell, the working cell in which that begins."""
    real_time: Ints
    """When each working cell begins: by machine, by whether work ends (0) or goes on (1), and by cell."""


class Tables(NamedTuple):
    """What the dynamic program fills in."""

    value: Floats
    """By job and real cell, the least cost of it and all that follows, if it may start from then on."""
    behind: Floats
    """By job and the real cell in which it ends, the least cost of all that follows it."""
    option: Int32s
    """By job and real cell, the option that gives that value, as is `start_cell` its working cell."""
    start_cell: Int32s
    least: Floats
    """Scratch space by working cell, as is `least_at`."""
    least_at: Ints
    end_cell: Ints
    """By job, the real cell in which it ends in the cheapest solution, or `SKIPPED`."""


def route_bound(run: Run) -> None:
    """Raise the bound on the run's level until it stalls or the run is done. The run must have a schedule."""
    data: ShopArrays = run.instance.arrays
    basis = quick.basis_of(run)
    if (routes := _make_routes(run, basis)) is None:
        return
    constant = quick.least_shared_cost(data, basis)
    jobs = len(routes.order)
    machines, _, working_cells = routes.real_time.shape
    shape = jobs, routes.clock_cell.shape[1] + 1
    tables = Tables(
        value=np.zeros(shape),
        behind=np.zeros(shape),
        option=np.zeros(shape, dtype=np.int32),
        start_cell=np.zeros(shape, dtype=np.int32),
        least=np.zeros(working_cells),
        least_at=np.zeros(working_cells, dtype=np.int64),
        end_cell=np.zeros(jobs, dtype=np.int64),
    )

    # A price is for a whole span of cells. The cells after the last that a job can start in have none.
    span = max(1, round(float(data.shortest.mean()) / PARAMS.prices_in_job / routes.cell))
    spans = -(-working_cells // span)
    is_priced = np.arange(spans * span) <= routes.clock_cell[:, -1:]
    capacity = is_priced.reshape(machines, spans, span).mean(axis=2).ravel()
    volume = Volume(np.zeros(machines * spans), is_nonnegative=True)
    paid = np.zeros((machines, spans * span + 1))
    while not run.done:
        price = (
            np.repeat(volume.trial.reshape(machines, spans), span, axis=1) * is_priced / (span * routes.cell)
        )
        paid[:, 1:] = np.cumsum(price, axis=1) * routes.cell
        used = np.zeros(price.shape)
        total = _cheapest_routes(routes, tables, price, paid, used)
        income = float(paid[:, -1].sum())
        size = abs(total) + jobs * float(paid[:, -1].max()) + income - float(basis.rates.offset.sum())
        bound = constant + total - income - RELATIVE_ERROR * size
        if bound > volume.best:
            prove_below_best(run, bound)
        demand = (used * is_priced).reshape(machines, spans, span).sum(axis=2).ravel() / (span * routes.cell)
        if not volume.step(bound, slope=demand - capacity, target=run.best_steps()):
            return
        has_settled = volume.step_factor < PARAMS.settled_step_factor
        if has_settled and volume.has_stalled(PARAMS.least_gain * (run.best_steps() - volume.best)):
            return


def _make_routes(run: Run, basis: quick.LevelBasis) -> Routes | None:
    """Return the relaxation for the schedules that are no worse than the best; None if it is too large."""
    data: ShopArrays = run.instance.arrays
    windows = data.windows
    jobs = len(data.due)
    job, machine = np.nonzero(data.ticks.processing.T)
    length = data.ticks.processing[machine, job]
    release = quick.releases_of(run)
    latest_end = quick.latest_ends_of(run)
    until = max(1, min(int(PARAMS.reach * quick.best_makespan(run)), int(latest_end.max())))
    mean_length = float(data.shortest.mean())
    cell = max(1, round(mean_length / PARAMS.cells_in_job), until * len(job) // PARAMS.most_entries)
    if cell > max(1, mean_length / PARAMS.least_cells_in_job):
        return None

    real_starts = np.arange(until // cell + 1) * cell
    machines = range(len(data.ticks.processing))
    cut = int(real_starts[-1]) + cell
    clock_cell = np.array([windows.to_working(own, real_starts) for own in machines]) // cell
    working_starts = np.arange(int(clock_cell.max()) + int(length.max()) // cell + 4) * cell
    if len(working_starts) * len(machines) > PARAMS.most_entries:
        return None
    real_time = np.array(
        [[windows.to_real(own, working_starts, ending) for ending in (True, False)] for own in machines]
    )
    first_start = np.zeros_like(length)
    last_start = np.zeros_like(length)
    for own in machines:
        here = machine == own
        first_start[here] = windows.to_working(own, release[job[here]])
        in_time = windows.to_working(own, latest_end[job[here]]) - length[here]
        last_start[here] = np.minimum(in_time, windows.to_working(own, cut) - 1)

    leader, lag = _latest_leaders(data, basis.ends)
    later_end = np.maximum(cut, release) + data.shortest
    return Routes(
        cell=cell,
        order=data.leaders_first,
        leader=leader,
        lag=lag,
        due=data.due,
        rates=basis.rates,
        skip_cost=_skip_costs(data, basis.rates, basis.skippable, leader),
        later_end=np.where(later_end <= latest_end, later_end, -1),
        first_option=np.searchsorted(job, np.arange(jobs + 1)),
        machine=np.ascontiguousarray(machine),
        length=length,
        first_start=first_start,
        last_start=last_start,
        clock_cell=clock_cell,
        real_time=real_time,
    )


def _latest_leaders(data: ShopArrays, ends: Ints) -> tuple[Ints, Ints]:
    """Return, by job, the leader that lets it start last if all end at `ends`, or -1, and its lag."""
    leader = np.full(len(ends), -1)
    lag = np.zeros_like(leader)
    soonest_first = np.argsort(ends[data.after.item] + data.after.amount, kind="stable")
    for entry, job in zip(soonest_first.tolist(), data.after.job[soonest_first].tolist()):
        leader[job] = data.after.item[entry]
        lag[job] = data.after.amount[entry]
    return leader, lag


def _skip_costs(data: ShopArrays, rates: Rates, skippable: Bools, leader: Ints) -> Floats:
    """Return `Routes.skip_cost`. If a job is left out, so is all that follows it."""
    cost = rates.skip.copy()
    for job in data.leaders_first[::-1].tolist() if skippable.any() else ():
        if leader[job] >= 0:
            cost[leader[job]] += cost[job]
    begins_order = (leader < 0) | (data.order[leader] != data.order)
    return np.where(skippable & begins_order, cost, np.inf)


@kernel
def _cheapest_routes(routes: Routes, tables: Tables, price: Floats, paid: Floats, used: Floats) -> float:
    """Return the least cost of all routes, and add to `used` the ticks that they take of each working cell.

    `price` is that of a tick in each working cell, and `paid` that of all ticks before the cell.
    """
    cells = routes.clock_cell.shape[1]
    for job in routes.order:
        for cell in range(cells + 1):
            tables.behind[job, cell] = 0
    total = 0.0
    for job in routes.order[::-1]:
        _fill_values(routes, tables, price, paid, job)
        leader = routes.leader[job]
        if leader < 0:
            total += tables.value[job, 0]
            continue
        lag = routes.lag[job] // routes.cell
        for cell in range(cells + 1):
            tables.behind[leader, cell] += tables.value[job, min(cell + lag, cells)]

    # Follow the cheapest choices from each route's first job.
    for job in routes.order:
        leader = routes.leader[job]
        cell = 0 if leader < 0 else min(tables.end_cell[leader] + routes.lag[job] // routes.cell, cells)
        option = SKIPPED if leader >= 0 and tables.end_cell[leader] == SKIPPED else tables.option[job, cell]
        tables.end_cell[job] = SKIPPED if option == SKIPPED else cells
        if option >= 0:
            start_cell = tables.start_cell[job, cell]
            tables.end_cell[job] = min(_real_end(routes, option, start_cell) // routes.cell, cells)
            start = _cheapest_start(routes, price, paid, option, start_cell)[1]
            end = start + routes.length[option]
            for taken in range(start // routes.cell, (end - 1) // routes.cell + 1):
                used[routes.machine[option], taken] += min(end, (taken + 1) * routes.cell) - max(
                    start, taken * routes.cell
                )
    return total


@inline
def _fill_values(routes: Routes, tables: Tables, price: Floats, paid: Floats, job: int) -> None:
    """Fill the job's row of `value`, once `behind` holds all its followers."""
    cells = routes.clock_cell.shape[1]
    fallback = routes.skip_cost[job]
    fallback_choice = SKIPPED
    if routes.later_end[job] >= 0:
        later = _cost_of_end(routes, job, routes.later_end[job]) + tables.behind[job, cells]
        if later < fallback:
            fallback = later
            fallback_choice = LATER
    for cell in range(cells + 1):
        tables.value[job, cell] = fallback
        tables.option[job, cell] = fallback_choice

    for option in range(routes.first_option[job], routes.first_option[job + 1]):
        if routes.first_start[option] > routes.last_start[option]:
            continue
        machine = routes.machine[option]
        first = routes.first_start[option] // routes.cell
        last = routes.last_start[option] // routes.cell
        # `least` is the best value of any start from each working cell on.
        least = np.inf
        least_at = last
        for start_cell in range(last, first - 1, -1):
            end = _real_end(routes, option, start_cell)
            value = _cheapest_start(routes, price, paid, option, start_cell)[0] + _cost_of_end(
                routes, job, end
            )
            value += tables.behind[job, min(end // routes.cell, cells)]
            if value <= least:
                least = value
                least_at = start_cell
            tables.least[start_cell] = least + routes.rates.running[machine, job]
            tables.least_at[start_cell] = least_at
        for cell in range(cells):
            start_cell = max(first, routes.clock_cell[machine, cell])
            if start_cell > last:
                break
            if tables.least[start_cell] < tables.value[job, cell]:
                tables.value[job, cell] = tables.least[start_cell]
                tables.option[job, cell] = option
                tables.start_cell[job, cell] = tables.least_at[start_cell]


@inline
def _cost_of_end(routes: Routes, job: int, end: int) -> float:
    rates = routes.rates
    cost = max(0.0, rates.flow[job] * end + rates.offset[job])
    if end > routes.due[job]:
        cost += rates.late[job] * (end - routes.due[job]) + rates.late_job[job]
    return cost


@inline
def _real_end(routes: Routes, option: int, start_cell: int) -> int:
    """Return a real time before which the job cannot end if it starts in this working cell."""
    whole_cells, rest = divmod(routes.length[option], routes.cell)
    return routes.real_time[routes.machine[option], 1 if rest else 0, start_cell + whole_cells] + rest


@inline
def _cheapest_start(
    routes: Routes, price: Floats, paid: Floats, option: int, start_cell: int
) -> tuple[float, int]:
    """Return the least that the job pays if it starts in this working cell, and that start.

    The payment is linear in the start, but for a kink where the job's end meets the edge of a cell. So it is
    least there, or at the cell's first or last tick.
    """
    machine = routes.machine[option]
    whole_cells, rest = divmod(routes.length[option], routes.cell)
    end_cell = start_cell + whole_cells
    least = paid[machine, end_cell] + rest * price[machine, end_cell] - paid[machine, start_cell]
    delay = 0
    to_kink = min(routes.cell - rest, routes.cell - 1)
    at_kink = least + to_kink * (price[machine, end_cell] - price[machine, start_cell])
    at_last = at_kink + (routes.cell - 1 - to_kink) * (
        price[machine, end_cell + 1] - price[machine, start_cell]
    )
    if at_kink < least:
        least = at_kink
        delay = to_kink
    if at_last < least:
        least = at_last
        delay = routes.cell - 1
    return least, start_cell * routes.cell + delay
