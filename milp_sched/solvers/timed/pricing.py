"""The pricing of `tree/branch_and_price` on a `network` of the states (last job, its end).

A column of the master LP is a path through the network, so the pricing problem is a shortest path with the
jobs' dual prices taken off their costs. This is the arc-time-indexed formulation of Pessoa, Uchoa, Poggi and
Rodrigues (2010), without their cuts. The network holds an optimal schedule if any beats the best so far, so
its shortest paths give a Lagrangian bound for the problem. Each column has its true times and cost. Where
those are above the network's, `labelling` finds the path of least true value, so the LP is the same on any
grid.

Each node of the tree has its own network, which shrinks from parent to child. A branching rule removes the
states that break it, and becomes a release or a latest end for the true times. Reduced costs remove the arcs
that no better schedule can use. Two more steps help:

- At the root, the volume algorithm improves the prices before the first LP, and shrinks the network as it
  goes.
- With few machines, a node whose network is small enough is solved by `enumeration` in place of branching.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.timed import jobsets
from milp_sched.solvers.timed.enumeration import enumerate_schedules
from milp_sched.solvers.timed.labelling import NO_LABEL, Labels, best_true_path, empty_pool
from milp_sched.solvers.timed.network import (
    BEST,
    NO_ARC,
    START_JOB,
    Network,
    arc_cost,
    as_int64,
    best_arc,
    count_uses,
    empty_labels,
    empty_network,
    label_backward,
    reduce_network,
    trimmed,
)
from milp_sched.solvers.timed.timetable import Timetable, cost_of, costs_of, end_after, setup_after
from milp_sched.solvers.tree import lagrangian
from milp_sched.solvers.tree.master import Master, PackedPaths, begin_column, finish_column
from milp_sched.solvers.tree.pricer import Pricer
from milp_sched.solvers.tree.rules import Rule
from milp_sched.solvers.tree.visits import Visits
from milp_sched.solvers.tree.volume import Volume


@dataclass(frozen=True)
class NetworkPricingParams:
    """Sets the rounds of pricing, and the volume algorithm that comes before them at the root."""

    paths_per_kind: int = 4
    """The most paths that a round adds for each kind of machine."""
    most_labels: int = 1_000_000
    """The labelling gives up at this many labels, and the network's own bound then serves."""
    steps_per_reduction: int = 50
    """The volume algorithm shrinks the network once in so many steps, and after each better schedule."""
    steps_per_schedule: int = 100
    """Its mean solution is rounded to a schedule once in so many steps."""
    least_gain: float = 0.03
    """It ends when a period of steps closes less than this share of the gap."""
    near_gap: float = 0.005
    """It also ends at a gap under this share of the cutoff, if that still has more than `many_steps`."""
    many_steps: int = 10_000
    """Its gains shrink with the gap, so it is slow to close so many steps of cost. The LP is quick."""


@dataclass(frozen=True)
class EnumerationParams:
    """Says which nodes are enumerated. Only a network within a limit on its arcs is tried."""

    most_machines: int = 4
    """With more machines, no node is enumerated."""
    most_labels: int = 2_000_000
    """An enumeration gives up at this many labels. It is also the first limit on the arcs."""
    limit_after_failure: float = 0.5
    """After an enumeration has given up, the limit is this share of its network's arcs."""
    limit_growth: float = 1.002
    """Each node multiplies the limit by this, so that a long search tries again."""


PRICING = NetworkPricingParams()
ENUMERATION = EnumerationParams()


class Region(NamedTuple):
    """The paths of a network that keep to the releases and latest ends of a timetable."""

    table: Timetable
    network: Network

    @property
    def nbytes(self) -> int:
        """How much memory the region takes. It shares the rest of its timetable with all others."""
        return self.network.nbytes + self.table.release.nbytes + self.table.latest_end.nbytes


