"""A lower bound for the cost problem at any size, from prices on the machines' time (Luh and Hoitomt, 1993).

The rule that a machine runs one job at a time is dropped, and a job instead pays for the time that it uses.
The jobs are then independent:

    L = sum over jobs of min over machines and starts of (cost + price of the time used) - price of all time

A schedule uses each moment of a machine at most once, so its jobs pay no more than the price of all time.
Hence L is a lower bound at any prices that are not negative.

Time is cut into periods, each with one price for each kind of machine, and is free after the last. A job's
cost is handling * length + waiting * (start - release) + late * max(0, end - due), which never falls with a
later start. Its total is then piecewise linear in its start, so its minimum lies at a breakpoint, and no time
is rounded.

L is concave but has kinks. To find good prices, each job's minimum is replaced by the smooth
-s ln(sum of exp(-total / s)) over its breakpoints, and L-BFGS-B maximises that for a falling *softness* s
(the smoothing of Nesterov, 2005). The bound that is handed in is always the true L.

The jobs' least totals are good first prices for `lagrange.py`, and their choices suggest a schedule.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.cost.plans import list_schedule, shortest_times, time_sequence, typical_delay_cost
from milp_sched.problems.numbers import ROUNDING_MARGIN, Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.windows import start_cost
from milp_sched.solvers.tree.lagrangian import prove_below_best


class PeriodParams(NamedTuple):
    """Sets the periods. More of them give a better bound, and take longer."""

    span_factor: float = 1.1
    """They cover so many times the span of the best schedule."""
    per_job: float = 0.6
    """How many periods there are in the length of a mean job, within the limits below."""
    fewest: int = 8
    most: int = 500
    most_work: int = 3_000_000
    """The most triples of a kind of machine, a job and a period, unless that leaves less than `fewest`."""


class SmoothingParams(NamedTuple):
    """Steers the search for the prices."""

    softness: tuple[float, ...] = (1.0, 0.3, 0.1)
    """The softness of each round, in units of a job's mean rate of delay times a mean processing time."""
    steps: int = 30
    """The most iterations of L-BFGS-B in a round."""
    least_gain: float = 1e-9
    """A round also ends when an iteration gains less than this share of the value."""
    negligible: int = 12
    """A start that is dearer than the best by so many times the softness is left out of the sum."""


PERIODS = PeriodParams()
SMOOTHING = SmoothingParams()


class Subproblem(NamedTuple):
    """The prices of time, and what the jobs choose at them."""

    origin: int
    """When the first period begins."""
    period_ticks: int
    """The length of a period."""
    price_until: Floats
    """By kind and boundary between periods, the price of all of one machine's time up to there."""
    gradient: Floats
    """The derivative of the jobs' smoothed totals by each entry of `price_until`."""
    least_total: Floats
    """By job, the least sum of its cost and the price of its time."""
    kind: Ints
    """By job, the kind of machine on which it has that total."""
    start: Ints
    """By job, the start at which it has that total."""
    candidate_total: Floats
    """This and the next two are working space for one job's candidates: its starts with a low total."""
    candidate_kind: Ints
    candidate_start: Ints


class DualSolution(NamedTuple):
    """Prices for the jobs, with a bound and a schedule that go with them."""

    bound: float
    """A lower bound, as a multiple of the objective's step."""
    prices: Floats
    """By job, about what it adds to the cost of a good schedule."""
    plan: Sequences


class _RunIsDoneError(Exception):
    """Ends SciPy's search from within an evaluation."""


