"""Particle swarm optimisation (Kennedy and Eberhart, 1995): section 3.4 and Algorithm 2 of the batch thesis.

A particle's *position* has a random key for each job, which `decode` turns into a schedule. Its fitness is
that schedule's profit. The particles move in turn, one in each iteration, by (3.53) and (3.54):

    velocity = inertia * velocity + own_pull * r1 * (its best position - position)
                                  + swarm_pull * r2 * (the swarm's best position - position)
    position = position + velocity

Here r1 and r2 are uniform from 0 to 1, and drawn for each key. Every schedule is offered to the archive.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.papers.batch.batches import Workspace, decode
from milp_sched.heuristics.papers.batch.thesis import Heuristic, run_heuristic
from milp_sched.heuristics.rng import Rng, uniform
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel


class Swarm(NamedTuple):
    """The particles, and the method's parameters of the same names."""

    position: Floats
    """By particle and job, as is `velocity`."""
    velocity: Floats
    best_position: Floats
    """A row for each particle, and a last one for the whole swarm."""
    best_fitness: Floats
    """The fitness of each of those rows."""
    inertia: float
    own_pull: float
    swarm_pull: float


def pso(run: Run) -> None:
    """Run the swarm and then NSTB.

    Args:
        run: As for `run_heuristic`.
    """
    run_heuristic(run, _make)


def _make(run: Run, tables: Tables) -> Heuristic:
    size = run.params["population"]
    jobs = len(tables.weight)
    swarm = Swarm(
        position=np.zeros((size, jobs)),
        velocity=np.zeros((size, jobs)),
        best_position=np.zeros((size + 1, jobs)),
        best_fitness=np.full(size + 1, -np.inf),
        inertia=float(run.params["inertia"]),
        own_pull=float(run.params["own_pull"]),
        swarm_pull=float(run.params["swarm_pull"]),
    )
    return Heuristic(_advance, swarm, individuals=size)


@kernel
def _advance(tables: Tables, work: Workspace, swarm: Swarm, first: int, last: int, creating: bool) -> None:
    size, jobs = swarm.position.shape
    for iteration in range(first, last):
        particle = size - 1 - iteration if creating else iteration % size
        position = swarm.position[particle]
        if creating:
            for job in range(jobs):
                position[job] = uniform(work.rng)
                swarm.velocity[particle, job] = 2 * uniform(work.rng) - 1
        else:
            _move(work.rng, swarm, particle)
        fitness = decode(tables, work, position)
        record(tables, work.archive, work.trial)
        for row in (particle, size):
            if fitness > swarm.best_fitness[row]:
                swarm.best_fitness[row] = fitness
                for job in range(jobs):
                    swarm.best_position[row, job] = position[job]


@inline
def _move(rng: Rng, swarm: Swarm, particle: int) -> None:
    """Give a particle its next velocity and position."""
    position = swarm.position[particle]
    velocity = swarm.velocity[particle]
    for job in range(len(position)):
        to_own = swarm.own_pull * uniform(rng) * (swarm.best_position[particle, job] - position[job])
        to_swarm = swarm.swarm_pull * uniform(rng) * (swarm.best_position[-1, job] - position[job])
        velocity[job] = swarm.inertia * velocity[job] + to_own + to_swarm
        position[job] += velocity[job]
