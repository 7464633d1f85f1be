"""The groups of jobs that the annealing of a list moves, leaves out or pays for together.

- A *route* is the jobs of an order, with any that a greatest lag ties to them. A move can take it as a whole.
- A *bundle* is what is left out as a whole: an order, or several orders that wait for one another in a
  circle.
- A job's *rivals* are the other jobs of its order that have a cost. The order pays only the largest of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Bools, Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.dispatching import strong_components
from milp_sched.problems.shop.rates import Rates, is_additive
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.run.jit import inline


class Groups(NamedTuple):
    """Disjoint groups of jobs, leaders first. Group g is from `first[g]` to before the next group."""

    of_job: Ints
    first: Ints
    member: Ints
    rank: Ints
    """By job, its place within its group."""


class Groupings(NamedTuple):
    """The groups of one shop, for one run."""

    routes: Groups
    bundles: Groups
    rivals: Groups
    skippable: Bools
    """By bundle, whether it may be left out."""
    waits: Ints
    """The pairs of bundles in which the second waits for the first."""
    latest_end: Ints
    """By job, in the schedules that are no worse than the best."""
    has_routes: bool
    has_skips: bool
    has_rivals: bool
    has_greatest_lags: bool


def make_groupings(data: ShopArrays, rates: Rates, skippable: Bools, latest_end: Ints) -> Groupings:
    """Find the groups. `skippable` and `latest_end` are by job."""
    jobs = len(data.order)
    leader_order = data.order[data.after.item]
    follower_order = data.order[data.after.job]
    is_tied = data.greatest_lag < FOREVER
    route = bundle = data.order
    crosses = leader_order != follower_order
    if (is_tied & crosses).any():
        ends = leader_order[is_tied], follower_order[is_tied]
        route = strong_components(jobs, np.concatenate(ends), np.concatenate(ends[::-1]))[data.order]
    if skippable.any() and crosses.any():
        bundle = strong_components(jobs, leader_order, follower_order)[data.order]
    routes = _groups(data, route)
    bundles = _groups(data, bundle)

    has_cost = np.any(rates.by_order, axis=0)
    pairs = np.column_stack([bundles.of_job[data.after.item], bundles.of_job[data.after.job]])
    return Groupings(
        routes=routes,
        bundles=bundles,
        rivals=_groups(data, np.where(has_cost, data.order, jobs + np.arange(jobs))),
        skippable=np.bincount(bundles.of_job, ~skippable) == 0,
        waits=np.unique(pairs[(pairs[:, 0] != pairs[:, 1]) & skippable[data.after.item]], axis=0),
        latest_end=latest_end,
        has_routes=bool(routes.rank.any()),
        has_skips=bool(skippable.any()),
        has_rivals=not is_additive(data, rates),
        has_greatest_lags=bool(is_tied.any()),
    )


def _groups(data: ShopArrays, label: Ints) -> Groups:
    """Return the groups of jobs with equal labels."""
    of_job = np.unique(label, return_inverse=True)[1].astype(np.int64)
    member = data.leaders_first[np.argsort(of_job[data.leaders_first], kind="stable")]
    first = np.searchsorted(of_job[member], np.arange(of_job.max() + 2))
    return Groups(of_job, first, member, rank=np.argsort(member) - first[of_job])


@inline
def group_of(groups: Groups, job: int) -> slice:
    """Return where the job's group lies in `groups.member`."""
    group = groups.of_job[job]
    return slice(groups.first[group], groups.first[group + 1])


@inline
def may_switch(groupings: Groupings, left_out: Bools, bundle: int) -> bool:
    """Return whether the other bundles allow this one to be left out if it runs, or else to run."""
    if not groupings.skippable[bundle]:
        return False
    for pair in range(len(groupings.waits)):
        leader = groupings.waits[pair, 0]
        follower = groupings.waits[pair, 1]
        if (leader == bundle and not left_out[follower]) or (follower == bundle and left_out[leader]):
            return False
    return True
