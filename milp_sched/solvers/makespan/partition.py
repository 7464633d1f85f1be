"""The set-partitioning LP of a makespan T, by column generation (as in Chen and Powell, 1999).

    minimise  PATH_COST * sum(x) / machines + (1 - PATH_COST) * usage
    with      each job on paths that add up to 1,  each kind's paths <= its machines * usage,  x >= 0

A path is a sequence that one machine ends by T. A schedule within T is a solution of value 1 or less, so an
optimum, the *need*, above 1 refutes T. The LP only proposes the dual prices; `pricing` makes the test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan import run_pricing
from milp_sched.solvers.makespan.pricing import Paths, Pricer, Pricing, joined
from milp_sched.solvers.tree import master

SMOOTHING = 0.85
"""The weight of the best prices so far against the master's duals (Wentges, 1997)."""
PATH_COST = 0.3
"""The share of the master's objective that counts paths; the rest counts the busiest machine's."""
BOX = 0.1
"""How far the duals may at first be from the best prices, as a share of the mean price."""
MOST_STEPS = 400_000
PRECISION = 2e-4
MOST_WIDENINGS, MOST_CALLS = 8, 50
POOL = 8
"""How many paths the master keeps for each row."""


class Probe(NamedTuple):
    """What the LP says of one makespan."""

    priced: Pricing
    """The best prices found."""
    need: float
    """About how many machines it takes for each that there is."""
    paths: Paths
    weight: Floats
    """The last LP solution: how much of each path it uses."""

    @property
    def refuted(self) -> bool:
        return self.priced.slack < 0 and not self.priced.narrow


