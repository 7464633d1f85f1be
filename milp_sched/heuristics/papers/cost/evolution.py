"""The generations of the evolutionary algorithm of Dulebenets (2018), for the cost problem.

A chromosome lists the jobs machine by machine, each machine's in their order. A gene is one job with its
machine. One generation (steps 5 to 11 of the paper's Algorithm 1)

1. selects as many parents as there are chromosomes, by one of the schemes in `heuristics/selection.py`;
2. crosses each pair of parents with a given chance, by order crossover. A job takes its machine along;
3. mutates each gene with a given chance, by a swap with another gene or an insertion at another place;
4. evaluates the offspring, with each job started as soon as it can be;
5. makes them the new population, in which the best chromosome so far, the elite, replaces the worst.

No step puts a job on a machine where it may not run. Section numbers are the paper's.
"""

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


class EaParams(NamedTuple):
    """The parameters of a generation, as `--param` sets them."""

    scheme: int
    """How parents are selected: one of `selection.SCHEMES`."""
    is_windowed: bool
    """Whether the fitness is the worst cost less the cost. Otherwise it is the inverse of the cost."""
    crossover: float
    """The chance that a pair of parents is crossed."""
    mutation: float
    """The chance that a gene mutates."""


class Chromosomes(NamedTuple):
    """Some chromosomes. Each array has a row or an entry for each."""

    order: Ints
    """The jobs, grouped by machine, and on each machine in their order."""
    machine: Ints
    """By job, its machine."""
    cost: Floats
    """The cost of the schedule, in steps of the objective."""


class Population(NamedTuple):
    """All that a run of the algorithm changes."""

    pool: Chromosomes
    """The present generation, and after it its parents, on which ranking selection draws too."""
    parents: Chromosomes
    """The parents that were last selected."""
    elite: Chromosomes
    """The one best chromosome so far."""
    fitness: Floats
    """The fitness of each chromosome in the pool."""
    wheel: Floats
    """Working space for the roulette wheel."""
    chosen: Ints
    """For each parent, its index in the pool."""
    by_job: Ints
    """Working space with an entry for each job."""
    by_machine: Ints
    """Working space with an entry for each machine, and one more."""
    rng: Rng


@kernel
def populate(data: CostArrays, choices: Choices, population: Population, given: int) -> None:
    """Draw the first population at random (§4.3), but for the first `given` chromosomes."""
    pool = population.pool
    size = len(population.chosen)
    rng = population.rng
    for member in range(size):
        if member >= given:
            for job in range(len(data.release)):
                pool.order[member, job] = job
                pool.machine[member, job] = choices.machines[job, below(rng, choices.allowed[job])]
            shuffle(rng, pool.order[member], len(data.release))
        _group_by_machine(population, member)
        _evaluate(data, population, member)
        _copy(pool, member, pool, size + member)
        _copy(pool, member, population.parents, member)
    _keep_elite(population)


@kernel
def evolve(data: CostArrays, params: EaParams, population: Population, generations: int) -> None:
    """Make the given number of generations."""
    pool = population.pool
    size = len(population.chosen)
    for _ in range(generations):
        _select_parents(params, population)
        for member in range(0, size, 2):
            mate = member + 1
            if mate < size and uniform(population.rng) < params.crossover:
                start, stop = random_string(population.rng, len(data.release))
                _cross(population, member, mate, start, stop)
                _cross(population, mate, member, start, stop)
        for member in range(size):
            _group_by_machine(population, member)
            _mutate(data, population, member, params.mutation)
            _evaluate(data, population, member)
        worst = 0
        for member in range(size):
            worst = member if pool.cost[member] > pool.cost[worst] else worst
        _copy(population.elite, 0, pool, worst)
        _keep_elite(population)


@inner
def _copy(source: Chromosomes, member: int, target: Chromosomes, place: int) -> None:
    for gene in range(source.order.shape[1]):
        target.order[place, gene] = source.order[member, gene]
        target.machine[place, gene] = source.machine[member, gene]
    target.cost[place] = source.cost[member]


@inner
def _keep_elite(population: Population) -> None:
    for member in range(len(population.chosen)):
        if population.pool.cost[member] < population.elite.cost[0]:
            _copy(population.pool, member, population.elite, 0)