class NetworkPricer(Pricer):
    """A `Pricer` on networks. That class says what each method must do.

    Args:
        table: The problem.
        network: The root's network, from `building`.
        to_plan: Rounds the visits of an LP solution to a plan of the problem.
    """

    def __init__(self, table: Timetable, network: Network, to_plan: Callable[[Visits], object]) -> None:
        super().__init__(table.machines, jobs=len(table.group))
        self.table = table
        self.network = network
        self._to_plan = to_plan
        self._most_arcs_to_enumerate = float(ENUMERATION.most_labels)

        # The work space is sized for the root's network, which is the largest.
        kinds = len(table.machines)
        states = len(network.job)
        has_setup_costs = len(network.setup_cost) > 0
        self._backward = empty_labels(network)
        self._forward = empty_labels(network)
        self._new_number = np.zeros(states, dtype=np.uint32)
        self._values = np.zeros(kinds)
        has_true_times = np.array_equal(network.start, network.latest_start)
        self._labels = empty_pool(0, 0) if has_true_times else empty_pool(states, PRICING.most_labels)
        self._spare = empty_network(kinds, states, len(network.head), has_setup_costs)

    def prepare(self, run: Run, prices: Floats, suggest: Callable[[Visits], object]) -> Floats:
        """Run the volume algorithm, which also suggests schedules and shrinks the network."""
        volume = Volume(prices)
        cutoff = run.best_steps()
        # By kind and job: how often the best paths hold it, the sum of those starts, and their running means.
        shape = (len(self.machines), len(prices))
        last_uses = np.zeros(shape)
        last_starts = np.zeros(shape)
        mean_uses = np.zeros(shape)
        mean_starts = np.zeros(shape)

        def relax(trial: Floats, values: Floats, uses: Floats) -> None:
            last_uses[:] = 0
            last_starts[:] = 0
            label_backward(self.network, trial, self._backward, values)
            count_uses(self.network, self.machines, self._backward, last_uses, last_starts)
            uses[:] = last_uses.sum(axis=0)

        def after_step() -> bool:
            """Use the step's outcome, and return whether the ascent has stalled."""
            nonlocal cutoff
            mean_uses[:] += volume.last_weight * (last_uses - mean_uses)
            mean_starts[:] += volume.last_weight * (last_starts - mean_starts)
            if volume.steps % PRICING.steps_per_schedule == 0:
                kind, job = np.nonzero(mean_uses)
                amount = mean_uses[kind, job]
                start = np.rint(mean_starts[kind, job] / amount).astype(np.int64)
                suggest(Visits(np.arange(len(job)), kind, job, start, amount))
            if volume.steps % PRICING.steps_per_reduction == 0 or run.best_steps() < cutoff:
                cutoff = run.best_steps()
                self._reduce(volume.prices, float(cutoff))
            gap = cutoff - volume.best
            is_for_the_lp = PRICING.many_steps < gap < PRICING.near_gap * cutoff
            return is_for_the_lp or volume.has_stalled(PRICING.least_gain * gap)

        lagrangian.ascend(run, self.machines, volume, relax, until=after_step)
        return volume.prices

    def region(self) -> Region:
        return Region(self.table, self.network)

    def enter(self, region: Region, rules: Sequence[Rule], prices: Floats, cutoff: float) -> bool:
        table, self.network = region
        earliest = table.release.copy()
        latest = table.latest_end - table.processing
        for rule in rules:
            rule.impose(earliest, latest)
        self.table = table._replace(release=earliest, latest_end=latest + table.processing)
        self._reduce(prices, cutoff)
        states_by_job = np.bincount(self.network.job - START_JOB, minlength=len(prices) + 1)
        return bool(states_by_job.all())

    def load(self, paths: PackedPaths) -> None:
        _add_packed_paths(self.table, self.network, self.master, self.starts, paths)

    def price(self, tolerance: float, values: Floats) -> bool:
        prices = self.master.bases.dual[0, : self.master.jobs]
        label_backward(self.network, prices, self._backward, values)
        return _add_best_paths(
            self.table,
            self.network,
            self._backward,
            self._labels,
            self.master,
            self.starts,
            tolerance,
            PRICING.paths_per_kind,
            values,
        )

    def narrow(self, prices: Floats, values: Floats, cutoff: float) -> None:
        self._reduce(prices, cutoff, true_values=values)

    def finish(self, run: Run, prices: Floats, cutoff: float) -> tuple[float, Visits | None]:
        """Enumerate the network. After a failure, wait for a smaller network, or for many more nodes."""
        self._most_arcs_to_enumerate *= ENUMERATION.limit_growth
        arcs = len(self.network.head)
        is_suited = self.machines.sum() <= ENUMERATION.most_machines and len(prices) <= jobsets.MOST_JOBS
        if not is_suited or arcs > self._most_arcs_to_enumerate:
            return -np.inf, None
        label_backward(self.network, prices, self._backward, self._values)
        price_sum = float(prices.sum()) - lagrangian.rounding_error(self.machines, prices, cutoff)
        value, best = enumerate_schedules(
            self.table,
            self.network,
            prices,
            self._backward,
            limit=cutoff - 1 - price_sum,
            most_labels=ENUMERATION.most_labels,
            is_over=lambda: run.done,
        )
        run.count("enumerations")
        if value == -np.inf:
            self._most_arcs_to_enumerate = ENUMERATION.limit_after_failure * arcs
        return min(price_sum + value, cutoff), best

    def costs(self, visits: Visits) -> Floats:
        end = visits.start + self.table.processing[visits.kind, visits.job]
        return costs_of(self.table, visits.kind, visits.job, end)

    def to_plan(self, visits: Visits) -> object:
        return self._to_plan(visits)

    def _reduce(self, prices: Floats, cutoff: float, true_values: Floats | float = -np.inf) -> None:
        """Replace the network by the part that keeps to the timetable, and that reduced costs leave.

        `true_values` are, by kind, lower bounds on the true values of its paths, if any are known.
        """
        label_backward(self.network, prices, self._backward, self._values)
        values = np.maximum(self._values, true_values)
        limits = values + lagrangian.reduced_cost_limit(self.machines, prices, values, cutoff)
        reduce_network(
            self.network,
            prices,
            self._backward,
            limits,
            self.table.release,
            self.table.latest_end - self.table.processing,
            self._forward,
            self._new_number,
            self._spare,
        )
        self.network = trimmed(self._spare)


