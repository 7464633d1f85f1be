"""Branch and price over machine sequences, lowest bound first, on any number of threads."""

from __future__ import annotations

import heapq
import math
import threading
from collections.abc import Callable
from functools import partial
from itertools import count

from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.nodes import Node, NodeSolver, root_node
from milp_sched.solvers.cost.quick import prove_steps
from milp_sched.solvers.cost.repeats import Repeats

MOST_BYTES = 600_000_000

Improver = Callable[[Sequences | None], object]
"""A short search from a rounded solution, or with None from where it likes."""


class Tree:
    def __init__(self, run: Run, prices: Floats) -> None:
        self.run, self.repeats = run, Repeats(run.instance.arrays)
        self.changed = threading.Condition()
        self.numbers = count()
        self.waiting: list[tuple[float, int, Node]] = []
        self.active: dict[int, float] = {}
        """By thread, the bound of the node that it works on."""
        self.floor = math.inf
        """The least bound of the nodes that were left without children."""
        self.bytes = 0
        self._add(root_node(run, prices))

    def search(self, improver: Callable[[int], Improver] | None) -> None:
        """Work until no node is left. `improver` makes a heuristic for each thread."""
        threads = range(self.run.threads)
        self.run.parallel(*(partial(self._work, thread, improver and improver(thread)) for thread in threads))
        if not self.waiting:
            self.run.ledger.end_at_resolution()
        if not self.run.done:
            self.run.note("The branch and price reached its limits, so it gives only a bound.")

    def _work(self, thread: int, improve: Improver | None) -> None:
        solver = NodeSolver(self.run, self.repeats, partial(self._raise, thread))

        def on_plan(plan: Sequences, whole: bool) -> None:
            if whole or improve is None:
                self.run.offer(plan)
            else:
                improve(plan)

        while not self.run.done and self.bytes < MOST_BYTES:
            with self.changed:
                if not (self.waiting or self.active):
                    return
                node = self._take(thread)
                if node is None and improve is None:
                    self.changed.wait(0.02)
            if node is not None:
                children = solver.solve(node, on_plan)
                self._finish(thread, solver.bound, children)
            elif improve is not None:
                improve(None)

    def _add(self, node: Node) -> None:
        heapq.heappush(self.waiting, (node.bound, -next(self.numbers), node))
        self.bytes += _size(node)

    def _take(self, thread: int) -> Node | None:
        if not self.waiting:
            return None
        self.active[thread], _, node = heapq.heappop(self.waiting)
        self.bytes -= _size(node)
        return node

    def _finish(self, thread: int, bound: float, children: list[Node]) -> None:
        self.run.count("nodes")
        with self.changed:
            for child in children:
                self._add(child)
            if not children:
                self.floor = min(self.floor, bound)
            del self.active[thread]
            self._report()
            self.changed.notify_all()

    def _raise(self, thread: int, bound: float) -> None:
        with self.changed:
            self.active[thread] = bound
            self._report()

    def _report(self) -> None:
        lowest = self.waiting[0][0] if self.waiting else math.inf
        prove_steps(self.run, min(lowest, self.floor, *self.active.values()))


def _size(node: Node) -> int:
    return 1_000 + node.open_windows.nbytes + node.prices.nbytes + node.sequences.nbytes
