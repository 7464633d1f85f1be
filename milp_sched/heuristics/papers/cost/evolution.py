"""The generations of the evolutionary algorithm of Dulebenets (2018)."""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.cost.state import Choices
from milp_sched.heuristics.operators import insert, order_crossover, random_string, swap
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.heuristics.selection import RANKING, select
from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.windows import start_cost


class Settings(NamedTuple):
    scheme: int
    windowed: bool
    crossover: float
    mutation: float


class Pool(NamedTuple):
    """Chromosomes: the jobs in order, grouped by machine, and the machine row, kept by job."""

    order: Ints
    machine: Ints
    cost: Floats


class Colony(NamedTuple):
    """`pool` holds the population and then its parents; `parents` has them again, and `elite` the best."""

    pool: Pool
    parents: Pool
    elite: Pool
    fitness: Floats
    wheel: Floats
    chosen: Ints
    by_job: Ints
    by_machine: Ints
    rng: Rng


@kernel
def populate(data: CostArrays, choices: Choices, colony: Colony, given: int) -> None:
    """Draw the first population at random (§4.3), but for the first `given` chromosomes."""
    pool, size, rng = colony.pool, len(colony.chosen), colony.rng
    for member in range(size):
        if member >= given:
            for job in range(len(data.release)):
                pool.order[member, job] = job
                pool.machine[member, job] = choices.machines[job, below(rng, choices.allowed[job])]
            shuffle(rng, pool.order[member], len(data.release))
        _group(colony, member)
        _evaluate(data, colony, member)
        _copy(pool, member, pool, size + member)
        _copy(pool, member, colony.parents, member)
    _keep_elite(colony)


@kernel
def evolve(data: CostArrays, settings: Settings, colony: Colony, generations: int) -> None:
    """Steps 5 to 11 of Algorithm 1. The offspring replace the population, and the elite their worst."""
    pool, size = colony.pool, len(colony.chosen)
    for _ in range(generations):
        _select_parents(settings, colony)
        for member in range(0, size, 2):
            mate = member + 1
            if mate < size and uniform(colony.rng) < settings.crossover:
                start, stop = random_string(colony.rng, len(data.release))
                _cross(colony, member, mate, start, stop)
                _cross(colony, mate, member, start, stop)
        for member in range(size):
            _group(colony, member)
            _mutate(data, colony, member, settings.mutation)
            _evaluate(data, colony, member)
        worst = 0
        for member in range(size):
            worst = member if pool.cost[member] > pool.cost[worst] else worst
        _copy(colony.elite, 0, pool, worst)
        _keep_elite(colony)


@inner
def _copy(source: Pool, member: int, target: Pool, place: int) -> None:
    for gene in range(source.order.shape[1]):
        target.order[place, gene] = source.order[member, gene]
        target.machine[place, gene] = source.machine[member, gene]
    target.cost[place] = source.cost[member]


@inner
def _keep_elite(colony: Colony) -> None:
    for member in range(len(colony.chosen)):
        if colony.pool.cost[member] < colony.elite.cost[0]:
            _copy(colony.pool, member, colony.elite, 0)


@inner
def _rate(costs: Floats, windowed: bool, fitness: Floats) -> None:
    """For §4.4, a fitness that grows as the cost c falls: max(c) - c, or else 1 / (c + one step)."""
    worst = 0.0
    for cost in costs:
        worst = max(worst, cost)
    for member, cost in enumerate(costs):
        fitness[member] = worst - cost if windowed else 1 / (cost + 1)


@inner
def _select_parents(settings: Settings, colony: Colony) -> None:
    """§4.5. Ranking also draws on the last parents. Each offspring starts as a copy of its parent."""
    pool, size = colony.pool, len(colony.chosen)
    candidates = 2 * size if settings.scheme == RANKING else size
    _rate(pool.cost[:candidates], settings.windowed, colony.fitness)
    select(colony.rng, settings.scheme, colony.fitness[:candidates], colony.chosen, colony.wheel)
    for place in range(size):
        _copy(pool, colony.chosen[place], colony.parents, place)
    for place in range(size):
        _copy(colony.parents, place, pool, place)
        _copy(colony.parents, place, pool, size + place)


@inner
def _cross(colony: Colony, member: int, mate: int, start: int, stop: int) -> None:
    """Order crossover (§4.6.1): the member's genes from `start` to `stop`, and the others as in its mate.

    Each job takes its machine along from the parent that gave it.
    """
    parents, kept = colony.parents, colony.by_job
    order_crossover(parents.order[member], parents.order[mate], start, stop, colony.pool.order[member], kept)
    for job in range(len(kept)):
        colony.pool.machine[member, job] = parents.machine[member if kept[job] else mate, job]


@inline
def _genes_skipped(rng: Rng, chance: float) -> int:
    """How many genes pass before the next that mutates."""
    return int(min(1e9, math.log(1 - uniform(rng)) / math.log1p(-chance))) if chance else 10**9


@inner
def _mutate(data: CostArrays, colony: Colony, member: int, chance: float) -> None:
    """Each gene mutates with the chance σ^M, by a swap or an insert (§4.6.2). The genes stay grouped."""
    order, machine, rng = colony.pool.order[member], colony.pool.machine[member], colony.rng
    gene = _genes_skipped(rng, chance)
    while gene < len(order):
        if below(rng, 2):
            _insert_gene(data, order, machine, gene, below(rng, len(order) + len(data.processing)))
            _group(colony, member)
        else:
            _swap_genes(data, order, machine, gene, below(rng, len(order)))
        gene += 1 + _genes_skipped(rng, chance)


@inline
def _swap_genes(data: CostArrays, order: Ints, machine: Ints, gene: int, target: int) -> None:
    """Figure 4, swap: (a, j, b), (c, k, d) becomes (a, k, b), (c, j, d)."""
    job, other = order[gene], order[target]
    if data.processing[machine[other], job] and data.processing[machine[job], other]:
        swap(machine, job, other)
        swap(order, gene, target)


@inline
def _insert_gene(data: CostArrays, order: Ints, machine: Ints, gene: int, place: int) -> None:
    """Figure 4, insert: (a, j, b), (c, d) becomes (a, b), (c, j, d).

    With n genes, a `place` under n lies before that gene, and n + i at the end of machine i.
    """
    job, genes = order[gene], len(order)
    target = machine[order[place]] if place < genes else place - genes
    if data.processing[target, job]:
        machine[job] = target
        insert(order, gene, min(place, genes) - (place > gene))


@inner
def _group(colony: Colony, member: int) -> None:
    """Sort the genes by machine, keeping their order on each."""
    order, machine, place = colony.pool.order[member], colony.pool.machine[member], colony.by_machine
    for index in range(len(place)):
        place[index] = 0
    for gene, job in enumerate(order):
        colony.by_job[gene] = job
        place[machine[job] + 1] += 1
    for index in range(1, len(place)):
        place[index] += place[index - 1]
    for job in colony.by_job:
        order[place[machine[job]]] = job
        place[machine[job]] += 1


@inner
def _evaluate(data: CostArrays, colony: Colony, member: int) -> None:
    """The cost (1) of a chromosome whose genes are grouped, with each job started as soon as it can be."""
    cost, free, before = 0.0, 0, -1
    for job in colony.pool.order[member]:
        machine = colony.pool.machine[member, job]
        start, time = (
            max(free if machine == before else 0, data.release[job]),
            data.processing[machine, job],
        )
        cost, free, before = cost + start_cost(data, job, time, start), start + time, machine
    colony.pool.cost[member] = cost
