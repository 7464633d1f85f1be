"""Without setups and releases, a schedule within the makespan L is only a way to share out the jobs:

    sum(x[:, j]) = 1,  sum(p[i, j] * x[i, j]) <= L,  sum(x[i, :]) <= most[i],  x binary

`most[i]` is how many of its shortest jobs fit in L. Where times are alike, those rows lift the LP far above
that of `assignment`. For any weights w, v >= 0 on the two kinds of rows, each such schedule has

    sum over its pairs (i, j) of (w[i] * p[i, j] + v[i])  <=  L * sum(w) + v @ most.

The LP only proposes the weights. A pair that costs more than its job's cheapest by more than the room in
that inequality is in no such schedule, and the MILP gets the others.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from milp_sched.problems.makespan.structure import machine_kinds
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.milp import solve_matrix

MOST_PAIRS, MOST_TICKS = 50_000, 10**6
GRADES = 10_000
"""The MILP's costs are whole numbers up to this."""
AMBITION = 0.35
"""How far above the bound the next makespan is tried, as a share of the gap."""


class Weighed(NamedTuple):
    prices: Floats
    """By job, what its cheapest pair costs."""
    excess: Floats
    """By machine and job, the share of the room that a pair takes."""
    counts_bind: bool

    @property
    def usable(self) -> NDArray[np.bool_]:
        return self.excess <= 1


def suits(ticks: Ticks, longest: int) -> bool:
    """Alike machines are left out, since the MILP would try each way to number them."""
    is_plain = not (ticks.setup.any() or ticks.first_setup.any() or ticks.release.any())
    is_small = ticks.processing.size <= MOST_PAIRS and longest <= MOST_TICKS
    return is_plain and is_small and 2 * len(machine_kinds(ticks).first) > len(ticks.processing)


def sharing_bound(run: Run) -> Floats | None:
    """Raise the bound until the LP admits it. Returns the jobs' prices there, if a machine's count binds."""
    while not run.done:
        if (weighed := _weigh(run, run.bound_steps())) is not None:
            return weighed.prices if weighed.counts_bind else None
    return None


def prove_by_sharing(run: Run) -> None:
    """Decide one makespan after another, each a little above the bound."""
    while not run.done:
        low = run.bound_steps()
        limit = low + int(AMBITION * (run.best_steps() - 1 - low))
        if (weighed := _weigh(run, limit)) is not None:
            _decide(run, limit, weighed)
        if run.bound_steps() <= limit < run.best_steps():
            return


def _weigh(run: Run, limit: int) -> Weighed | None:
    """None if it proves that no schedule is within `limit`."""
    from milp_sched.solvers.backends.highs import LiveHighs

    times = run.instance.ticks.processing
    machines, usable = len(times), (times > 0) & (times <= limit)
    most = _most_jobs(times, limit)
    if most.sum() < times.shape[1] or not usable.any(axis=0).all():
        run.prove_steps(_next_with_more_room(times, limit))
        return None
    duals = LiveHighs(_matrix(times, usable, limit).relaxed()).solve(run.remaining, None).duals
    if duals is None:
        return Weighed(np.zeros(times.shape[1]), np.where(usable, 0, np.inf), False)
    weight, count_weight = np.maximum(0, -duals[: 2 * machines]).reshape(2, machines)
    cost = np.where(usable, weight[:, None] * times + count_weight[:, None], np.inf)
    prices, supply = cost.min(axis=0), float(limit * weight.sum() + count_weight @ most)
    room = supply - float(prices.sum()) + 1e-10 * supply
    if room >= 0:
        return Weighed(prices, (cost - prices) / max(room, 1e-300), bool(count_weight.any()))
    needed = limit + math.ceil(-room / max(float(weight.sum()), 1e-9))
    run.prove_steps(min(needed, _next_with_more_room(times, limit)))
    return None


def _filled(times: Ints) -> Floats:
    """By machine, the time that its 1, 2 and so on shortest jobs take."""
    return np.cumsum(np.sort(np.where(times > 0, times, np.inf), axis=1), axis=1)


def _most_jobs(times: Ints, limit: int) -> Ints:
    return np.count_nonzero(_filled(times) <= limit, axis=1)


def _next_with_more_room(times: Ints, limit: int) -> int:
    """The least makespan above `limit` at which a machine can take a longer job, or one job more."""
    steps = np.append(_filled(times), times)
    return int(steps[steps > limit].min(initial=2 * MOST_TICKS))


def _matrix(times: Ints, usable: NDArray[np.bool_], limit: int) -> Matrix:
    """Minimise the makespan, which is the last column. The rows are the loads, the counts and the jobs."""
    (machines, jobs), (machine, job) = times.shape, np.nonzero(usable)
    pairs, ones = np.arange(len(job)), np.ones(len(job))
    values = np.concatenate([times[usable], ones, ones, -np.ones(machines)])
    rows = np.concatenate([machine, machines + machine, 2 * machines + job, np.arange(machines)])
    columns = np.concatenate([pairs, pairs, pairs, np.full(machines, len(job))])
    return Matrix(
        cost=np.append(0 * ones, 1),
        rows=sparse.csr_array((values, (rows, columns)), shape=(2 * machines + jobs, len(job) + 1)),
        row_lower=np.append(np.full(2 * machines, -np.inf), np.ones(jobs)),
        row_upper=np.concatenate([np.zeros(machines), _most_jobs(times, limit), np.ones(jobs)]),
        lower=np.zeros(len(job) + 1),
        upper=np.append(ones, np.inf),
        integer=np.ones(len(job) + 1, dtype=bool),
    )


def _decide(run: Run, limit: int, weighed: Weighed) -> None:
    """Find a schedule within `limit` or prove that there is none. The objective only guides the solver."""
    times, (machine, job) = run.instance.ticks.processing, np.nonzero(weighed.usable)
    matrix, trial = _matrix(times, weighed.usable, limit), run.phase()
    matrix = replace(
        matrix,
        cost=np.append(np.rint(GRADES * weighed.excess[weighed.usable]), 0),
        lower=np.append(matrix.lower[:-1], limit),
        upper=np.append(matrix.upper[:-1], limit),
    )

    def stop_if_reached(_: object) -> None:
        if run.best_steps() <= limit:
            trial.stop()

    def offer(x: Floats, is_rough: bool) -> None:
        run.offer([job[(x[:-1] > 0.5) & (machine == own)].tolist() for own in range(len(times))])
        stop_if_reached(x)

    run.count("milp_calls")
    if solve_matrix(matrix, trial, on_solution=offer, on_bound=stop_if_reached).status == "infeasible":
        run.prove_steps(limit + 1)
