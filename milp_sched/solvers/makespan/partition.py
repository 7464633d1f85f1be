"""The set-partitioning LP of a makespan T, by column generation (as in Chen and Powell, 1999).

    minimise  PATH_COST * sum(x) / machines + (1 - PATH_COST) * usage
    with      each job on paths that add up to 1,  each machine's paths <= usage,  x >= 0

A path is a sequence that one machine ends by T. A schedule within T is a solution of value 1 or less, so an
optimum, the *need*, above 1 refutes T. The LP only proposes the dual prices; `pricing` makes the test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan.pricing import Paths, Pricer, Pricing, joined
from milp_sched.solvers.tree import master

SMOOTHING = 0.85
"""The weight of the best prices so far against the master's duals (Wentges, 1997)."""
PATH_COST = 0.3
"""The share of the master's objective that counts paths; the rest counts the busiest machine's."""
FIRST_STEPS, MOST_STEPS = 2_000, 400_000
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
        self.pricer = pricer = Pricer(ticks, longest)
        self.pool = pricer.no_paths()
        self.steps = FIRST_STEPS
        self._blunt = False
        price = _first_prices(pricer) if price is None or price.sum() <= 0 else price
        self.price: Floats = price * pricer.machines / price.sum()

    def probe(self, run: Run, limit: int, closeness: float | None = None, rough: bool = False) -> Probe:
        """Look for prices that refute `limit`, and stop once the LP shows that there are none.

        With `closeness` it goes on until the need is known to that share of its distance from 1.
        Prices are sought on shortlists of jobs and then tested on all, which `rough` leaves out.
        """
        if limit > self.pricer.longest or (self.pricer.cell > 1 and limit < 0.7 * self.pricer.longest):
            self.pricer = Pricer(self.ticks, limit + limit // 8)
            self.pool = self.pricer.no_paths()
        restricted = _Restricted(self.price, self.pricer.machines, self._useful_paths(limit))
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
            if (need := _need(priced, priced.paths.best_profit(priced.price, machines))) > value:
                value, self.price = (
                    need,
                    priced.price * (max(need, 0.1) * machines / max(1, priced.price.sum())),
                )
            fresh = restricted.improving(priced.paths)
            misses = 0 if len(fresh.end) else misses + 1
            if len(fresh.end):
                self.pool = joined([self.pool, fresh])
                if not restricted.solve(run, fresh):
                    break
            open_range = restricted.need - value
            enough = best.slack < 0 and open_range <= 0.5 * (value - 1)
            if closeness is None:
                enough |= restricted.need < 1
            else:
                enough |= open_range <= PRECISION + closeness * abs(1 - min(restricted.need, 2))
            if enough or open_range <= PRECISION / 4 or (misses and weight == 0):
                break
        return best, value

    def sharpen(self) -> bool:
        """If the last probe left a machine's search unfinished, search longer from now on."""
        if not self._blunt or self.steps >= MOST_STEPS:
            return False
        self.steps, self.pool = 6 * self.steps, self.pool.without_repeats()
        return True

    def _useful_paths(self, limit: int) -> Paths:
        """Of the known paths within `limit`, those nearest to their machine's best at today's prices."""
        paths = self.pool.take(self.pool.end <= limit)
        shortfall = paths.best_profit(self.price, self.pricer.machines)[paths.machine] - paths.profit(
            self.price
        )
        return paths.take(np.argsort(shortfall)[: 6 * self.pricer.jobs])


def _first_prices(pricer: Pricer) -> Floats:
    """Each job's least work, with about the setup that a machine's share of the jobs can offer."""
    rank = min(pricer.machines * 2 // 3, pricer.jobs - 1)
    work = []
    for graph in pricer.graphs:
        usual = graph.extra[:-1, rank][graph.degree[:-1] > rank]
        work.append(np.where(graph.work > 0, graph.work + (np.median(usual) if len(usual) else 0), np.inf))
    least = np.min(work, axis=0)
    return np.where(np.isfinite(least), least, 1.0)


def _need(priced: Pricing, profits: np.ndarray) -> float:
    """The prices' sum over the machines' profits, each raised to the least that the master allows."""
    total = max(1.0, float(profits.sum()))
    if priced.price.sum() > total:
        return float(priced.price.sum() / total)
    for _ in range(3):
        total = max(1.0, float(np.maximum(profits, PATH_COST * total / len(profits)).sum()))
    return float(priced.price.sum() / total)


class _Restricted:
    """The master LP on some paths, within a wide box around `price`. `need` is its optimum for a machine."""

    def __init__(self, price: Floats, machines: int, paths: Paths) -> None:
        self.jobs, self.machines, self.width = jobs, _, width = len(price), machines, paths.path.shape[1]
        pool = POOL * (jobs + machines) + 100
        self.lp = master.make_master(jobs, machines, width, pool, (1 - PATH_COST) * machines)
        master.clear(self.lp)
        master.set_box(self.lp, np.full(jobs, -machines / jobs), 2 * np.abs(price) + 2 * machines / jobs)
        self.need, self.price = np.inf, price
        self._end = np.zeros(len(self.lp.length), dtype=np.int64)
        self._profit_needed = np.full(machines, -np.inf)
        self._add(paths)

    def _add(self, paths: Paths) -> None:
        placed = np.zeros(len(paths.end), dtype=np.int64)
        master.add_paths(self.lp, paths.machine, paths.path, PATH_COST, placed)
        self._end[placed] = paths.end

    def improving(self, paths: Paths) -> Paths:
        return paths.take(paths.profit(self.price) - self._profit_needed[paths.machine] > 1e-6)

    def solve(self, run: Run, fresh: Paths) -> bool:
        """Add paths and solve again. Returns whether that reached the optimum."""
        self._add(fresh)
        for _ in range(MOST_CALLS):
            if master.optimise(self.lp, 1e-7, 2 * self.jobs + 100)[1]:
                duals = self.lp.bases.dual[0, :-1].copy()
                self.price, self._profit_needed = duals[: self.jobs], PATH_COST - duals[self.jobs :]
                self.need = float(self.price.sum()) / self.machines
                return True
            if run.done:
                break
        return False

    def solution(self) -> tuple[Paths, Floats]:
        """The paths, and how much of each is used."""
        columns = np.arange(self.lp.first_path, self.lp.bases.alive[0])
        paths = Paths(*master.paths_in(self.lp, columns, self.width), self._end[columns])
        return paths, master.amounts(self.lp)[columns]
