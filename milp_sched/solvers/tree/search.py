"""The one branch-and-bound tree: lowest bound first, and among equal bounds depth first.

A search that only decides whether a solution exists gives every open node the bound 0, and so is depth
first throughout. Any number of threads may work on a tree.
"""

from __future__ import annotations

import heapq
import math
import threading
from collections.abc import Callable, Sequence
from itertools import count
from typing import Generic, TypeVar

N = TypeVar("N")
REFUTED = math.inf
"""The bound of a node that is proven to hold nothing of interest."""


class Tree(Generic[N]):
    """`on_bound` hears of the tree's bound, and `size` says how many bytes an open node takes."""

    def __init__(
        self,
        root: N,
        bound: float = 0.0,
        on_bound: Callable[[float], object] = lambda bound: None,
        size: Callable[[N], int] = lambda node: 0,
    ) -> None:
        self.nodes = self.bytes = 0
        self._on_bound, self._size = on_bound, size
        self._changed, self._numbers = threading.Condition(), count()
        self._open: list[tuple[float, int, N]] = []
        self._active: dict[int, float] = {}
        """By thread, the bound of the node that it works on."""
        self._leaves = REFUTED
        """The least bound of the nodes that were left without children."""
        self._add(root, bound)

    @property
    def exhausted(self) -> bool:
        return not (self._open or self._active)

    @property
    def bound(self) -> float:
        """It holds for the root. Only `REFUTED` shows that an exhausted tree left no node unproven."""
        return min(self._open[0][0] if self._open else REFUTED, self._leaves, *self._active.values())

    def work(
        self,
        solve: Callable[[N], tuple[float, Sequence[N]]],
        until: Callable[[], object],
        idle: Callable[[], object] | None = None,
    ) -> None:
        """Take nodes on this thread. `solve` gives a node's bound and its children, the first to try first.

        `idle` is called while all the nodes that are left are with other threads.
        """
        while not until():
            with self._changed:
                if self.exhausted:
                    return
                if taken := heapq.heappop(self._open) if self._open else None:
                    self._active[threading.get_ident()] = taken[0]
                    self.bytes -= self._size(taken[2])
                elif idle is None:
                    self._changed.wait(0.02)
            if taken:
                self._finish(*solve(taken[2]))
            elif idle is not None:
                idle()

    def raise_bound(self, bound: float) -> None:
        """For the node that this thread works on."""
        with self._changed:
            self._active[threading.get_ident()] = bound
            self._on_bound(self.bound)

    def _add(self, node: N, bound: float) -> None:
        heapq.heappush(self._open, (bound, -next(self._numbers), node))
        self.bytes += self._size(node)

    def _finish(self, bound: float, children: Sequence[N]) -> None:
        with self._changed:
            self.nodes += 1
            for child in reversed(children):
                self._add(child, bound)
            if not children:
                self._leaves = min(self._leaves, bound)
            del self._active[threading.get_ident()]
            self._on_bound(self.bound)
            self._changed.notify_all()
