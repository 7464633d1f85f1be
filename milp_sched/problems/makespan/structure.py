"""What solvers can use in an instance: kinds of machines, families, and an order within a family."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.kinds import Kinds, find_kinds
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER, Ticks

JOBS_PER_RUN = 2
"""Groups count as families if they have at least so many jobs on average."""
MOST_COMPARED_FAMILIES = 300
"""`keeps_release_order` takes cubic time, so with more families it answers no."""


def machine_kinds(ticks: Ticks) -> Kinds:
    """Return the kinds of machines. Those of one kind have the same processing times and setups."""
    kinds = find_kinds(ticks.processing, ticks.first_setup)
    if len(kinds.first) == len(ticks.processing) or len(ticks.setup) == 1:
        return kinds
    return find_kinds(kinds.of_machine, find_kinds(ticks.setup).of_machine[ticks.table])


def with_families_found(ticks: Ticks) -> Ticks:
    """Return `ticks` with one group for each set of jobs that have the same setups.

    It is unchanged unless setups are given job by job, and the groups are large enough to be families.

    No job follows itself, so the diagonal may be anything. Filled with each row's least setup, it makes
    the rows of two such jobs equal, and their columns too.
    """
    jobs = len(ticks.group)
    if jobs < 2 or ticks.setup.shape[1] != jobs or (ticks.group != np.arange(jobs)).any():
        return ticks

    def filled(table: Ints) -> Ints:
        table = table.copy()
        np.fill_diagonal(table, NEVER)
        np.fill_diagonal(table, table.min(axis=1))
        return table

    group = np.zeros(jobs, dtype=np.int64)
    for table in map(filled, ticks.setup):
        first, _, group = find_kinds(group, table, table.T, ticks.first_setup.T)
        if JOBS_PER_RUN * len(first) > jobs:
            return ticks
    setup = np.array([filled(table)[np.ix_(first, first)] for table in ticks.setup])
    return ticks._replace(setup=setup, group=group)


def shares_first_setups(ticks: Ticks) -> bool:
    """Return whether the jobs of a group also have equal first setups.

    Then a *run*, the jobs of one group that follow each other, ends soonest in order of release.
    """
    _, first, index = np.unique(ticks.group, return_index=True, return_inverse=True)
    return bool((ticks.first_setup == ticks.first_setup[:, first[index]]).all())


def has_runs(ticks: Ticks) -> bool:
    """Return whether it pays to think in runs: there are no setups, or families of several jobs."""
    groups = len(np.unique(ticks.group))
    return (groups == 1 or JOBS_PER_RUN * groups <= len(ticks.group)) and shares_first_setups(ticks)


def release_order(ticks: Ticks) -> Ints:
    """Return the jobs by group, and within a group by release."""
    return np.lexsort((ticks.release, ticks.group))


def keeps_release_order(ticks: Ticks, machine: int) -> bool:
    """Return whether some best sequence has all jobs of a group in `release_order` (Monma and Potts, 1989).

    Move a job of the group f, from between x and y, to just before an earlier one of f with no earlier
    release. Nothing after its old place is delayed if s[x, y] + s[f, f] <= s[x, f] + s[f, y], or where it
    was last, if s[f, f] <= s[x, f].
    """
    groups = np.unique(ticks.group[ticks.processing[machine] > 0])
    if len(groups) > MOST_COMPARED_FAMILIES or not shares_first_setups(ticks):
        return False
    setup = ticks.setup[ticks.table[machine]][np.ix_(groups, groups)]
    return all(
        (setup + setup[own, own] <= setup[:, own, None] + setup[own]).all()
        and setup[own, own] == setup[:, own].min()
        for own in range(len(groups))
    )
