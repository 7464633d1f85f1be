"""Gives the tabu search its starts, from a population of good and different schedules that threads share.

It follows the tabu search with path relinking of Peng, Lü and Cheng (2015), and manages diversity as
Constantino and Segura (2022) do.

1. For a first share of the budget, each start is a random schedule. The search's results form the population.
2. After that, each start lies on the way between two members. Its jobs are ordered by a weighted mean of
   their starts in the two, which keeps every arc that those share, and each takes its machine from one of
   them.
3. A result joins the population, and another member goes: the worse of the two closest if they are too close,
   and otherwise the worst. What counts as too close falls to nothing as the budget is spent, so the members
   explore apart at first and gather around the best at the end.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.shop.graph.paths import make_paths
from milp_sched.heuristics.shop.graph.selection import Graph, graph_of, load, make_selection
from milp_sched.heuristics.shop.graph.tabu import TabuParams, make_search, tabu_search
from milp_sched.heuristics.shop.params import SearchParams
from milp_sched.heuristics.shop.plant import Plant
from milp_sched.params import read_params
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.arrays import ShopArrays, leaders_first
from milp_sched.problems.shop.dispatching import strong_components
from milp_sched.problems.shop.plans import Plan, from_working
from milp_sched.problems.shop.rates import level_rates
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.run import Run, clock
from milp_sched.solvers.shop.quick import releases_of


@dataclass(frozen=True)
class EvolutionParams:
    """Sets the population and the starts. `SearchParams` has those that `--param` reaches."""

    filling_share: float = 0.15
    """The most of the budget for filling the population, which stays smaller if that is too little."""
    diversity: float = 0.3
    """At first, two members are too close if they differ by less than this share of their mean distance."""
    patience_range: float = 10.0
    """Each search's patience is divided by a random factor up to this. Some shops need many short ones."""
    middle_spread: float = 0.15
    """A start lies within this share of the way from the middle between its parents."""
    time_noise: float = 0.5
    """A random start takes each job's fastest machine, by times that are raised by up to this share."""
    annealing_moves_in_iteration: int = 50
    """Where a run is limited to a number of annealing moves, an iteration here counts as so many."""


PARAMS = EvolutionParams()


class Member(NamedTuple):
    """A schedule of the population."""

    makespan: int
    start: Ints
    machine: Ints
    rank: Ints
    """By job, how many jobs are before it on its machine."""


