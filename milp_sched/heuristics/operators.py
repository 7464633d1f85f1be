"""Crossover and mutation of permutations, for kernels (Eiben and Smith, 2015).

A permutation is an array that holds each of the numbers 0 to n - 1 once, such as an order of jobs. Every
operator here keeps it one. The caller draws the positions, so that it can use its own distribution, and can
apply the same change to a second array.
"""

from __future__ import annotations

from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


@inline
def random_string(rng: Rng, length: int) -> tuple[int, int]:
    """Draw two of `length` positions, and return the `start` and `stop` of the slice that spans both."""
    one = below(rng, length)
    other = below(rng, length)
    return min(one, other), max(one, other) + 1


@inner
def order_crossover(first: Ints, second: Ints, start: int, stop: int, child: Ints, kept: Ints) -> None:
    """Make `child` from the parents `first` and `second`, by the order crossover.

    The child has `first[start:stop]` at the same positions. Its other positions are filled from left to
    right with the other items, in the order that they have in `second`. Afterwards `kept[item]` is 1 for
    the items that came from `first`, and 0 for the others.
    """
    for item in range(len(first)):
        kept[item] = 0
    for position in range(start, stop):
        child[position] = first[position]
        kept[first[position]] = 1
    filled = 0
    for item in second:
        if not kept[item]:
            position = filled if filled < start else filled + stop - start
            child[position] = item
            filled += 1


@inline
def swap(items: Ints, one: int, other: int) -> None:
    """Exchange the items at two positions."""
    items[one], items[other] = items[other], items[one]


@inner
def insert(items: Ints, source: int, target: int) -> None:
    """Move the item at the position `source` to `target`, and shift those between by one to make room."""
    item = items[source]
    for position in range(source, target):
        items[position] = items[position + 1]
    for position in range(source, target, -1):
        items[position] = items[position - 1]
    items[target] = item