def find_time_prices(run: Run) -> DualSolution:
    """Search for the prices of time with the highest bound.

    Args:
        run: Takes each better bound. The search ends early if the run is done, after at least one bound.

    Returns:
        The best bound, the jobs' least totals at its prices, and the plan in which the jobs take the kinds
        of machine that they chose there, in the order of their chosen starts.
    """
    from scipy.optimize import Bounds, minimize

    instance = run.instance
    data = instance.by_kind
    subproblem, first_prices = _first_subproblem(instance.arrays, run.best_plan(), kinds=len(data.machines))
    best = DualSolution(bound=-math.inf, prices=subproblem.least_total.copy(), plan=run.best_plan())
    # The optimiser sees prices and values in this unit, so that they are near 1 on any instance.
    unit = max(typical_delay_cost(instance.arrays), 1.0)

    def loss(scaled_prices: Floats, softness: float) -> tuple[float, Floats]:
        """Return the negative of the smoothed L and its gradient, and record the true L if it is the best."""
        nonlocal best
        period_prices = np.maximum(scaled_prices, 0).reshape(first_prices.shape) * unit
        np.cumsum(period_prices, axis=1, out=subproblem.price_until[:, 1:])
        subproblem.gradient[:] = 0
        smoothed_totals = _choose_starts(data, subproblem, softness * unit)
        all_time = float(subproblem.price_until[:, -1] @ data.machines)
        totals = float(subproblem.least_total.sum())
        # Each job's total holds a difference of two prices that may be as large as that of all time.
        bound = totals - all_time - ROUNDING_MARGIN * (len(instance.jobs) * all_time + totals)
        if bound > best.bound:
            plan = list_schedule(instance, np.argsort(subproblem.start, kind="stable"), subproblem.kind)
            best = DualSolution(bound, subproblem.least_total.copy(), plan)
            prove_below_best(run, bound)
        if run.done:
            raise _RunIsDoneError
        # A period's price is part of `price_until` at every later boundary.
        machines_in_use = np.cumsum(subproblem.gradient[:, :0:-1], axis=1)[:, ::-1]
        return (all_time - smoothed_totals) / unit, (data.machines[:, None] - machines_in_use).ravel()

    scaled_prices = first_prices.ravel() / unit
    options = {"maxiter": SMOOTHING.steps, "ftol": SMOOTHING.least_gain}
    with suppress(_RunIsDoneError):
        for softness in SMOOTHING.softness:
            scaled_prices = minimize(
                loss,
                scaled_prices,
                args=(softness,),
                method="L-BFGS-B",
                jac=True,
                bounds=Bounds(0),
                options=options,
            ).x
    return best


def _first_subproblem(data: CostArrays, plan: Sequences, kinds: int) -> tuple[Subproblem, Floats]:
    """Return a subproblem whose periods cover `plan`, and first prices by kind and period.

    A period's first price is what it would cost in `plan` to delay an average machine there by that long.
    """
    jobs = len(data.release)
    origin = int(data.release.min())
    sequences = [time_sequence(data, machine, order) for machine, order in enumerate(plan)]
    last_end = max(int(timed.end[-1]) for timed in sequences if len(timed.end))
    span = PERIODS.span_factor * (last_end - origin)
    wanted = PERIODS.per_job * span / shortest_times(data).mean()
    periods = int(max(PERIODS.fewest, min(wanted, PERIODS.most, PERIODS.most_work / (kinds * jobs))))
    period_ticks = int(span / periods) + 1
    most_candidates = kinds * 2 * (periods + 2)
    subproblem = Subproblem(
        origin=origin,
        period_ticks=period_ticks,
        price_until=np.zeros((kinds, periods + 1)),
        gradient=np.zeros((kinds, periods + 1)),
        least_total=np.zeros(jobs),
        kind=np.zeros(jobs, dtype=np.int64),
        start=np.zeros(jobs, dtype=np.int64),
        candidate_total=np.zeros(most_candidates),
        candidate_kind=np.zeros(most_candidates, dtype=np.int64),
        candidate_start=np.zeros(most_candidates, dtype=np.int64),
    )
    middles = origin + period_ticks * (np.arange(periods) + 0.5)
    # A tick of delay costs the rates of the job that runs then and of all later ones, and nothing after
    # those.
    delay_rates = [np.append(timed.delay_rate, 0)[np.searchsorted(timed.end, middles)] for timed in sequences]
    return subproblem, np.tile(period_ticks * np.mean(delay_rates, axis=0), (kinds, 1))


