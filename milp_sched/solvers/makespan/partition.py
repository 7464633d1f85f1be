"""The set-partitioning LP of a makespan T, solved by column generation (as in Chen and Powell, 1999).

A *path* is a sequence of jobs that one machine ends by T. With an amount x >= 0 of each path, and a share c,

    minimise  c * sum(x) / machines + (1 - c) * usage
    with      each job on paths that add up to 1,  each kind's paths <= its machines * usage

The optimum, the *LP value*, is about how many machines it takes for each that there is. A schedule within T
is a solution of value 1 or less, so a value above 1 refutes T. The LP only proposes the jobs' dual prices.
`pricing` finds the most profitable paths at those, and makes the test in whole numbers.

Each round prices, adds the paths that improve the restricted master LP, and solves that again. The master's
optimum is above the LP value and the pricing's bound is below it, and the rounds end once the two say enough.
The duals would swing wildly, so they are kept in a box round the best prices so far (Marsten, Hogan and
Blankenship, 1975), and the pricing gets a mix of the two (Wentges, 1997).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan.choice import fits_run_table
from milp_sched.solvers.makespan.path_list import PathList, joined
from milp_sched.solvers.makespan.pricing import Pricer, PricingResult
from milp_sched.solvers.makespan.run_pricing import RunPricer
from milp_sched.solvers.tree import master


@dataclass(frozen=True)
class PartitionParams:
    """The stabilisation, the effort and the ends of the column generation."""

    path_cost: float = 0.3
    """The share c of the objective that counts paths. The rest counts those of the busiest kind."""
    smoothing: float = 0.85
    """The weight of the best prices against the master's duals. It falls while pricing finds no path."""
    first_box: float = 0.1
    """How far the duals may at first be from the best prices, as a share of the mean price."""
    least_price_scale: float = 0.1
    """The best prices are scaled to the LP value that they prove, but at least to this."""
    precision: float = 2e-4
    """LP values that differ by less count as equal, and so do makespans that differ by this share."""
    refuted_range: float = 0.5
    """A refuted makespan's LP value is wanted to this share of its excess, to guide the next trial."""
    confined_refuted_range: float = 0.2
    """The same while the box confines the duals."""
    most_shortlists: int = 8
    """How often one probe may seek prices on new shortlists."""
    shortlist_loss: float = 0.05
    """Shortlists are good enough if all jobs lower the value by at most this share of its distance from 1."""
    step_growth: int = 6
    """The factor on the steps of the pricing's search, where they were too few."""
    most_steps: int = 400_000
    """From so many steps on, they grow no more."""
    regrid_share: float = 0.7
    """A makespan under this share of the pricer's greatest gets a new pricer, with a finer grid."""
    headroom_divisor: int = 8
    """A new pricer also serves makespans that are longer by one part in so many."""


@dataclass(frozen=True)
class MasterParams:
    """The size and the tolerances of the restricted master LP."""

    first_paths_per_job: int = 6
    """It starts with at most so many known paths for each job."""
    paths_per_row: int = 8
    """It has room for so many paths for each row."""
    spare_paths: int = 100
    """It has room for so many more."""
    most_calls: int = 50
    """The most calls of the simplex for one solve. The clock is read between them."""
    pivots_per_job: int = 2
    """One call makes up to so many pivots for each job."""
    spare_pivots: int = 100
    """It may make so many more."""
    dual_tolerance: float = 1e-7
    """The simplex ends when no reduced cost is below minus this."""
    least_improvement: float = 1e-6
    """A path is added if its reduced cost is below minus this."""
    box_tolerance: float = 1e-3
    """The box confines the duals if its slack variables add up to more."""


PARAMS = PartitionParams()
MASTER = MasterParams()


class Probe(NamedTuple):
    """What the LP says of one makespan."""

    priced: PricingResult
    """The pricing at the best prices found."""
    lp_value: float
    """An estimate of the LP value, from 0.5 to 2. It guides, and proves nothing."""
    paths: PathList
    """The paths in the last master LP."""
    amount: Floats
    """By path, how much of it that LP's solution uses."""

    @property
    def refuted(self) -> bool:
        """Whether it is proven that no schedule ends by that makespan."""
        return self.priced.slack < 0 and not self.priced.is_shortlisted


