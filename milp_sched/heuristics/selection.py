"""Five ways for an evolutionary algorithm to choose its parents (Eiben and Smith, 2015), for kernels.

Each candidate has a fitness, and a higher one is better. A scheme fills a given number of places.

Roulette wheel
    Each place is drawn by itself. A candidate's chance is proportional to its fitness.
Stochastic universal sampling
    The same wheel is spun once, with an evenly spaced pointer for each place. So each candidate gets its
    expected number of places, rounded up or down.
Binary tournament
    Each place goes to the fitter of two random candidates.
Ranking
    The fittest candidates get one place each. The textbook calls this truncation; the name is that of
    Dulebenets (2018).
Uniform
    Each place goes to a random candidate, whatever its fitness.
"""

from __future__ import annotations

from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inner

ROULETTE = 0
UNIVERSAL = 1
TOURNAMENT = 2
RANKING = 3
UNIFORM = 4
SCHEMES = {
    "roulette": ROULETTE,
    "sus": UNIVERSAL,
    "tournament": TOURNAMENT,
    "ranking": RANKING,
    "uniform": UNIFORM,
}
"""The number that kernels use for each scheme, by the name that users give it."""


@inner
def select(rng: Rng, scheme: int, fitness: Floats, chosen: Ints, wheel: Floats) -> None:
    """Choose a candidate for each place of `chosen`, and leave them there in random order.

    Args:
        rng: The thread's random numbers.
        scheme: One of the values of `SCHEMES`. Ranking only selects if there are more candidates than places.
        fitness: By candidate, its fitness.
        chosen: Receives the candidates, as indices into `fitness`.
        wheel: Working space as long as `fitness`.
    """
    if scheme in (ROULETTE, UNIVERSAL):
        _spin_wheel(rng, scheme == UNIVERSAL, fitness, chosen, wheel)
    elif scheme == RANKING:
        _take_fittest(fitness, chosen)
    else:
        for place in range(len(chosen)):
            first = below(rng, len(fitness))
            second = below(rng, len(fitness))
            second_wins = scheme == TOURNAMENT and fitness[second] > fitness[first]
            chosen[place] = second if second_wins else first
    shuffle(rng, chosen, len(chosen))


@inner
def _spin_wheel(rng: Rng, is_evenly_spaced: bool, fitness: Floats, chosen: Ints, wheel: Floats) -> None:
    """Set a pointer on the wheel for each place, and find the candidate under it by bisection."""
    total = _lay_out_wheel(fitness, wheel)
    offset = uniform(rng)
    for place in range(len(chosen)):
        pointer = total * ((place + offset) / len(chosen) if is_evenly_spaced else uniform(rng))
        low = 0
        high = len(fitness) - 1
        while low < high:
            middle = (low + high) // 2
            if wheel[middle] > pointer:
                high = middle
            else:
                low = middle + 1
        chosen[place] = low


@inner
def _lay_out_wheel(fitness: Floats, wheel: Floats) -> float:
    """Fill `wheel` with the running totals of the fitness, and return the last.

    If some fitness is negative, all are raised so that the least is 0. If all are then 0, they count alike.
    """
    floor = 0.0
    highest = fitness[0]
    for value in fitness:
        floor = min(floor, value)
        highest = max(highest, value)
    total = 0.0
    for candidate in range(len(fitness)):
        total += fitness[candidate] - floor if highest > floor else 1.0
        wheel[candidate] = total
    return total


@inner
def _take_fittest(fitness: Floats, chosen: Ints) -> None:
    """Fill `chosen` from the fittest down, by insertion sort. With places to spare, the list repeats."""
    for candidate in range(len(fitness)):
        place = min(candidate, len(chosen))
        while place > 0 and fitness[chosen[place - 1]] < fitness[candidate]:
            if place < len(chosen):
                chosen[place] = chosen[place - 1]
            place -= 1
        if place < len(chosen):
            chosen[place] = candidate
    for place in range(len(fitness), len(chosen)):
        chosen[place] = chosen[place - len(fitness)]