@inner
def _set_fitness(costs: Floats, is_windowed: bool, fitness: Floats) -> None:
    """Give each chromosome a fitness that grows as its cost c falls: max(c) - c, or else 1 / (c + 1)."""
    worst = 0.0
    for cost in costs:
        worst = max(worst, cost)
    for member, cost in enumerate(costs):
        fitness[member] = worst - cost if is_windowed else 1 / (cost + 1)


@inner
def _select_parents(params: EaParams, population: Population) -> None:
    """Select the parents (§4.5), and start each offspring as a copy of its parent."""
    pool = population.pool
    size = len(population.chosen)
    candidates = 2 * size if params.scheme == RANKING else size
    _set_fitness(pool.cost[:candidates], params.is_windowed, population.fitness)
    select(
        population.rng, params.scheme, population.fitness[:candidates], population.chosen, population.wheel
    )
    for place in range(size):
        _copy(pool, population.chosen[place], population.parents, place)
    for place in range(size):
        _copy(population.parents, place, pool, place)
        _copy(population.parents, place, pool, size + place)


@inner
def _cross(population: Population, member: int, mate: int, start: int, stop: int) -> None:
    """Keep the member's genes from `start` to `stop`, and take the others in its mate's order (§4.6.1).

    Each job takes its machine along from the parent that gave it.
    """
    parents = population.parents
    kept = population.by_job
    order_crossover(
        parents.order[member], parents.order[mate], start, stop, population.pool.order[member], kept
    )
    for job in range(len(kept)):
        population.pool.machine[member, job] = parents.machine[member if kept[job] else mate, job]


@inline
def _genes_skipped(rng: Rng, chance: float) -> int:
    """Draw how many genes pass before the next that mutates. One geometric draw saves a draw a gene."""
    return int(min(1e9, math.log(1 - uniform(rng)) / math.log1p(-chance))) if chance else 10**9


@inner
def _mutate(data: CostArrays, population: Population, member: int, chance: float) -> None:
    """Mutate each gene with the given chance, by a swap or an insert (§4.6.2). The genes stay grouped."""
    order = population.pool.order[member]
    machine = population.pool.machine[member]
    rng = population.rng
    gene = _genes_skipped(rng, chance)
    while gene < len(order):
        if below(rng, 2):
            _insert_gene(data, order, machine, gene, below(rng, len(order) + len(data.processing)))
            _group_by_machine(population, member)
        else:
            _swap_genes(data, order, machine, gene, below(rng, len(order)))
        gene += 1 + _genes_skipped(rng, chance)


@inline
def _swap_genes(data: CostArrays, order: Ints, machine: Ints, gene: int, target: int) -> None:
    """Swap two jobs, as in Figure 4: the machines (a, j, b), (c, k, d) become (a, k, b), (c, j, d)."""
    job = order[gene]
    other = order[target]
    if data.processing[machine[other], job] and data.processing[machine[job], other]:
        swap(machine, job, other)
        swap(order, gene, target)


@inline
def _insert_gene(data: CostArrays, order: Ints, machine: Ints, gene: int, place: int) -> None:
    """Move a job, as in Figure 4: the machines (a, j, b), (c, d) become (a, b), (c, j, d).

    With n genes, a `place` under n lies before that gene, and n + i at the end of machine i.
    """
    job = order[gene]
    genes = len(order)
    target = machine[order[place]] if place < genes else place - genes
    if data.processing[target, job]:
        machine[job] = target
        insert(order, gene, min(place, genes) - (1 if place > gene else 0))


@inner
def _group_by_machine(population: Population, member: int) -> None:
    """Sort the genes by machine, keeping their order on each. It is a counting sort."""
    order = population.pool.order[member]
    machine = population.pool.machine[member]
    place = population.by_machine
    for index in range(len(place)):
        place[index] = 0
    for gene, job in enumerate(order):
        population.by_job[gene] = job
        place[machine[job] + 1] += 1
    for index in range(1, len(place)):
        place[index] += place[index - 1]
    for job in population.by_job:
        order[place[machine[job]]] = job
        place[machine[job]] += 1


@inner
def _evaluate(data: CostArrays, population: Population, member: int) -> None:
    """Set the cost of a chromosome whose genes are grouped, with each job started as soon as it can be."""
    cost = 0.0
    free_at = 0
    last_machine = -1
    for job in population.pool.order[member]:
        machine = population.pool.machine[member, job]
        start = max(free_at if machine == last_machine else 0, data.release[job])
        time = data.processing[machine, job]
        cost += start_cost(data, job, time, start)
        free_at = start + time
        last_machine = machine
    population.pool.cost[member] = cost
