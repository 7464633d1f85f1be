"""Parent selection for evolutionary algorithms (Eiben and Smith, 2015). A higher fitness is better."""

from __future__ import annotations

from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inner

ROULETTE, UNIVERSAL, TOURNAMENT, RANKING, UNIFORM = range(5)
SCHEMES = {
    "roulette": ROULETTE,
    "sus": UNIVERSAL,
    "tournament": TOURNAMENT,
    "ranking": RANKING,
    "uniform": UNIFORM,
}


@inner
def select(rng: Rng, scheme: int, fitness: Floats, chosen: Ints, wheel: Floats) -> None:
    """Fill `chosen` with indices into `fitness`, in random order. `wheel` is scratch as long as `fitness`.

    Ranking takes the fittest, once each, so give it more candidates than places.
    """
    if scheme in (ROULETTE, UNIVERSAL):
        _spin(rng, scheme == UNIVERSAL, fitness, chosen, wheel)
    elif scheme == RANKING:
        _fittest(fitness, chosen)
    else:
        for place in range(len(chosen)):
            first, second = below(rng, len(fitness)), below(rng, len(fitness))
            chosen[place] = second if scheme == TOURNAMENT and fitness[second] > fitness[first] else first
    shuffle(rng, chosen, len(chosen))


@inner
def _spin(rng: Rng, evenly: bool, fitness: Floats, chosen: Ints, wheel: Floats) -> None:
    """A pointer for each place: each spun by itself, or all evenly spaced from one spin."""
    total = _lay_out(fitness, wheel)
    offset = uniform(rng)
    for place in range(len(chosen)):
        pointer = total * ((place + offset) / len(chosen) if evenly else uniform(rng))
        low, high = 0, len(fitness) - 1
        while low < high:
            middle = (low + high) // 2
            if wheel[middle] > pointer:
                high = middle
            else:
                low = middle + 1
        chosen[place] = low


@inner
def _lay_out(fitness: Floats, wheel: Floats) -> float:
    """Running totals of the fitness, shifted so that none is negative. If all are zero, all count alike."""
    floor, top = 0.0, fitness[0]
    for value in fitness:
        floor, top = min(floor, value), max(top, value)
    total = 0.0
    for index in range(len(fitness)):
        total += fitness[index] - floor if top > floor else 1.0
        wheel[index] = total
    return total


@inner
def _fittest(fitness: Floats, chosen: Ints) -> None:
    """The fittest in order; if there are more places than candidates, the list repeats."""
    for index in range(len(fitness)):
        place = min(index, len(chosen))
        while place > 0 and fitness[chosen[place - 1]] < fitness[index]:
            if place < len(chosen):
                chosen[place] = chosen[place - 1]
            place -= 1
        if place < len(chosen):
            chosen[place] = index
    for place in range(len(fitness), len(chosen)):
        chosen[place] = chosen[place - len(fitness)]
