"""A population of annealed schedules, for shops whose good schedules lie far apart.

A child keeps a stretch of time of one parent, and has the other jobs in the order and on the machines of the
other: the linear order crossover (Falkenauer and Bouffouix, 1991). It is annealed briefly, and then replaces its
nearest rival or the worst.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.rng import Rng
from milp_sched.heuristics.shop.plant import Plant, has_families
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run

MOST_JOBS = 120
SIZE = 12
FIRST_EFFORT, CHILD_EFFORT = 8.0, 3.0
"""Iterations for each pair of jobs."""
FIRST_HEAT, CHILD_HEAT = 1.0, 0.3
NEAR = 0.1
"""Two schedules are rivals if no more than this share of the jobs follow another job."""
PATIENCE = 60
"""After so many children that are turned away in a row, all but the best make room for new ones."""

Anneal = Callable[[Run, Plan | None, float], tuple[float, Plan] | None]


class Member(NamedTuple):
    value: float
    plan: Plan
    before: Ints
    """By job, the one before it; negative for a machine's first."""


def is_rugged(run: Run, plant: Plant) -> bool:
    """With setups between single jobs. At a later level, values of different rounds do not compare."""
    jobs = len(run.instance.jobs)
    is_plain = not (run.instance.is_linked or run.ledger.caps or has_families(plant))
    return is_plain and 8 <= jobs <= MOST_JOBS and bool(plant.setup.any())


def evolve(run: Run, anneal: Anneal, rng: Rng) -> None:
    """Until the run is done. All threads share the population."""
    members: list[Member] = run.once(_no_members)
    draws, jobs, failures = np.random.default_rng(rng.view(np.uint64)), len(run.instance.jobs), 0
    while not run.done:
        with run.ledger.lock:
            if run.best is not None and (
                not members or _value_of_best(run) < min(own.value for own in members)
            ):
                _admit(members, _member(_value_of_best(run), run.best.plan))
            parents = [members[at].plan for at in draws.permutation(len(members))[:2]]
            is_full = len(members) >= SIZE
        if is_full:
            start, effort, heat = _crossed(*parents, draws), CHILD_EFFORT, CHILD_HEAT
        else:
            start, effort, heat = _shuffled(parents[0], draws) if parents else None, FIRST_EFFORT, FIRST_HEAT
        found = anneal(run.phase(most_iterations=int(effort * jobs**2)), start, heat)
        with run.ledger.lock:
            failures = 0 if found and _admit(members, _member(*found)) else failures + 1
            if failures >= PATIENCE:
                members[:], failures = sorted(members, key=lambda own: own.value)[:1], 0


def _no_members(run: Run) -> list[Member]:
    return []


def _value_of_best(run: Run) -> float:
    return run.best_steps() - run.once(_offset)


def _offset(run: Run) -> float:
    from milp_sched.problems.shop.rates import level_rates

    return float(level_rates(run.instance).offset.sum())


def _member(value: float, plan: Plan) -> Member:
    order, before = np.lexsort((plan.start, plan.machine)), np.zeros_like(plan.start)
    is_first = np.append(True, np.diff(plan.machine[order]) > 0)
    before[order] = np.where(is_first, -1, np.roll(order, 1))
    return Member(value, plan, before)


def _admit(members: list[Member], new: Member) -> bool:
    near = [np.mean(own.before != new.before) <= NEAR or own.value == new.value for own in members]
    if any(is_near and own.value <= new.value for own, is_near in zip(members, near)) or new.value == np.inf:
        return False
    kept = sorted(
        [own for own, is_near in zip(members, near) if not is_near] + [new], key=lambda own: own.value
    )
    members[:] = kept[: SIZE + 2]
    return any(own is new for own in members)


def _crossed(one: Plan, other: Plan, draws: np.random.Generator) -> Plan:
    """Its times are only ranks."""
    order, rest = (np.argsort(plan.start, kind="stable") for plan in (one, other))
    length = int(draws.integers(len(order) // 4, 3 * len(order) // 4 + 1))
    first = int(draws.integers(len(order) - length + 1))
    is_kept = np.isin(np.arange(len(order)), order[first : first + length])
    rest = rest[~is_kept[rest]]
    rank = np.argsort(np.concatenate([rest[:first], order[first : first + length], rest[first:]]))
    return Plan(np.where(is_kept, one.machine, other.machine), rank, rank)


def _shuffled(plan: Plan, draws: np.random.Generator) -> Plan:
    rank = draws.permutation(len(plan.start))
    return Plan(plan.machine, rank, rank)
