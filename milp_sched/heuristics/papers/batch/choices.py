"""The choices that a move makes. They are drawn at random, or taken in every combination.

Tabu search and the genetic algorithm need random neighbours, while VNS lists whole neighbourhoods. So that
each move is written only once, it makes all its choices through `choose`. During a *listing* the move is made
again and again, and `next_combination` steps through the answers like an odometer: the last choice that has a
further option advances, and those after it begin again from 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel

# The entries of `Choices.state`.
LISTING = 0
"""1 while a listing is under way, and otherwise 0."""
MADE = 1
"""How many choices the present move has made."""
PRESCRIBED = 2
"""How many of its first choices get the answers in `Choices.taken`."""


class Choices(NamedTuple):
    """The state of a listing."""

    taken: Ints
    """For each of the move's choices in turn, its answer."""
    options: Ints
    """For each of them, how many answers it could have."""
    state: Ints
    """The figures `LISTING`, `MADE` and `PRESCRIBED`."""


def new_choices(most: int) -> Choices:
    """Return the state for moves of at most so many choices, with no listing under way."""
    return Choices(
        taken=np.zeros(most, dtype=np.int64),
        options=np.zeros(most, dtype=np.int64),
        state=np.zeros(PRESCRIBED + 1, dtype=np.int64),
    )


@inline
def is_listing(choices: Choices) -> bool:
    """Return whether a listing is under way."""
    return choices.state[LISTING] != 0


@inner
def choose(rng: Rng, choices: Choices, options: int) -> int:
    """Return a number from 0 to `options - 1`: a random one, or in a listing the one whose turn it is."""
    if not is_listing(choices):
        return below(rng, options)
    place = choices.state[MADE]
    if place >= choices.state[PRESCRIBED]:
        choices.taken[place] = 0
    choices.options[place] = options
    choices.state[MADE] = place + 1
    return choices.taken[place]


@kernel
def begin_listing(choices: Choices) -> None:
    """Begin a listing with its first combination."""
    choices.state[LISTING] = 1
    choices.state[MADE] = 0
    choices.state[PRESCRIBED] = 0


@kernel
def next_combination(choices: Choices) -> bool:
    """After a move, go on to the next combination. If there is none, end the listing and return False."""
    place = choices.state[MADE] - 1
    while place >= 0 and choices.taken[place] + 1 >= choices.options[place]:
        place -= 1
    choices.state[MADE] = 0
    choices.state[PRESCRIBED] = place + 1
    if place < 0:
        choices.state[LISTING] = 0
        return False
    choices.taken[place] += 1
    return True
