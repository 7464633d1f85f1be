"""The choices that a move makes: drawn at random, or taken in every combination to list a neighbourhood."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel

LISTING, MADE, FIXED = range(3)


class Choices(NamedTuple):
    """An odometer. A listing makes a move again and again, and each time turns its last open choice."""

    taken: Ints
    options: Ints
    state: Ints
    """Whether a listing is under way, how many choices the move has made, and how many are prescribed."""


def new_choices(most: int) -> Choices:
    return Choices(*(np.zeros(size, dtype=np.int64) for size in (most, most, 3)))


@inline
def is_listing(choices: Choices) -> bool:
    return choices.state[LISTING] != 0


@inner
def choose(rng: Rng, choices: Choices, options: int) -> int:
    """A number from 0 to `options - 1`."""
    if not is_listing(choices):
        return below(rng, options)
    place = choices.state[MADE]
    if place >= choices.state[FIXED]:
        choices.taken[place] = 0
    choices.options[place], choices.state[MADE] = options, place + 1
    return choices.taken[place]


@kernel
def begin_listing(choices: Choices) -> None:
    choices.state[LISTING], choices.state[MADE], choices.state[FIXED] = 1, 0, 0


@kernel
def turn(choices: Choices) -> bool:
    """After a move, go on to the next combination. False, and the listing is over, if there is none."""
    place = choices.state[MADE] - 1
    while place >= 0 and choices.taken[place] + 1 >= choices.options[place]:
        place -= 1
    if place >= 0:
        choices.taken[place] += 1
    choices.state[LISTING], choices.state[MADE], choices.state[FIXED] = int(place >= 0), 0, place + 1
    return place >= 0