class Population:
    """The members, with the distances between them. Any thread may use it."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.members: list[Member] = []
        self.distances = np.zeros((0, 0))
        self.first_distance: float | None = None
        """The mean distance between the members when the population was complete."""
        self.began = clock.now()
        self.lock = threading.Lock()

    def parents(self, rng: np.random.Generator, progress: float) -> list[Member]:
        """Return two random members, or none while the population is still being filled."""
        with self.lock:
            count = len(self.members)
            is_full = count >= self.size or progress > PARAMS.filling_share
            if self.first_distance is None and is_full and count >= 2:
                self.first_distance = float(self.distances[np.isfinite(self.distances)].mean())
            if self.first_distance is None:
                return []
            return [self.members[index] for index in rng.choice(count, 2, replace=False)]

    def add(self, member: Member, progress: float) -> None:
        """Take in a member. Once the population is complete, another goes for it."""
        with self.lock:
            row = [_distance(member, other) for other in self.members]
            self.members.append(member)
            self.distances = np.pad(self.distances, (0, 1), constant_values=np.inf)
            self.distances[-1, :-1] = self.distances[:-1, -1] = row
            if self.first_distance is None:
                return
            too_close = PARAMS.diversity * self.first_distance * max(0.0, 1 - progress)
            candidates = list(range(len(self.members)))
            if self.distances.min() <= too_close:
                candidates = sorted(divmod(int(self.distances.argmin()), len(self.members)))
            leaving = max(candidates, key=lambda index: self.members[index].makespan)  # of equals, the older
            del self.members[leaving]
            self.distances = np.delete(np.delete(self.distances, leaving, axis=0), leaving, axis=1)


def _distance(one: Member, other: Member) -> float:
    """Return by how many places the jobs differ on their machines. Another machine counts as two places."""
    return float(np.where(one.machine == other.machine, np.abs(one.rank - other.rank), 2).sum())


def _shared_population(run: Run) -> Population:
    return Population(read_params(SearchParams, run.params).population)


def _routes_of(run: Run) -> Ints:
    """Return, by job, the number of the group of jobs that precedences connect it with."""
    after = run.instance.arrays.after
    jobs = len(run.instance.jobs)
    return strong_components(jobs, np.append(after.item, after.job), np.append(after.job, after.item))


def evolve(run: Run, plant: Plant, rng: Rng, start: Plan) -> None:
    """Search on this thread over the run's budget, and offer the best schedules to the run.

    Args:
        run: Gives the budget and the `SearchParams`. Its level is the makespan alone.
        plant: The shop. Either it has no breaks, or all machines share them and there are no lags.
        rng: The thread's random numbers.
        start: The first schedule. Only its machines and the order of its starts count.
    """
    if run.iterations is None and run.most_iterations is not None:
        run = run.phase(most_iterations=1 + run.most_iterations // PARAMS.annealing_moves_in_iteration)
    evolution = _Evolution(run, plant, run.once(graph_of), rng)
    evolution.begin(
        leaders_first(run.instance.arrays.after, np.argsort(start.start, kind="stable").tolist()),
        start.machine,
    )
    drive(run, evolution.advance, evolution.publish)


class _Evolution:
    """One thread's tabu searches, one after another."""

    def __init__(self, run: Run, plant: Plant, graph: Graph, rng: Rng) -> None:
        self.run = run
        self.data: ShopArrays = run.instance.arrays
        self.has_breaks = bool((self.data.windows.closes < FOREVER).any())
        self.plant = self._without_calendars(plant)
        self.graph = graph
        self.rng = rng
        self.generator = np.random.default_rng(rng)
        params = read_params(SearchParams, run.params)
        self.longest_patience = params.patience
        self.tabu = TabuParams(
            has_setups=bool(self.plant.setup.any() or self.plant.first_setup.any()),
            patience=params.patience,
            arc_tenure=params.arc_tenure,
            machine_tenure=params.machine_tenure,
        )
        # A run with a number of iterations has a population of its own, so that it depends on no clock.
        self.is_timed = run.iterations is None and run.most_iterations is None
        self.population = run.once(_shared_population) if self.is_timed else Population(params.population)
        jobs = len(self.data.due)
        self.selection = make_selection(graph)
        self.paths = make_paths(jobs)
        self.search = make_search(jobs, self.tabu)
        self.best: Member | None = None
        self.published = self.data.horizon + 1
        self.rate = level_rates(run.instance).makespan

    def _without_calendars(self, plant: Plant) -> Plant:
        """Return the plant on the shared working clock, or with `ready` in each machine's first setups."""
        windows = self.data.windows
        if self.has_breaks:
            return plant._replace(release=windows.to_working(0, plant.release))
        return plant._replace(first_setup=plant.first_setup + windows.opens[:, :1])

    def begin(self, order: Ints, machine: Ints) -> None:
        """Begin a search from the jobs in this topological order, on these machines."""
        load(self.plant, self.graph, self.selection, order, machine)
        divisor = PARAMS.patience_range ** self.generator.random()
        self.tabu = self.tabu._replace(patience=1 + int(self.longest_patience / divisor))
        self.search.best_makespan[0] = np.iinfo(np.int64).max

    def advance(self, first: int, last: int, origin: float, rate: float) -> None:
        """Make the iterations of a slice, as `drive` gives it."""
        while first < last:
            arguments = self.plant, self.graph, self.tabu, self.selection, self.paths, self.search, self.rng
            first = tabu_search(*arguments, first, last)
            if self.best is None or self.search.best_makespan[0] < self.best.makespan:
                self.best = self._found()
            if first - self.search.best_iteration[0] <= self.tabu.patience:
                continue
            progress = origin + rate * first
            if self.is_timed:
                progress = (clock.now() - self.population.began) / (self.run.deadline - self.population.began)
            self.population.add(self._found(), progress)
            parents = self.population.parents(self.generator, progress)
            key, machine = self._between(*parents) if parents else self._random_start()
            self.begin(
                self.data.leaders_first[np.argsort(key[self.data.leaders_first], kind="stable")], machine
            )

    def _found(self) -> Member:
        start = self.search.best_start.copy()
        machine = self.search.best_machine.copy()
        by_machine = np.lexsort((start, machine))
        rank = np.argsort(by_machine) - np.searchsorted(machine[by_machine], machine)
        return Member(int(self.search.best_makespan[0]), start, machine, rank)

    def _between(self, one: Member, other: Member) -> tuple[Floats, Ints]:
        """Return each job's key for the order, and its machine, for a start between two members."""
        share = 0.5 + self.generator.uniform(-PARAMS.middle_spread, PARAMS.middle_spread)
        is_from_one = self.generator.random(len(one.start)) < share
        return share * one.start + (1 - share) * other.start, np.where(
            is_from_one, one.machine, other.machine
        )

    def _random_start(self) -> tuple[Floats, Ints]:
        """Return the keys and machines of a start with each route spread over a random span of time."""
        route = self.run.once(_routes_of)
        earliest = self.run.once(releases_of).astype(float)
        length = np.ones(route.max() + 1)
        np.maximum.at(length, route, earliest)
        begins, ends = np.sort(self.generator.random((2, len(length))), axis=0)
        key = begins[route] + (ends - begins)[route] * earliest / length[route]
        processing = self.plant.processing
        noisy = processing * (1 + PARAMS.time_noise * self.generator.random(processing.shape))
        return key, np.where(processing > 0, noisy, np.inf).argmin(axis=0)

    def publish(self) -> None:
        """Offer this thread's best schedule if it is new and could be the run's best."""
        best = self.best
        if best is None or best.makespan >= self.published:
            return
        self.published = best.makespan
        windows = self.data.windows
        makespan = int(windows.to_real(0, best.makespan, ending=True)) if self.has_breaks else best.makespan
        if makespan <= self.data.horizon and (
            self.run.best is None or self.rate * makespan < self.run.best_steps()
        ):
            start = best.start if self.has_breaks else best.start - windows.opens[best.machine, 0]
            self.run.offer(from_working(self.run.instance, best.machine, start, None))
