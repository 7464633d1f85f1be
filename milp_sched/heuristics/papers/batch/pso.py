"""Particle swarm optimisation on random keys (section 3.4, Algorithm 2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.papers.batch.batches import Kit, decode
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import Rng, uniform
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel


class Swarm(NamedTuple):
    """`best` and `fitness` have a row for each particle, and a last one for the swarm."""

    position: Floats
    velocity: Floats
    best: Floats
    fitness: Floats
    inertia: float
    own_pull: float
    swarm_pull: float


def pso(run: Run) -> None:
    conduct(run, _create)


def _create(run: Run, tables: Tables) -> Heuristic:
    size, jobs = run.params["population"], len(tables.weight)
    position, velocity = np.zeros((2, size, jobs))
    pulls = (float(run.params[key]) for key in ("inertia", "own_pull", "swarm_pull"))
    swarm = Swarm(position, velocity, np.zeros((size + 1, jobs)), np.full(size + 1, -np.inf), *pulls)
    return Heuristic(_advance, swarm, size)


@kernel
def _advance(tables: Tables, kit: Kit, swarm: Swarm, first: int, last: int) -> None:
    size, jobs = swarm.position.shape
    for iteration in range(first, last):
        particle = iteration % size
        position = swarm.position[particle]
        if iteration < 0:
            for job in range(jobs):
                position[job], swarm.velocity[particle, job] = uniform(kit.rng), 2 * uniform(kit.rng) - 1
        else:
            _fly(kit.rng, swarm, particle)
        fitness = decode(tables, kit, position)
        record(tables, kit.archive, kit.trial)
        for row in (particle, size):
            if fitness > swarm.fitness[row]:
                swarm.fitness[row] = fitness
                for job in range(jobs):
                    swarm.best[row, job] = position[job]


@inline
def _fly(rng: Rng, swarm: Swarm, particle: int) -> None:
    """(3.53) and (3.54): v ← ω v + φp rp (p − x) + φg rg (g − x), then x ← x + v."""
    position, velocity = swarm.position[particle], swarm.velocity[particle]
    for job in range(len(position)):
        own = swarm.own_pull * uniform(rng) * (swarm.best[particle, job] - position[job])
        common = swarm.swarm_pull * uniform(rng) * (swarm.best[-1, job] - position[job])
        velocity[job] = swarm.inertia * velocity[job] + own + common
        position[job] += velocity[job]