class PartitionLp:
    """The LP of one instance, for one makespan after another. Prices and paths are kept between them.

    Args:
        ticks: The instance's times.
        longest: About the greatest makespan that will be probed, in ticks.
        price: A guess at the jobs' prices, at any scale.

    Attributes:
        pricer: Prices by runs where that suits the instance, and otherwise job by job.
        pool: The paths found so far.
        price: The best prices of the last probe.
        steps: The steps that each search of the pricer gets.
    """

    def __init__(self, ticks: Ticks, longest: int, price: Floats | None = None) -> None:
        self.ticks = ticks
        self.pricer = _make_pricer(ticks, longest)
        self.pool = self.pricer.no_paths()
        self.steps = self.pricer.first_steps
        self._was_cut_short = False
        if price is None or price.sum() <= 0:
            price = self.pricer.first_prices()
        self.price: Floats = price * self.pricer.machines / price.sum()

    def probe(self, run: Run, limit: int, accuracy: float | None = None, rough: bool = False) -> Probe:
        """Look for prices that refute a makespan.

        Args:
            run: The solve, whose end stops the probe. It receives no bound.
            limit: The makespan, in ticks.
            accuracy: Go on until the LP value is known to this share of its distance from 1. By default the
                probe stops as soon as the value is known to be under 1.
            rough: Prices are sought on shortlists of jobs. This leaves out their test on all jobs.

        Returns:
            The best prices, whether they refute `limit`, and the LP's solution.
        """
        is_too_coarse = self.pricer.cell > 1 and limit < PARAMS.regrid_share * self.pricer.longest
        if limit > self.pricer.longest or is_too_coarse:
            self.pricer = _make_pricer(self.ticks, limit + limit // PARAMS.headroom_divisor)
            self.pool = self.pricer.no_paths()
            self.steps = max(self.steps, self.pricer.first_steps)
        restricted = _RestrictedMaster(self.price, self.pricer.kinds.size, self._useful_paths(limit))
        for _ in range(PARAMS.most_shortlists):
            self.pricer.make_shortlists(self.price, limit)
            priced, lower = self._generate_columns(run, restricted, limit, accuracy)
            if rough or not priced.is_shortlisted or (accuracy is None and priced.slack >= 0):
                break
            # Price on all jobs. Those on the new paths join the next shortlists.
            hoped = _proven_value(priced)
            priced = self.pricer.solve(priced.price, limit, self.steps)
            lost = hoped - _proven_value(priced)
            is_near = hoped <= 1 and lost <= PARAMS.precision + PARAMS.shortlist_loss * (1 - hoped)
            if run.done or priced.slack < 0 or is_near:
                break
        self._was_cut_short = bool((priced.upper > priced.reached).any())
        estimate = lower if lower > 1 else (lower + min(restricted.value, 1)) / 2
        return Probe(priced, max(0.5, min(2.0, estimate)), *restricted.solution())

    def search_longer(self) -> bool:
        """If the last probe left a search unfinished, give later ones more steps. Return whether it did."""
        if not self._was_cut_short or self.steps >= PARAMS.most_steps:
            return False
        self.steps = max(Pricer.first_steps, PARAMS.step_growth * self.steps)
        self.pool = self.pool.without_repeats()
        return True

    def _generate_columns(
        self, run: Run, restricted: _RestrictedMaster, limit: int, accuracy: float | None
    ) -> tuple[PricingResult, float]:
        """Make the rounds. Return the best pricing, and the least LP value if no search missed a path."""
        best: PricingResult | None = None
        lower = -np.inf
        misses = 0  # the pricings in a row that gave the master no path
        while best is None or not run.done:
            smoothing = max(0.0, 1 - (misses + 1) * (1 - PARAMS.smoothing))
            mixed = smoothing * self.price + (1 - smoothing) * restricted.price
            priced = self.pricer.solve(mixed, limit, self.steps, shortlisted=True)
            if best is None or _proven_value(priced) > _proven_value(best):
                best = priced
            value = _dual_value(priced, priced.paths.best_profit(priced.price, len(priced.upper)))
            if value > lower:
                lower = value
                total = max(value, PARAMS.least_price_scale) * self.pricer.machines
                self.price = priced.price * (total / max(1, priced.price.sum()))

            fresh = restricted.improving(priced.paths)
            misses = 0 if fresh.size else misses + 1
            if fresh.size:
                self.pool = joined([self.pool, fresh])
            if (fresh.size or restricted.is_confined) and not restricted.solve(run, fresh, self.price):
                break

            is_refuted = best.slack < 0
            has_no_path = misses > 0 and smoothing == 0
            if has_no_path or _is_known_well(lower, restricted.value, is_refuted, accuracy):
                is_clear = is_refuted and restricted.value - lower < PARAMS.confined_refuted_range * (
                    lower - 1
                )
                if is_clear or not restricted.is_confined:
                    break
                # The master's optimum holds only inside the box, so widen that and go on.
                restricted.box *= 2
                misses = 0
        return best, lower

    def _useful_paths(self, limit: int) -> PathList:
        """Return, of the known paths within `limit`, those nearest to their kind's best at today's prices."""
        paths = self.pool.take(self.pool.end <= limit)
        best = paths.best_profit(self.price, len(self.pricer.kinds.first))
        nearest_first = np.argsort(best[paths.kind] - paths.profit(self.price))
        return paths.take(nearest_first[: MASTER.first_paths_per_job * self.pricer.jobs])


def _make_pricer(ticks: Ticks, longest: int) -> Pricer:
    return RunPricer(ticks, longest) if fits_run_table(ticks, longest) else Pricer(ticks, longest)


def _is_known_well(lower: float, upper: float, is_refuted: bool, accuracy: float | None) -> bool:
    """Return whether a probe may end, with the LP value known to lie from `lower` to `upper`."""
    width = upper - lower
    if width <= PARAMS.precision / 4 or (is_refuted and width <= PARAMS.refuted_range * (lower - 1)):
        return True
    if accuracy is None:
        return upper < 1
    return width <= PARAMS.precision + accuracy * abs(1 - min(upper, 2))


def _proven_value(priced: PricingResult) -> float:
    """Return the least LP value that a pricing shows, even if its search was cut short."""
    return _dual_value(priced, priced.upper)


def _dual_value(priced: PricingResult, profits: np.ndarray) -> float:
    """Return the LP's dual objective at the prices, if each kind's best path has the given profit.

    That is the sum of the prices over the sum of the machines' profits. Since every path has a cost, the dual
    counts a machine's profit as at least the share c of the mean. A few rounds approach that fixed point.
    """
    profits = profits[priced.kinds.of_machine]
    total = max(1.0, float(profits.sum()))
    if priced.price.sum() <= total:
        for _ in range(3):
            total = max(1.0, float(np.maximum(profits, PARAMS.path_cost * total / len(profits)).sum()))
    return float(priced.price.sum() / total)


class _RestrictedMaster:
    """The LP on some of the paths, with its duals in a box. Its objective is scaled by the machines.

    Attributes:
        value: Its optimum, as an LP value.
        price: By job, its dual.
        box: How far a dual may be from the box's centre.
        is_confined: Whether the box holds the duals back. The true LP value may then be above `value`.
    """

    def __init__(self, price: Floats, machines_by_kind: Ints, paths: PathList) -> None:
        self.jobs = len(price)
        self.machines = int(machines_by_kind.sum())
        self.width = paths.path.shape[1]
        room = MASTER.paths_per_row * (self.jobs + len(machines_by_kind)) + MASTER.spare_paths
        usage_cost = (1 - PARAMS.path_cost) * self.machines
        self.lp = master.make_master(self.jobs, machines_by_kind, self.width, room, usage_cost)
        master.clear(self.lp)
        self.value = np.inf
        self.price = price
        self.box = PARAMS.first_box * self.machines / self.jobs
        self.is_confined = False
        self._end = np.zeros(len(self.lp.length), dtype=np.int64)
        self._profit_needed = np.full(len(machines_by_kind), -np.inf)
        self._add(paths)

    def improving(self, paths: PathList) -> PathList:
        """Return those of `paths` that have a negative reduced cost."""
        return paths.take(
            paths.profit(self.price) - self._profit_needed[paths.kind] > MASTER.least_improvement
        )

    def solve(self, run: Run, fresh: PathList, centre: Floats) -> bool:
        """Add the `fresh` paths, move the box to `centre` and solve. Return whether that succeeded."""
        self._add(fresh)
        master.set_box(self.lp, centre - self.box, centre + self.box)
        pivots = MASTER.pivots_per_job * self.jobs + MASTER.spare_pivots
        for _ in range(MASTER.most_calls):
            _, is_optimal = master.optimise(self.lp, MASTER.dual_tolerance, pivots)
            if is_optimal:
                duals = self.lp.bases.dual[0, :-1].copy()
                self.price = duals[: self.jobs]
                self._profit_needed = PARAMS.path_cost - duals[self.jobs :]
                self.value = float(self.price.sum()) / self.machines
                self.is_confined = (
                    master.outside_box(self.lp) > MASTER.box_tolerance and self.box < self.machines
                )
                return True
            if run.done:
                break
        return False

    def solution(self) -> tuple[PathList, Floats]:
        """Return the paths, and how much of each is used."""
        columns = np.arange(self.lp.first_path, self.lp.bases.alive[0])
        paths = PathList(*master.paths_in(self.lp, columns, self.width), self._end[columns])
        return paths, master.amounts(self.lp)[columns]

    def _add(self, paths: PathList) -> None:
        placed = np.zeros(paths.size, dtype=np.int64)
        master.add_paths(self.lp, paths.kind, paths.path, PARAMS.path_cost, placed)
        self._end[placed] = paths.end
