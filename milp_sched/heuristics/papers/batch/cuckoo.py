"""Cuckoo search on random keys (section 3.5, Algorithm 3)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.batch.board import sort_by
from milp_sched.heuristics.papers.batch.batches import Kit, decode, is_admissible
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel


class Colony(NamedTuple):
    """Only the best egg is ever flown from, so the nests hold just the fitness of their eggs."""

    nests: Floats
    quality: Floats
    order: Ints
    egg: Floats
    best_egg: Floats
    best_fitness: Floats
    renewed: int
    flights: int
    from_best: float
    abandon: float
    scale: float


def cuckoo(run: Run) -> None:
    conduct(run, _create)


def _create(run: Run, tables: Tables) -> Heuristic:
    params, (egg, best_egg) = run.params, np.zeros((2, len(tables.weight)))
    nests = params["nests"]
    colony = Colony(
        np.zeros((nests, params["eggs"])),
        np.zeros(nests),
        np.arange(nests),
        egg,
        best_egg,
        np.full(1, -np.inf),
        round(params["worst_nests"] * nests),
        params["flights"],
        float(params["from_best"]),
        float(params["abandon"]),
        float(params["scale"]),
    )
    return Heuristic(_advance, colony, nests)


@kernel
def _advance(tables: Tables, kit: Kit, colony: Colony, first: int, last: int) -> None:
    for iteration in range(first, last):
        if iteration < 0:
            _renew(tables, kit, colony, -1 - iteration, True)
            continue
        _fly(kit.rng, colony)
        fitness, nest = _hatch(tables, kit, colony), colony.nests[below(kit.rng, len(colony.nests))]
        worst = _worst(nest)
        nest[worst] = max(nest[worst], fitness)
        for index in colony.order:
            colony.quality[index] = 0
            for fitness in colony.nests[index]:
                colony.quality[index] += fitness
        sort_by(colony.order, colony.quality)
        for index in colony.order[: colony.renewed]:
            _renew(tables, kit, colony, index, uniform(kit.rng) < colony.abandon)


@inline
def _fly(rng: Rng, colony: Colony) -> None:
    """(3.61) and (3.62): each flight adds to each key a Lévy variate, σ / Z² for a standard normal Z."""
    from_best = uniform(rng) < colony.from_best
    for job in range(len(colony.egg)):
        colony.egg[job] = colony.best_egg[job] if from_best else uniform(rng)
        for _ in range(colony.flights):
            squared = -2 * math.log(1 - uniform(rng)) * math.cos(2 * math.pi * uniform(rng)) ** 2
            colony.egg[job] += colony.scale / max(squared, 1e-12)


@inline
def _worst(nest: Floats) -> int:
    worst = 0
    for egg in range(len(nest)):
        worst = egg if nest[egg] < nest[worst] else worst
    return worst


@inner
def _renew(tables: Tables, kit: Kit, colony: Colony, index: int, whole: bool) -> None:
    """Replace all eggs of a nest, or its worst, by random ones."""
    nest = colony.nests[index]
    worst = _worst(nest)
    for egg in range(len(nest)):
        if whole or egg == worst:
            for job in range(len(colony.egg)):
                colony.egg[job] = uniform(kit.rng)
            nest[egg] = _hatch(tables, kit, colony)


@inner
def _hatch(tables: Tables, kit: Kit, colony: Colony) -> float:
    """Procedure 4."""
    profit = decode(tables, kit, colony.egg)
    if is_admissible(kit, kit.trial, profit):
        record(tables, kit.archive, kit.trial)
    fitness = float(profit)
    if fitness > colony.best_fitness[0]:
        colony.best_fitness[0] = fitness
        for job in range(len(colony.egg)):
            colony.best_egg[job] = colony.egg[job]
    return fitness
