"""The pricing problem of `partition` where jobs come in families, or have no setups: see `run_table`."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.makespan.structure import has_runs, machine_kinds, release_order
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import NEVER, Ticks
from milp_sched.run.vectors import LANES
from milp_sched.solvers.makespan.graphs import run_graph
from milp_sched.solvers.makespan.path_search import NOTHING, Graph
from milp_sched.solvers.makespan.pricing import Paths, Pricer, Pricing, joined
from milp_sched.solvers.makespan.run_table import Runs, RunTable, best_paths, fill_runs, spread

MOST_ENTRIES, MOST_WORK = 10_000_000, 400_000_000
"""Of one table, and the steps to fill those of all kinds. Beyond them, a cell is more than a tick."""
LEAST_CELLS_PER_JOB = 20
PATHS, LEAST_PATHS = 12, 3
"""How many paths one pricing gives in all, and at least for each kind."""


def suits(ticks: Ticks, longest: int) -> bool:
    """Whether there are few families, and a grid that is fine enough."""
    cell = _cell(ticks, longest)
    if not has_runs(ticks):
        return False
    times = ticks.processing[ticks.processing > 0]
    takes_time = times.min() >= cell or ticks.group.min() == ticks.group.max()
    return cell == 1 or (takes_time and LEAST_CELLS_PER_JOB * cell <= times.mean())


def _cell(ticks: Ticks, longest: int) -> int:
    jobs, families = len(ticks.group), len(np.unique(ticks.group))
    work = len(machine_kinds(ticks).first) * (3 * jobs + families**2)
    return 1 + max(longest * jobs // MOST_ENTRIES, longest * work // MOST_WORK)


class RunPricer(Pricer):
    """Prices by the table alone. Only with `steps` does a search look behind the table's relaxed paths."""

    first_steps, elasticity = 0, 1.0

    def __init__(self, ticks: Ticks, longest: int) -> None:
        super().__init__(ticks, longest)
        cells = longest // self.cell + 1
        self._runs = [_runs(ticks, machine, self.cell, cells) for machine in self.kinds.first]
        places = max(len(runs.job) for runs in self._runs)
        width = cells + max(runs.reach for runs in self._runs) + 2 * LANES
        families = max(len(runs.setup) for runs in self._runs)
        within, onward = (np.full((rows, width), NOTHING, dtype=np.int32) for rows in (places + 1, families))
        self._run_table = RunTable(within, onward, *np.zeros((2, places), dtype=np.int64))
        visits = max(cells // runs.reach + 1 for runs in self._runs) if families > 1 else 1
        self._most_price = 2**28 // (visits * places + 1)
        self.width *= min(visits, 3)

    def first_prices(self) -> Floats:
        return np.where(self.ticks.processing > 0, self.ticks.processing, np.inf).min(axis=0)

    def shortlist(self, price: Floats, limit: int) -> None:
        """The table is quick enough for all jobs."""

    def solve(self, price: Floats | Ints, limit: int, steps: int, narrow: bool = False) -> Pricing:
        whole, kinds = self._whole(price), len(self._runs)
        upper, reached = np.zeros((2, kinds), dtype=np.int64)
        parts = []
        for kind, runs in enumerate(self._runs):
            self._fill(runs, whole, limit)
            start = (limit - self.ticks.first_setup[self.kinds.first[kind], runs.job]) // self.cell
            path = np.zeros((max(LEAST_PATHS, PATHS // kinds), self.width), dtype=np.int16)
            upper[kind] = best_paths(runs, self._run_table, start, np.zeros_like(start), path)
            path = path[path[:, 0] >= 0]
            found = Paths(np.full(len(path), kind), path, np.full(len(path), limit))
            is_true = self.cell == 1 and len(found.take(slice(1)).without_repeats().end) == min(1, len(path))
            reached[kind] = upper[kind] if is_true else 0
            if steps and not is_true:
                upper[kind], reached[kind], found = self._search(kind, self.graphs[kind], whole, limit, steps)
            parts.append(found)
        return Pricing(whole, upper, reached, joined(parts), False, self.kinds)

    def _choose_cell(self) -> int:
        """With several families no job may be shorter than a cell, or a path could go round for ever."""
        ticks, cell = self.ticks, _cell(self.ticks, self.longest)
        several = ticks.group.min() < ticks.group.max()
        return int(ticks.processing[ticks.processing > 0].min(initial=cell)) if several else cell

    def _graph(self, machine: int) -> Graph:
        return run_graph(self.ticks, machine, self.longest, self.cell)

    def _fill(self, runs: Runs, price: Ints, limit: int) -> None:
        table, places = self._run_table, len(runs.job)
        table.price[:places] = price[runs.job]
        table.room[:places] = (limit - self.ticks.release[runs.job]) // self.cell
        fill_runs(runs, table, limit // self.cell)

    def _fill_table(self, kind: int, graph: Graph, price: Ints, limit: int) -> int:
        self._fill(self._runs[kind], price, limit)
        spread(self._runs[kind], self._run_table, limit // self.cell, *self._table)
        return 0


def _runs(ticks: Ticks, machine: int, cell: int, cells: int) -> Runs:
    order = release_order(ticks)
    job = order[ticks.processing[machine, order] > 0]
    groups, first_place, family = np.unique(ticks.group[job], return_index=True, return_inverse=True)
    processing = ticks.processing[machine, job] // cell
    setup = ticks.setup[ticks.table[machine]][np.ix_(groups, groups)] // cell
    lag = int(processing.min(initial=cells))
    change = np.where(np.eye(len(groups), dtype=bool), NEVER, setup)
    reach = min(cells, lag + int(change.min(initial=cells)))
    return Runs(job, processing, family, np.append(first_place, len(job)), setup, change, lag, reach)
