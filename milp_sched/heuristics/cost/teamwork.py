"""How `auto` shares its time and threads between the search and the proof."""

from __future__ import annotations

from functools import partial

from milp_sched.heuristics.cost.search import TUNE as HEAT, Walker, search
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.exact import ROOT_PRECISION, suits_tree
from milp_sched.solvers.cost.lagrange import find_prices, lagrangian_bound
from milp_sched.solvers.cost.quick import best_plan
from milp_sched.solvers.cost.tree import Tree

OPENING_SHARE = 0.1
TUNE = {"open": 300, "polish": 30, "every": 8}


def search_and_prove(run: Run) -> None:
    opening = TUNE["open"] * len(run.instance.jobs) ** 2
    if run.iterations is None:
        search(run.phase(min(OPENING_SHARE * run.remaining, 10.0), most_iterations=opening))
    else:
        search(run)
    if run.done:
        return
    rest = run.phase(seed=run.seed + 1, iterations=None)
    if suits_tree(run.instance.tariff):
        Tree(rest, find_prices(rest, ROOT_PRECISION)).search(partial(_Polisher, rest))
    elif run.iterations is not None:
        lagrangian_bound(rest)
    elif run.threads == 1:
        lagrangian_bound(rest.phase(rest.remaining / 2))
    else:
        rest.parallel(partial(lagrangian_bound, rest), partial(search, rest.phase(threads=run.threads - 1)))
    if run.iterations is None:
        search(run.phase(seed=run.seed + 2))


class _Polisher:
    """One thread's short walks: from some of the tree's rounded solutions, and whenever it has no node."""

    def __init__(self, run: Run, thread: int) -> None:
        self.walker, self.calls = Walker(run, thread), 0
        self.run = run.phase(iterations=TUNE["polish"] * len(run.instance.jobs) ** 2)

    def __call__(self, plan: Sequences | None) -> None:
        if plan is None:
            self.walker.walk(self.run, best_plan(self.run), 2 * HEAT["warm"])
        else:
            if self.calls % TUNE["every"] == 0 or self.calls < TUNE["every"]:
                self.walker.walk(self.run, plan, HEAT["warm"])
            self.calls += 1
