"""Crossover and mutation of permutations of 0 to n - 1, for kernels. The caller draws the positions."""

from __future__ import annotations

from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


@inline
def random_string(rng: Rng, length: int) -> tuple[int, int]:
    """The start and the stop of a random string that holds at least one of `length` positions."""
    one, other = below(rng, length), below(rng, length)
    return min(one, other), max(one, other) + 1


@inner
def order_crossover(first: Ints, second: Ints, start: int, stop: int, child: Ints, kept: Ints) -> None:
    """`child` keeps `first[start:stop]` in place, and gets the other items from left to right as in `second`.

    Afterwards `kept[item]` is 1 for the items that came from `first`, and 0 for the others.
    """
    for item in range(len(first)):
        kept[item] = 0
    for position in range(start, stop):
        child[position] = first[position]
        kept[first[position]] = 1
    filled = 0
    for item in second:
        if not kept[item]:
            child[filled if filled < start else filled + stop - start] = item
            filled += 1


@inline
def swap(items: Ints, one: int, other: int) -> None:
    """Exchange the items at two positions."""
    items[one], items[other] = items[other], items[one]


@inner
def insert(items: Ints, source: int, target: int) -> None:
    """Move the item at `source` to `target`; those between close up."""
    item = items[source]
    for position in range(source, target):
        items[position] = items[position + 1]
    for position in range(source, target, -1):
        items[position] = items[position - 1]
    items[target] = item