class Partition:
    """The LP for makespans near `longest`. Prices and paths are kept from one probe to the next."""

    def __init__(self, ticks: Ticks, longest: int, price: Floats | None = None) -> None:
        self.ticks = ticks
        self.pricer = pricer = _make_pricer(ticks, longest)
        self.pool = pricer.no_paths()
        self.steps = pricer.first_steps
        self._blunt = False
        price = pricer.first_prices() if price is None or price.sum() <= 0 else price
        self.price: Floats = price * pricer.machines / price.sum()

    def probe(self, run: Run, limit: int, closeness: float | None = None, rough: bool = False) -> Probe:
        """Look for prices that refute `limit`, and stop once the LP shows that there are none.

        With `closeness` it goes on until the need is known to that share of its distance from 1.
        Prices are sought on shortlists of jobs and then tested on all, which `rough` leaves out.
        """
        if limit > self.pricer.longest or (self.pricer.cell > 1 and limit < 0.7 * self.pricer.longest):
            self.pricer = _make_pricer(self.ticks, limit + limit // 8)
            self.pool, self.steps = self.pricer.no_paths(), max(self.steps, self.pricer.first_steps)
        restricted = _Restricted(self.price, self.pricer.kinds.size, self._useful_paths(limit))
        for _ in range(MOST_WIDENINGS):
            self.pricer.shortlist(self.price, limit)
            priced, value = self._generate(run, restricted, limit, closeness)
            if rough or not priced.narrow or (closeness is None and priced.slack >= 0):
                break
            hoped, priced = _need(priced, priced.upper), self.pricer.solve(priced.price, limit, self.steps)
            lost = hoped - _need(priced, priced.upper)
            if run.done or priced.slack < 0 or (hoped <= 1 and lost <= PRECISION + 0.05 * (1 - hoped)):
                break
        self._blunt = bool((priced.upper > priced.reached).any())
        need = value if value > 1 else (value + min(restricted.need, 1)) / 2
        return Probe(priced, max(0.5, min(2.0, need)), *restricted.solution())

    def _generate(
        self, run: Run, restricted: _Restricted, limit: int, closeness: float | None
    ) -> tuple[Pricing, float]:
        """The best pricing, and the least that the need is if no better paths exist than were found."""
        machines = self.pricer.machines
        best: Pricing | None = None
        value, misses = -np.inf, 0
        while best is None or not run.done:
            weight = max(0.0, 1 - (misses + 1) * (1 - SMOOTHING))
            priced = self.pricer.solve(
                weight * self.price + (1 - weight) * restricted.price, limit, self.steps, True
            )
            if best is None or _need(priced, priced.upper) > _need(best, best.upper):
                best = priced
            if (need := _need(priced, priced.paths.best_profit(priced.price, len(priced.upper)))) > value:
                value, self.price = (
                    need,
                    priced.price * (max(need, 0.1) * machines / max(1, priced.price.sum())),
                )
            fresh = restricted.improving(priced.paths)
            misses = 0 if len(fresh.end) else misses + 1
            if len(fresh.end):
                self.pool = joined([self.pool, fresh])
            if (len(fresh.end) or restricted.is_confined) and not restricted.solve(run, fresh, self.price):
                break
            open_range = restricted.need - value
            enough = best.slack < 0 and open_range <= 0.5 * (value - 1)
            if closeness is None:
                enough |= restricted.need < 1
            else:
                enough |= open_range <= PRECISION + closeness * abs(1 - min(restricted.need, 2))
            if enough or open_range <= PRECISION / 4 or (misses and weight == 0):
                if not restricted.is_confined or (best.slack < 0 and open_range < 0.2 * (value - 1)):
                    break
                restricted.box, misses = 2 * restricted.box, 0
        return best, value

    def sharpen(self) -> bool:
        """If the last probe left a machine's search unfinished, search longer from now on."""
        if not self._blunt or self.steps >= MOST_STEPS:
            return False
        self.steps, self.pool = max(Pricer.first_steps, 6 * self.steps), self.pool.without_repeats()
        return True

    def _useful_paths(self, limit: int) -> Paths:
        """Of the known paths within `limit`, those nearest to their machine's best at today's prices."""
        paths = self.pool.take(self.pool.end <= limit)
        best = paths.best_profit(self.price, len(self.pricer.kinds.first))
        return paths.take(np.argsort(best[paths.kind] - paths.profit(self.price))[: 6 * self.pricer.jobs])


def _make_pricer(ticks: Ticks, longest: int) -> Pricer:
    return (run_pricing.RunPricer if run_pricing.suits(ticks, longest) else Pricer)(ticks, longest)


def _need(priced: Pricing, profits: np.ndarray) -> float:
    """The prices' sum over the machines' profits, each raised to the least that the master allows."""
    profits = profits[priced.kinds.of_machine]
    total = max(1.0, float(profits.sum()))
    if priced.price.sum() > total:
        return float(priced.price.sum() / total)
    for _ in range(3):
        total = max(1.0, float(np.maximum(profits, PATH_COST * total / len(profits)).sum()))
    return float(priced.price.sum() / total)


class _Restricted:
    """The master LP on some paths, with its duals in a box. `need` is its optimum for a machine.

    While the box confines the duals, the true need may be higher.
    """

    def __init__(self, price: Floats, count: Ints, paths: Paths) -> None:
        jobs, machines, width = len(price), int(count.sum()), paths.path.shape[1]
        self.jobs, self.machines, self.width = jobs, machines, width
        pool = POOL * (jobs + len(count)) + 100
        self.lp = master.make_master(jobs, count, width, pool, (1 - PATH_COST) * machines)
        master.clear(self.lp)
        self.box = BOX * machines / jobs
        self.is_confined = False
        self.need, self.price = np.inf, price
        self._end = np.zeros(len(self.lp.length), dtype=np.int64)
        self._profit_needed = np.full(len(count), -np.inf)
        self._add(paths)

    def _add(self, paths: Paths) -> None:
        placed = np.zeros(len(paths.end), dtype=np.int64)
        master.add_paths(self.lp, paths.kind, paths.path, PATH_COST, placed)
        self._end[placed] = paths.end

    def improving(self, paths: Paths) -> Paths:
        return paths.take(paths.profit(self.price) - self._profit_needed[paths.kind] > 1e-6)

    def solve(self, run: Run, fresh: Paths, centre: Floats) -> bool:
        """Add paths and solve again. Returns whether that reached the optimum."""
        self._add(fresh)
        master.set_box(self.lp, centre - self.box, centre + self.box)
        for _ in range(MOST_CALLS):
            if master.optimise(self.lp, 1e-7, 2 * self.jobs + 100)[1]:
                duals = self.lp.bases.dual[0, :-1].copy()
                self.price, self._profit_needed = duals[: self.jobs], PATH_COST - duals[self.jobs :]
                self.need = float(self.price.sum()) / self.machines
                self.is_confined = master.outside_box(self.lp) > 1e-3 and self.box < self.machines
                return True
            if run.done:
                break
        return False

    def solution(self) -> tuple[Paths, Floats]:
        """The paths, and how much of each is used."""
        columns = np.arange(self.lp.first_path, self.lp.bases.alive[0])
        paths = Paths(*master.paths_in(self.lp, columns, self.width), self._end[columns])
        return paths, master.amounts(self.lp)[columns]
