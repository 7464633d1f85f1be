"""Annealing for a linked shop.

A move takes a few jobs that follow each other on a machine to another place in the list, perhaps on another
machine, and may send a few from there back.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import allowed_rise, cooled, drive
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.heuristics.shop.energy import PENALTY, Energy, publisher
from milp_sched.heuristics.shop.listing import Listing, adopt, make_listing, sort_by_start, try_change, undo
from milp_sched.heuristics.shop.plant import Plant, near_group
from milp_sched.heuristics.shop.serial import JOB_START, SETUP_START, Links, make_links
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel

PERIOD = 256
NEAR_SHARE, SWAP_SHARE, RUN_SHARE = 0.45, 0.35, 0.45


def anneal_linked(
    run: Run, plant: Plant, energy: Energy, rng: Rng, start: Plan, hot: float, cold: float
) -> None:
    """`start` need only give the machines and the order."""
    links = make_links(run.instance.arrays)
    listing = make_listing(plant, links, start, _leaders_first(links, np.argsort(start.start, kind="stable")))
    best, value = Plan(*np.zeros((3, len(start.start)), dtype=np.int64)), np.full(1, np.inf)
    publish = publisher(run, energy, value, lambda: Plan(*(array.copy() for array in best)))
    drive(run, partial(_anneal, plant, links, energy, listing, best, value, rng, hot, cold), publish)


def _leaders_first(links: Links, order: Ints) -> Ints:
    """The same order, with each job's leaders brought before it."""
    listed: dict[int, None] = {}
    stack = order[::-1].tolist()
    while stack:
        leaders = links.leader[links.first_leader[stack[-1]] : links.first_leader[stack[-1] + 1]].tolist()
        if missing := [leader for leader in leaders if leader not in listed]:
            stack += missing
        else:
            listed[stack.pop()] = None
    return np.array(list(listed), dtype=np.int64)


@kernel
def _anneal(
    plant: Plant,
    links: Links,
    energy: Energy,
    listing: Listing,
    best: Plan,
    value: Floats,
    rng: Rng,
    hot: float,
    cold: float,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    temperature = cooled(hot, cold, origin + rate * (first - first % PERIOD))
    for iteration in range(first, last):
        low, is_timed = 0, iteration % PERIOD > 0
        if is_timed:
            low, stop = _propose(plant, listing, rng)
            if not _keeps_leaders_first(links, listing, low, stop):
                undo(listing, low, stop)
                continue
            if not try_change(plant, links, energy, listing, low, stop, allowed_rise(rng, temperature)):
                continue
        elif iteration:
            temperature = cooled(hot, cold, origin + rate * iteration)
            if (
                iteration % PENALTY.period == 0
                and listing.totals[0] == np.inf
                and energy.deadline_penalty[0] < PENALTY.highest
            ):
                energy.deadline_penalty[0] *= PENALTY.growth
            sort_by_start(listing)
        adopt(plant, links, energy, listing, low, is_timed)
        if listing.totals[0] < value[0]:
            value[0] = listing.totals[0]
            for job in range(len(best.start)):
                best.machine[job], times = listing.machine[job], listing.times.job[job]
                best.setup_start[job], best.start[job] = times[SETUP_START], times[JOB_START]


@inline
def _propose(plant: Plant, listing: Listing, rng: Rng) -> tuple[int, int]:
    """Change the new list, and say from where to where. The stretch is empty if the move is void."""
    job = below(rng, len(listing.order))
    anchor = _anchor(plant, listing, rng, job)
    home, away, is_swap = listing.machine[job], listing.machine[anchor], uniform(rng) < SWAP_SHARE
    if not is_swap and uniform(rng) < 0.25:
        away = home if below(rng, 2) else below(rng, len(listing.ends))
    here, there = listing.position[job], listing.position[anchor]
    going = _stretch_end(plant, listing, rng, job, away)
    coming = _stretch_end(plant, listing, rng, anchor, home) if is_swap else there
    overlap = home == listing.machine[anchor] and here <= coming and there <= going
    if going < 0 or coming < 0 or (overlap and (is_swap or away == home)):
        return 0, 0
    low, stop, is_before = min(here, there), max(going, coming) + 1, below(rng, 3) == 0
    at = low
    for old in range(low, stop):
        other = listing.order[old]
        goes = here <= old <= going and listing.machine[other] == home
        comes = is_swap and there <= old <= coming and listing.machine[other] == listing.machine[anchor]
        if old == there and is_before:
            at = _put(listing, at, here, going, away)
        if not (goes or comes):
            listing.new_order[at], at = other, at + 1
        if old == there and not is_before:
            at = _put(listing, at, here, going, away)
        if old == here and is_swap:
            at = _put(listing, at, there, coming, home)
    return low, stop


@inline
def _anchor(plant: Plant, listing: Listing, rng: Rng, job: int) -> int:
    """A job to go beside: one with a short setup between, or one that is near in time."""
    draw, here, jobs = uniform(rng), listing.position[job], len(listing.order)
    if draw < NEAR_SHARE:
        group = near_group(plant, rng, job, draw < 0.3 * NEAR_SHARE)
        count, chosen, least = plant.first_member[group + 1] - plant.first_member[group], job, jobs
        for _ in range(1 + min(count // 6, 8)):
            other = int(np.int64(plant.members[plant.first_member[group] + below(rng, count)]))
            distance = abs(listing.position[other] - here)
            chosen, least = (other, distance) if 0 < distance < least else (chosen, least)
        return chosen
    distance = int(0.6 * len(listing.ends) * uniform(rng) / (uniform(rng) + 0.03))
    there = here + (distance if below(rng, 2) else -distance)
    return listing.order[there if 0 <= there < jobs else below(rng, jobs)]


@inline
def _stretch_end(plant: Plant, listing: Listing, rng: Rng, job: int, machine: int) -> int:
    """The last place of a stretch from `job` on; -1 if one of its jobs may not run on `machine`."""
    draw = uniform(rng)
    while plant.processing[machine, job]:
        successor = listing.successor[job]
        in_run = draw < RUN_SHARE and plant.group[successor] == plant.group[job]
        if successor == job or not (in_run or (draw > 0.7 and below(rng, 5) < 3)):
            return listing.position[job]
        job = successor
    return -1


@inline
def _put(listing: Listing, at: int, first: int, last: int, machine: int) -> int:
    job = listing.order[first]
    while True:
        listing.new_order[at], listing.new_machine[job], at = job, machine, at + 1
        if listing.position[job] == last:
            return at
        job = listing.successor[job]


@inline
def _keeps_leaders_first(links: Links, listing: Listing, first: int, stop: int) -> bool:
    for at in range(first, stop):
        job = listing.new_order[at]
        for index in range(links.first_leader[job], links.first_leader[job + 1]):
            for later in range(at + 1, stop if listing.position[links.leader[index]] >= first else 0):
                if listing.new_order[later] == links.leader[index]:
                    return False
    return first < stop
