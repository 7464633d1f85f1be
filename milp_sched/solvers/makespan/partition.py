"""The set-partitioning LP of a makespan, by column generation: a path for each machine, every job once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.trust import succeeded
from milp_sched.solvers.makespan.pricing import Paths, Pricer, Pricing, joined

SMOOTHING = 0.85
"""The weight of the best prices so far against the master's duals (Wentges, 1997)."""
ROUTE_COST = 0.3
"""The share of the master's objective that counts paths; the rest counts the busiest machine's."""
FIRST_STEPS, MOST_STEPS = 2_000, 400_000
PRECISION = 2e-4
MOST_WIDENINGS = 8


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
        master = _Master(self.price, self.pricer.machines, self._useful_paths(limit))
        for _ in range(MOST_WIDENINGS):
            self.pricer.shortlist(self.price, limit)
            priced, value = self._generate(run, master, limit, closeness)
            if rough or not priced.narrow or (closeness is None and priced.slack >= 0):
                break
            hoped, priced = _need(priced, priced.upper), self.pricer.solve(priced.price, limit, self.steps)
            lost = hoped - _need(priced, priced.upper)
            if run.done or priced.slack < 0 or (hoped <= 1 and lost <= PRECISION + 0.05 * (1 - hoped)):
                break
        self._blunt = bool((priced.upper > priced.reached).any())
        need = value if value > 1 else (value + min(master.need, 1)) / 2
        return Probe(priced, max(0.5, min(2.0, need)), master.paths, master.weight)

    def _generate(
        self, run: Run, master: _Master, limit: int, closeness: float | None
    ) -> tuple[Pricing, float]:
        """The best priced, and the least that the need is if no better paths exist than were found."""
        machines = self.pricer.machines
        best: Pricing | None = None
        value, misses = -np.inf, 0
        while best is None or not run.done:
            weight = max(0.0, 1 - (misses + 1) * (1 - SMOOTHING))
            priced = self.pricer.solve(
                weight * self.price + (1 - weight) * master.price, limit, self.steps, True
            )
            if best is None or _need(priced, priced.upper) > _need(best, best.upper):
                best = priced
            if (need := _need(priced, priced.paths.best_profit(priced.price, machines))) > value:
                value, self.price = (
                    need,
                    priced.price * (max(need, 0.1) * machines / max(1, priced.price.sum())),
                )
            fresh = master.improving(priced.paths)
            misses = 0 if len(fresh.end) else misses + 1
            if len(fresh.end):
                self.pool = joined([self.pool, fresh])
                if not master.solve(run, fresh):
                    break
            open_range = master.need - value
            enough = best.slack < 0 and open_range <= 0.5 * (value - 1)
            if closeness is None:
                enough |= master.need < 1
            else:
                enough |= open_range <= PRECISION + closeness * abs(1 - min(master.need, 2))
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


def _need(priced: Pricing, earnings: np.ndarray) -> float:
    """The prices' sum over the machines' earnings, each raised to the least that the master allows."""
    total = max(1.0, float(earnings.sum()))
    if priced.price.sum() > total:
        return float(priced.price.sum() / total)
    for _ in range(3):
        total = max(1.0, float(np.maximum(earnings, ROUTE_COST * total / len(earnings)).sum()))
    return float(priced.price.sum() / total)


class _Master:
    """Cover each job once with fractions of paths, and use each machine as little as possible.

    Its first columns are that usage, and stand-ins for paths that keep prices within a wide box.
    """

    def __init__(self, price: Floats, machines: int, paths: Paths) -> None:
        self.jobs, self.machines = jobs, _ = len(price), machines
        usage = sparse.csr_array(np.append(np.zeros(jobs), -np.ones(machines))[:, None])
        stand_ins = sparse.eye_array(jobs + machines, jobs)
        mean = machines / jobs
        cost = np.concatenate(
            [[(1 - ROUTE_COST) * machines], 2 * np.abs(price) + 2 * mean, np.full(jobs, mean)]
        )
        matrix = Matrix(
            cost=cost,
            rows=sparse.hstack([usage, stand_ins, -stand_ins], format="csr"),
            row_lower=np.append(np.ones(jobs), np.full(machines, -np.inf)),
            row_upper=np.append(np.ones(jobs), np.zeros(machines)),
            lower=np.zeros(len(cost)),
            upper=np.full(len(cost), np.inf),
            integer=np.zeros(len(cost), dtype=bool),
        )
        self.live = LiveHighs(matrix, options={"presolve": "off", "simplex_strategy": 4})
        self.paths, self.weight = paths, np.zeros(len(paths.end))
        self.need, self.price = np.inf, price
        self._worth_needed = np.full(machines, -np.inf)
        self._add(paths)

    def _add(self, paths: Paths) -> None:
        self.live.add_columns(np.full(len(paths.end), ROUTE_COST), paths.columns(self.jobs, self.machines))

    def improving(self, paths: Paths) -> Paths:
        return paths.take(paths.profit(self.price) - self._worth_needed[paths.machine] > 1e-6)

    def solve(self, run: Run, fresh: Paths) -> bool:
        """Add paths and solve again. Returns whether that went well."""
        self._add(fresh)
        answer = self.live.solve(run.remaining, None)
        if not succeeded(run, answer) or answer.x is None or (duals := answer.duals) is None:
            return False
        self.paths = joined([self.paths, fresh])
        self.weight = answer.x[-len(self.paths.end) :]
        self.price, self._worth_needed = duals[: self.jobs], ROUTE_COST - duals[self.jobs :]
        self.need = float(self.price.sum()) / self.machines
        return True