@kernel
def _add_best_paths(
    table: Timetable,
    network: Network,
    backward: Floats,
    labels: Labels,
    master: Master,
    starts: Ints,
    tolerance: float,
    paths_per_kind: int,
    values: Floats,
) -> bool:
    """Add each kind's best paths, and return whether any improves the LP.

    These are the network's best with different first jobs, and the truly best. `values` has the least values
    in the network, and is raised to the least true ones. `labels` has no room where those are the same.
    """
    duals = master.bases.dual[0]
    improves = False
    for kind in range(len(values)):
        source = network.first_state[kind]
        # The LP's own paths have this value. One below the threshold has a clearly negative reduced cost.
        best_value = min(0.0, duals[master.jobs + kind])
        threshold = best_value - 2 * tolerance
        # The arcs from the machine's start are taken in ascending order of the pair (value, arc).
        taken = (-np.inf, NO_ARC)
        for _ in range(paths_per_kind):
            best = (threshold, NO_ARC)
            for arc in range(as_int64(network.first_arc[source]), as_int64(network.first_arc[source + 1])):
                option = (backward[network.head[arc], BEST] + arc_cost(network, arc), arc)
                if taken < option < best:
                    best = option
            taken = best
            if best[1] == NO_ARC:
                break
            column = begin_column(master)
            length = _write_best_from(network, backward, best[1], master, column, starts.shape[1])
            best_value = min(best_value, _finish_path(table, master, starts, column, kind, length))

        # Many paths tie with the best, and the tolerance keeps rounding noise from letting them all through.
        to_beat = best_value - tolerance
        if len(labels.value) and to_beat > values[kind]:
            label, is_complete = best_true_path(table, network, kind, duals, backward, to_beat, labels)
            if is_complete:
                values[kind] = to_beat if label == NO_LABEL else labels.value[label]
            if label != NO_LABEL and labels.value[label] < threshold:
                column = begin_column(master)
                length = _write_label(labels, label, master, column, starts.shape[1])
                best_value = min(best_value, _finish_path(table, master, starts, column, kind, length))
        improves = improves or best_value < threshold
    return improves


@inner
def _write_best_from(
    network: Network, backward: Floats, arc: int, master: Master, column: int, most: int
) -> int:
    """Write up to `most` jobs of the best path that begins with `arc` to a column, and return how many."""
    length = 0
    job_before = START_JOB
    while arc != NO_ARC and length < most:
        state = as_int64(network.head[arc])
        length += 1
        master.columns.rows[length, column] = network.job[state]
        arc = best_arc(network, backward, state, job_before)
        job_before = as_int64(network.job[state])
    return length


@inner
def _write_label(labels: Labels, label: int, master: Master, column: int, most: int) -> int:
    """Write up to `most` jobs of a label's path to a column, and return how many."""
    length = 0
    ancestor = label
    while labels.parent[ancestor] != NO_LABEL:
        length += 1
        ancestor = as_int64(labels.parent[ancestor])
    for place in range(length, 0, -1):
        if place <= most:
            master.columns.rows[place, column] = labels.job[label]
        label = as_int64(labels.parent[label])
    return min(length, most)


@kernel
def _add_packed_paths(
    table: Timetable, network: Network, master: Master, starts: Ints, packed: PackedPaths
) -> None:
    """Add paths of an earlier LP, each without the jobs to which the network no longer leads."""
    first = 0
    for last, row in enumerate(packed):
        if row < master.jobs:
            continue  # Only its kind's row ends a path.
        kind = row - master.jobs
        column = begin_column(master)
        length = 0
        job_before = START_JOB
        state = network.first_state[kind]
        for job in packed[first:last]:
            for arc in range(as_int64(network.first_arc[state]), as_int64(network.first_arc[state + 1])):
                if network.job[network.head[arc]] == job and job != job_before:
                    length += 1
                    master.columns.rows[length, column] = job
                    job_before = as_int64(network.job[state])
                    state = as_int64(network.head[arc])
                    break
        _finish_path(table, master, starts, column, kind, length)
        first = last + 1


@inner
def _finish_path(
    table: Timetable, master: Master, starts: Ints, column: int, kind: int, length: int
) -> float:
    """Give true times to the `length` jobs written to a column, complete it, and return the path's value.

    The path stops before the first job that would end too late.
    """
    cost = 0.0
    earnings = 0.0
    end = 0
    job_before = START_JOB
    for place in range(length):
        job = as_int64(master.columns.rows[1 + place, column])
        setup = setup_after(table, kind, job_before, job)
        end = end_after(table, kind, end, setup, job)
        if end > table.latest_end[kind, job]:
            length = place
            break
        starts[column, place] = end - table.processing[kind, job]
        cost += table.setup_rate[kind] * setup + cost_of(table, kind, job, end)
        earnings += master.bases.dual[0, job]
        job_before = job
    finish_column(master, column, kind, length, cost)
    return cost - earnings
