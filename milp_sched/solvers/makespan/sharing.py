"""A bound and a proof for unrelated machines without setups and releases: the assignment MILP, with counts.

There, a schedule within the makespan L is only a way to share out the jobs. With the times p[i, j],

    sum(x[:, j]) = 1,  sum(p[i, j] * x[i, j]) <= L,  sum(x[i, :]) <= most[i],  x binary

`most[i]` is how many of machine i's shortest jobs fit in L. Where times are alike, these counts lift the LP
far above that of Potts (1985) in `assignment`. For any weights w, v >= 0 on the loads and the counts, each
such schedule has

    sum over its pairs (i, j) of (w[i] * p[i, j] + v[i])  <=  L * sum(w) + v @ most

The LP only proposes the weights. If the jobs' cheapest pairs already break the inequality, L is refuted.
Otherwise they leave some slack, and a pair that costs more than its job's cheapest by more than the slack is
in no such schedule. A MILP on the other pairs decides L.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.makespan.choice import LIMITS
from milp_sched.solvers.makespan.margins import TINY


@dataclass(frozen=True)
class SharingParams:
    """How the MILPs are set."""

    gap_share: float = 0.35
    """How far above the bound the next makespan is tried, as a share of the gap."""
    most_cost: int = 10_000
    """The MILP's costs are the pairs' shares of the slack, as whole numbers up to this."""


PARAMS = SharingParams()
SLACK_MARGIN = 1e-10
"""The slack is raised by this share of the inequality's right side, which covers the rounding errors."""


class _PairCosts(NamedTuple):
    """The costs of the pairs of a machine and a job, at the LP's weights for one makespan."""

    prices: Floats
    """By job, what its cheapest pair costs."""
    excess: Floats
    """By machine and job, the share of the slack that the pair takes. Above 1 it cannot be used."""
    counts_bind: bool
    """Whether any machine's count has a weight."""


def sharing_bound(run: Run) -> Floats | None:
    """Raise the bound of `run` until the LP admits it.

    Returns:
        The jobs' prices at that makespan, or None if no machine's count binds there or the run is done.
    """
    while not run.done:
        if (costs := _refute_by_lp(run, run.bound_steps())) is not None:
            return costs.prices if costs.counts_bind else None
    return None


def prove_by_sharing(run: Run) -> None:
    """Decide one makespan after another, each a little above the bound, until one stays undecided."""
    while not run.done:
        low = run.bound_steps()
        limit = low + int(PARAMS.gap_share * (run.best_steps() - 1 - low))
        if (costs := _refute_by_lp(run, limit)) is not None:
            _decide(run, limit, costs)
        if run.bound_steps() <= limit < run.best_steps():
            return


def _refute_by_lp(run: Run, limit: int) -> _PairCosts | None:
    """Raise the bound past `limit` and return None if the LP can. Otherwise return the pairs' costs."""
    from milp_sched.solvers.backends.highs import LiveHighs

    times = run.instance.ticks.processing
    machines, jobs = times.shape
    usable = (times > 0) & (times <= limit)
    most = _most_jobs(times, limit)
    if most.sum() < jobs or not usable.any(axis=0).all():
        run.prove_steps(_next_with_more_room(times, limit))
        return None
    duals = LiveHighs(_matrix(times, usable, limit).relaxed()).solve(run.remaining, None).duals
    if duals is None:
        return _PairCosts(prices=np.zeros(jobs), excess=np.where(usable, 0, np.inf), counts_bind=False)
    weight, count_weight = np.maximum(0, -duals[: 2 * machines]).reshape(2, machines)
    cost = np.where(usable, weight[:, None] * times + count_weight[:, None], np.inf)
    prices = cost.min(axis=0)
    supply = float(limit * weight.sum() + count_weight @ most)
    slack = supply - float(prices.sum()) + SLACK_MARGIN * supply
    if slack >= 0:
        return _PairCosts(prices, (cost - prices) / max(slack, TINY), counts_bind=bool(count_weight.any()))
    # The same weights refute longer makespans too, as long as the counts and the usable pairs stay the same.
    needed = limit + math.ceil(-slack / max(float(weight.sum()), 1e-9))
    run.prove_steps(min(needed, _next_with_more_room(times, limit)))
    return None


def _shortest_totals(times: Ints) -> Floats:
    """Return, by machine, the time that its 1, 2 and so on shortest jobs take."""
    return np.cumsum(np.sort(np.where(times > 0, times, np.inf), axis=1), axis=1)


def _most_jobs(times: Ints, limit: int) -> Ints:
    """Return, by machine, the most jobs that it can end by `limit`."""
    return np.count_nonzero(_shortest_totals(times) <= limit, axis=1)


def _next_with_more_room(times: Ints, limit: int) -> int:
    """Return the least makespan above `limit` at which a machine can take a longer job, or one job more."""
    steps = np.append(_shortest_totals(times), times)
    return int(steps[steps > limit].min(initial=2 * LIMITS.sharing_ticks))


def _matrix(times: Ints, usable: NDArray[np.bool_], limit: int) -> Matrix:
    """Return the MILP on the `usable` pairs, with the counts of the makespan `limit`.

    It minimises the makespan, which is the last column. The rows are the loads, the counts and the jobs.
    """
    machines, jobs = times.shape
    machine, job = np.nonzero(usable)
    pairs = np.arange(len(job))
    ones = np.ones(len(job))
    values = np.concatenate([times[usable], ones, ones, -np.ones(machines)])
    rows = np.concatenate([machine, machines + machine, 2 * machines + job, np.arange(machines)])
    columns = np.concatenate([pairs, pairs, pairs, np.full(machines, len(job))])
    return Matrix(
        cost=np.append(np.zeros(len(job)), 1),
        rows=sparse.csr_array((values, (rows, columns)), shape=(2 * machines + jobs, len(job) + 1)),
        row_lower=np.append(np.full(2 * machines, -np.inf), np.ones(jobs)),
        row_upper=np.concatenate([np.zeros(machines), _most_jobs(times, limit), np.ones(jobs)]),
        lower=np.zeros(len(job) + 1),
        upper=np.append(ones, np.inf),
        integer=np.ones(len(job) + 1, dtype=bool),
    )


def _decide(run: Run, limit: int, costs: _PairCosts) -> None:
    """Find a schedule within `limit` or prove that there is none. The objective only guides the solver."""
    times = run.instance.ticks.processing
    usable = costs.excess <= 1
    machine, job = np.nonzero(usable)
    trial = run.phase()
    matrix = _matrix(times, usable, limit)
    matrix = replace(
        matrix,
        cost=np.append(np.rint(PARAMS.most_cost * costs.excess[usable]), 0),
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