@kernel
def _choose_starts(data: CostArrays, subproblem: Subproblem, softness: float) -> float:
    """Let each job choose. Return the sum of the smoothed minima, and add its derivative to `gradient`."""
    smoothed_totals = 0.0
    for job in range(len(subproblem.least_total)):
        count = _list_candidates(data, subproblem, job, SMOOTHING.negligible * softness)
        least = subproblem.least_total[job]
        weights = subproblem.candidate_total  # each total is replaced by its weight in the smooth minimum
        weight_sum = 0.0
        for index in range(count):
            excess = (subproblem.candidate_total[index] - least) / softness
            weights[index] = math.exp(-excess) if excess < SMOOTHING.negligible else 0.0
            weight_sum += weights[index]
        for index in range(count):
            if weights[index]:
                kind = subproblem.candidate_kind[index]
                start = subproblem.candidate_start[index]
                share = weights[index] / weight_sum
                _add_to_gradient(subproblem, kind, start, -share)
                _add_to_gradient(subproblem, kind, start + data.processing[kind, job], share)
        smoothed_totals += least - softness * math.log(weight_sum)
    return smoothed_totals


@inner
def _list_candidates(data: CostArrays, subproblem: Subproblem, job: int, margin: float) -> int:
    """Find the job's best start, list those within `margin` of the best so far, and return how many.

    The breakpoints come in pairs, of which the first fixes the job's start and the second its end. The first
    pair is the job's release and its due time. Each further pair is a boundary after its release.
    """
    release = data.release[job]
    first_boundary = (release - subproblem.origin) // subproblem.period_ticks + 1
    boundaries = max(0, subproblem.price_until.shape[1] - first_boundary)
    count = 0
    least = np.inf
    for kind in range(len(subproblem.price_until)):
        time = data.processing[kind, job]
        if not time:
            continue
        for index in range(2 * (1 + boundaries)):
            pair = index // 2
            fixes_end = index % 2 == 1
            if pair == 0:
                moment = data.due[job] if fixes_end else release
            else:
                moment = subproblem.origin + (first_boundary + pair - 1) * subproblem.period_ticks
            start = moment - time if fixes_end else moment
            if start < release:
                continue
            total = start_cost(data, job, time, start)
            if total > least + margin and pair > 0 and fixes_end:
                break  # all further starts are later, so they are too dear even where time is free
            total += _price_until(subproblem, kind, start + time) - _price_until(subproblem, kind, start)
            if total < least + margin:
                subproblem.candidate_total[count] = total
                subproblem.candidate_kind[count] = kind
                subproblem.candidate_start[count] = start
                count += 1
                if total < least:
                    least = total
                    subproblem.kind[job] = kind
                    subproblem.start[job] = start
    subproblem.least_total[job] = least
    return count


@inline
def _locate(subproblem: Subproblem, time: int) -> tuple[int, float]:
    """Return the period that holds `time` and the share of it that has passed, or the end of the last."""
    periods = subproblem.price_until.shape[1] - 1
    position = min((time - subproblem.origin) * (1 / subproblem.period_ticks), periods)
    period = min(int(position), periods - 1)
    return period, position - period


@inline
def _price_until(subproblem: Subproblem, kind: int, time: int) -> float:
    """Return the price of all of a machine's time up to `time`."""
    period, share = _locate(subproblem, time)
    before = subproblem.price_until[kind, period]
    after = subproblem.price_until[kind, period + 1]
    return (1 - share) * before + share * after


@inline
def _add_to_gradient(subproblem: Subproblem, kind: int, time: int, weight: float) -> None:
    """Add `weight` times the derivative of `_price_until` at `time` to the gradient."""
    period, share = _locate(subproblem, time)
    subproblem.gradient[kind, period] += (1 - share) * weight
    subproblem.gradient[kind, period + 1] += share * weight
