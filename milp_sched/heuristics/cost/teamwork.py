"""How `auto` shares its time and threads between the search and the proof."""

from __future__ import annotations

from functools import partial

from milp_sched.heuristics.cost.search import HOT, WARM, Walker, anneal_best
from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.exact import ROOT_PRECISION, suits_tree
from milp_sched.solvers.cost.lagrange import FULL_PRECISION, first_quote, improve_prices
from milp_sched.solvers.cost.quick import best_plan
from milp_sched.solvers.cost.tree import Tree

OPENING_SHARE, LONGEST_OPENING = 0.1, 0.5
OPENING_ITERATIONS, POLISH_ITERATIONS = 10, 5
"""For each pair of jobs."""
POLISH_EVERY = 8


def search_and_prove(run: Run) -> None:
    timed = run.iterations is None
    seconds = min(OPENING_SHARE * run.remaining, LONGEST_OPENING)
    opening = run.phase(seconds, most_iterations=OPENING_ITERATIONS * len(run.instance.jobs) ** 2)
    anneal_best(opening if timed else run, HOT)
    if run.done:
        return
    rest = run.phase(seed=run.seed + 1, iterations=None)
    quote = first_quote(rest.phase(rest.remaining / 3))
    rest.offer(quote.plan)
    if suits_tree(run.instance.tariff):
        _Polisher(rest, run.threads)(quote.plan)
        prices = improve_prices(rest, quote.prices, ROOT_PRECISION)
        if not run.done:
            Tree(rest, prices).search(partial(_Polisher, rest))
    elif timed:
        _search_beside_bound(rest, quote.prices)
    else:
        improve_prices(rest, quote.prices, FULL_PRECISION)
    anneal_best(run.phase(seed=run.seed + 2), WARM)


def _search_beside_bound(run: Run, prices: Floats) -> None:
    if run.threads == 1:
        improve_prices(run.phase(run.remaining / 2), prices, FULL_PRECISION)
    else:
        searching = run.phase(threads=run.threads - 1)
        run.parallel(
            partial(improve_prices, run, prices, FULL_PRECISION), partial(anneal_best, searching, WARM)
        )


class _Polisher:
    """One thread's short walks: from some of the tree's rounded solutions, and whenever it has no node."""

    def __init__(self, run: Run, thread: int) -> None:
        self.walker, self.calls = Walker(run, thread), 0
        self.run = run.phase(iterations=POLISH_ITERATIONS * len(run.instance.jobs) ** 2)

    def __call__(self, plan: Sequences | None) -> None:
        if plan is None:
            self.walker.walk(self.run, best_plan(self.run), 2 * WARM)
            return
        if self.calls < POLISH_EVERY or self.calls % POLISH_EVERY == 0:
            self.walker.walk(self.run, plan, WARM)
        self.calls += 1
