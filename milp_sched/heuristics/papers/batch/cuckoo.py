"""Cuckoo search (Yang and Deb, 2009): section 3.5 and Algorithm 3 of the batch thesis (2017).

An *egg* has a random key for each job, which `decode` turns into a schedule. Its fitness is that schedule's
profit. The population is a number of nests with a few eggs each. In an iteration:

1. A cuckoo sets out from random keys, or with the chance `from_best` from the best egg so far.
2. It makes some Lévy flights, each of which adds a step to every key. Most are tiny, and a few are huge.
3. It lays its egg in a random nest, in place of the worst egg there, if the new one is fitter.
4. The nests with the least total fitness are renewed with random eggs. With the chance `abandon` such a nest
   loses all its eggs, and otherwise only its worst.

Every admissible schedule is offered to the archive.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.batch.schedules import sort_by
from milp_sched.heuristics.papers.batch.batches import Workspace, decode, is_admissible
from milp_sched.heuristics.papers.batch.thesis import Heuristic, run_heuristic
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel


class Colony(NamedTuple):
    """The nests, and the method's parameters of the same names."""

    nests: Floats
    """By nest, the fitness of each egg. Only the best egg is ever flown from, so no others' keys are kept."""
    total_fitness: Floats
    """By nest, the sum of those."""
    order: Ints
    """The nests, from the least total fitness up."""
    egg: Floats
    """The keys of the newest egg."""
    best_egg: Floats
    """The keys of the best egg so far."""
    best_fitness: Floats
    """Its fitness, as an array of one number."""
    renewed_nests: int
    """How many nests an iteration renews."""
    flights: int
    from_best: float
    abandon: float
    scale: float


def cuckoo(run: Run) -> None:
    """Run the cuckoo search and then NSTB.

    Args:
        run: As for `run_heuristic`.
    """
    run_heuristic(run, _make)


def _make(run: Run, tables: Tables) -> Heuristic:
    params = run.params
    nests = params["nests"]
    colony = Colony(
        nests=np.zeros((nests, params["eggs"])),
        total_fitness=np.zeros(nests),
        order=np.arange(nests),
        egg=np.zeros(len(tables.weight)),
        best_egg=np.zeros(len(tables.weight)),
        best_fitness=np.full(1, -np.inf),
        renewed_nests=round(params["worst_nests"] * nests),
        flights=params["flights"],
        from_best=float(params["from_best"]),
        abandon=float(params["abandon"]),
        scale=float(params["scale"]),
    )
    return Heuristic(_advance, colony, individuals=nests)


@kernel
def _advance(tables: Tables, work: Workspace, colony: Colony, first: int, last: int, creating: bool) -> None:
    for iteration in range(first, last):
        if creating:
            _renew(tables, work, colony, iteration, True)
            continue
        _fly(work.rng, colony)
        fitness = _evaluate_egg(tables, work, colony)
        nest = colony.nests[below(work.rng, len(colony.nests))]
        worst = _worst_egg(nest)
        nest[worst] = max(nest[worst], fitness)
        for index in colony.order:
            colony.total_fitness[index] = 0
            for fitness in colony.nests[index]:
                colony.total_fitness[index] += fitness
        sort_by(colony.order, colony.total_fitness)
        for index in colony.order[: colony.renewed_nests]:
            _renew(tables, work, colony, index, uniform(work.rng) < colony.abandon)


@inline
def _fly(rng: Rng, colony: Colony) -> None:
    """Make the cuckoo's egg by (3.61) and (3.62). A step is scale / Z², for a standard normal Z."""
    from_best = uniform(rng) < colony.from_best
    for job in range(len(colony.egg)):
        colony.egg[job] = colony.best_egg[job] if from_best else uniform(rng)
        for _ in range(colony.flights):
            # This is Z² by the Box-Muller transform.
            squared = -2 * math.log(1 - uniform(rng)) * math.cos(2 * math.pi * uniform(rng)) ** 2
            colony.egg[job] += colony.scale / max(squared, 1e-12)


@inline
def _worst_egg(nest: Floats) -> int:
    worst = 0
    for egg in range(len(nest)):
        if nest[egg] < nest[worst]:
            worst = egg
    return worst


@inner
def _renew(tables: Tables, work: Workspace, colony: Colony, index: int, all_eggs: bool) -> None:
    """Replace all eggs of a nest, or only its worst, by random ones."""
    nest = colony.nests[index]
    worst = _worst_egg(nest)
    for egg in range(len(nest)):
        if all_eggs or egg == worst:
            for job in range(len(colony.egg)):
                colony.egg[job] = uniform(work.rng)
            nest[egg] = _evaluate_egg(tables, work, colony)


@inner
def _evaluate_egg(tables: Tables, work: Workspace, colony: Colony) -> float:
    """Decode the newest egg, archive its schedule, and return its fitness (Procedure 4)."""
    profit = decode(tables, work, colony.egg)
    if is_admissible(work, work.trial, profit):
        record(tables, work.archive, work.trial)
    fitness = float(profit)
    if fitness > colony.best_fitness[0]:
        colony.best_fitness[0] = fitness
        for job in range(len(colony.egg)):
            colony.best_egg[job] = colony.egg[job]
    return fitness
