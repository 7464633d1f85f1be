"""The branch-and-bound tree that the LP-based proofs share (Land and Doig, 1960).

The tree only keeps the open nodes and the global lower bound. Its caller says what a node is, and gives a
function that solves one: that returns a lower bound for the node, and children that together cover it.

The open node with the lowest bound is taken first, and among equal bounds the newest. A search that only
decides whether a solution exists gives every open node the bound 0, and so is depth first throughout.

Every solution of interest lies in an open node, a node that is being solved, or a leaf. So the least bound
among these holds for the root at any moment. Any number of threads may work on one tree.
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
"""The bound of a node that is proven to hold no solution of interest."""
WAIT_SECONDS = 0.02
"""How long a thread without a node waits before it asks again whether to stop."""


class Tree(Generic[N]):
    """The nodes of one branch-and-bound search, which minimises.

    Args:
        root: The first node.
        bound: A lower bound for the root.
        on_bound: Is called with the tree's bound whenever that may have risen.
        size: Says how many bytes a node takes.

    Attributes:
        nodes: How many nodes have been solved.
        bytes: How many bytes the open nodes take.
    """

    def __init__(
        self,
        root: N,
        bound: float = 0.0,
        on_bound: Callable[[float], object] = lambda bound: None,
        size: Callable[[N], int] = lambda node: 0,
    ) -> None:
        self.nodes = 0
        self.bytes = 0
        self._on_bound = on_bound
        self._size = size
        self._changed = threading.Condition()
        self._serial_numbers = count()
        self._open: list[tuple[float, int, N]] = []
        """A heap of the open nodes, each after its bound and the negative of its serial number."""
        self._active: dict[int, float] = {}
        """By thread, the bound of the node that it works on."""
        self._least_leaf_bound = REFUTED
        self._add(root, bound)

    @property
    def exhausted(self) -> bool:
        """Whether no node is open or being solved. That alone proves nothing: a leaf may have given up."""
        return not (self._open or self._active)

    @property
    def bound(self) -> float:
        """A lower bound for the root. It is `REFUTED` only once every leaf is refuted."""
        least_open_bound = self._open[0][0] if self._open else REFUTED
        return min(least_open_bound, self._least_leaf_bound, *self._active.values())

    def work(
        self,
        solve: Callable[[N], tuple[float, Sequence[N]]],
        until: Callable[[], object],
        idle: Callable[[], object] | None = None,
    ) -> None:
        """Solve nodes on this thread, until the tree is exhausted or `until()` is true.

        Args:
            solve: Returns a node's bound and its children, in the order in which to try them. The children
                inherit that bound. If it raises an error, the node stays in the tree's bound.
            until: Is asked before each node. A later call of `work` goes on where this one ended.
            idle: Is called, in place of waiting, while all the nodes that are left are with other threads.
        """
        while not until():
            with self._changed:
                if self.exhausted:
                    return
                has_node = bool(self._open)
                if has_node:
                    node = self._take()
                elif idle is None:
                    self._changed.wait(WAIT_SECONDS)
            if has_node:
                bound, children = solve(node)
                self._finish(bound, children)
            elif idle is not None:
                idle()

    def raise_bound(self, bound: float) -> None:
        """Report a better bound for the node that this thread is still solving."""
        with self._changed:
            self._active[threading.get_ident()] = bound
            self._on_bound(self.bound)

    def _add(self, node: N, bound: float) -> None:
        heapq.heappush(self._open, (bound, -next(self._serial_numbers), node))
        self.bytes += self._size(node)

    def _take(self) -> N:
        bound, _, node = heapq.heappop(self._open)
        self._active[threading.get_ident()] = bound
        self.bytes -= self._size(node)
        return node

    def _finish(self, bound: float, children: Sequence[N]) -> None:
        """Replace this thread's node by its children, or make it a leaf."""
        with self._changed:
            self.nodes += 1
            for child in reversed(children):
                self._add(child, bound)
            if not children:
                self._least_leaf_bound = min(self._least_leaf_bound, bound)
            del self._active[threading.get_ident()]
            self._on_bound(self.bound)
            self._changed.notify_all()
