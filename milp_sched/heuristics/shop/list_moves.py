"""The random changes to a linked shop's list. Each begins with a job and an *anchor* to go beside.

- A segment, some jobs that follow each other on a machine, goes beside the anchor, perhaps to its machine. A
  segment from there may come back in exchange.
- A route goes beside the anchor's route, operation by operation, or the two change places.
- An order that is left out comes in by one of those moves, and the anchor's order may go out for it.
- An order is left out.

A change is made in `listing.new`, and returned as the stretch of places that it touches. That is empty if the
move is void.
"""

from __future__ import annotations

from typing import NamedTuple

from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.heuristics.shop.groupings import Groupings, group_of, may_switch
from milp_sched.heuristics.shop.listing import Listing, is_left_out
from milp_sched.heuristics.shop.plant import Plant, draw_machine, near_group, signed
from milp_sched.heuristics.shop.serial import START, Links
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


class ListMoveParams(NamedTuple):
    """The mix of the moves."""

    swap_share: float = 0.35
    """The share of moves in which something comes back from the anchor's place."""
    before_share: float = 1 / 3
    """The share of moves that go before the anchor, and not after it."""
    other_machine_share: float = 0.25
    """The share of insertions that take only the anchor's place in the list, and not its machine."""
    route_share: float = 0.3
    """The share of moves that take a whole route, where there are routes."""
    longest_route: int = 64
    """A longer route is never moved as a whole."""
    same_machines_share: float = 0.7
    """The share of route moves in which each operation takes the machine of the one that it goes beside."""
    leave_out_share: float = 0.03
    """The share of moves that only leave an order out, where that is allowed."""

    short_setup_share: float = 0.45
    """The share of anchors after which the job's setup is short. The others are near it in the list."""
    other_group_share: float = 0.3
    """Of those, the share that are of another setup group."""
    jobs_per_sample: int = 6
    """One more job of that group is sampled for every so many that it has. The nearest is taken."""
    most_extra_samples: int = 8
    distance_scale: float = 0.6
    """The typical distance in the list to a near anchor, as a multiple of the number of machines."""
    distance_offset: float = 0.03
    """Keeps that distance, which is a ratio of two uniform numbers, finite."""

    run_share: float = 0.45
    """The share of segments that go on to the end of their family's run."""
    string_share: float = 0.3
    """The share of segments that go on at random. The rest are a single job."""
    string_growth: float = 0.6
    """The chance that such a segment takes one more job."""


MOVES = ListMoveParams()


@inline
def propose(plant: Plant, groupings: Groupings, listing: Listing, rng: Rng) -> tuple[int, int]:
    """Make a random change, and return the first place that it touches and the place after the last."""
    job = below(rng, len(listing.old.order))
    comes_in = is_left_out(groupings, listing.old, job)
    if groupings.has_skips and not comes_in and uniform(rng) < MOVES.leave_out_share:
        return _switch(groupings, listing, job, len(listing.old.order), 0)

    here = _place_in_time(plant, groupings, listing, rng, job) if comes_in else listing.old.position[job]
    anchor = _draw_anchor(plant, listing, rng, job, here)
    is_swap = uniform(rng) < MOVES.swap_share
    is_before = uniform(rng) < MOVES.before_share
    has_route = groupings.has_routes and len(groupings.routes.member[group_of(groupings.routes, job)]) > 1
    if comes_in or (has_route and uniform(rng) < MOVES.route_share):
        first, stop = _move_route(
            plant, groupings, listing, rng, job, anchor, is_swap and not comes_in, is_before
        )
    else:
        first, stop = _move_segment(plant, listing, rng, job, anchor, is_swap, is_before)
    if comes_in and first < stop:
        first, stop = _switch(groupings, listing, job, first, stop)
        if is_swap and not is_left_out(groupings, listing.old, anchor):
            first, stop = _switch(groupings, listing, anchor, first, stop)
    return first, stop


@inner
def _switch(groupings: Groupings, listing: Listing, job: int, first: int, stop: int) -> tuple[int, int]:
    """Leave the job's bundle out or take it in, if that is allowed, and widen a stretch to hold its jobs."""
    bundle = groupings.bundles.of_job[job]
    if may_switch(groupings, listing.new.left_out, bundle):
        listing.new.left_out[bundle] = not listing.new.left_out[bundle]
        for member in groupings.bundles.member[group_of(groupings.bundles, job)]:
            first = min(first, listing.old.position[member])
            stop = max(stop, listing.old.position[member] + 1)
    return first, stop


@inline
def _place_in_time(plant: Plant, groupings: Groupings, listing: Listing, rng: Rng, job: int) -> int:
    """Return a place in the nearly sorted list at which the job could start, mostly a late one."""
    order = listing.old.order
    starts = listing.old.times.job[:, START]
    latest = min(groupings.latest_end[job] - plant.shortest[job], starts[order[-1]])
    time = latest - (latest - plant.release[job]) * uniform(rng) ** 2
    low = 0
    high = len(order) - 1
    while low < high:
        middle = (low + high) // 2
        if starts[order[middle]] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _draw_anchor(plant: Plant, listing: Listing, rng: Rng, job: int, here: int) -> int:
    """Draw a job near the place `here`, if it can be on a machine that may run `job`."""
    old = listing.old
    jobs = len(old.order)
    machines = len(plant.processing)
    draw = uniform(rng)
    if draw < MOVES.short_setup_share:
        group = near_group(plant, rng, job, draw < MOVES.other_group_share * MOVES.short_setup_share)
        count = plant.first_member[group + 1] - plant.first_member[group]
        nearest = job
        least = jobs
        for _ in range(1 + min(count // MOVES.jobs_per_sample, MOVES.most_extra_samples)):
            other = signed(plant.members[plant.first_member[group] + below(rng, count)])
            distance = abs(old.position[other] - here)
            if other != job and distance < least and plant.processing[old.machine[other], job]:
                nearest = other
                least = distance
        if nearest != job:
            return nearest
    direction = 1 if below(rng, 2) else -1
    distance = int(MOVES.distance_scale * machines * uniform(rng) / (uniform(rng) + MOVES.distance_offset))
    there = here + direction * distance
    if not 0 <= there < jobs:
        there = below(rng, jobs)
    for _ in range(2 * machines):
        if plant.processing[old.machine[old.order[there]], job] or not 0 <= there + direction < jobs:
            break
        there += direction
    return old.order[there]


@inline
def _move_segment(
    plant: Plant, listing: Listing, rng: Rng, job: int, anchor: int, is_swap: bool, is_before: bool
) -> tuple[int, int]:
    """Move a segment that begins with `job` beside the anchor, or swap it with one that begins there."""
    old = listing.old
    home = old.machine[job]
    away = old.machine[anchor]
    if not is_swap and uniform(rng) < MOVES.other_machine_share:
        away = home if below(rng, 2) else draw_machine(plant, rng, job)
    here = old.position[job]
    there = old.position[anchor]
    last_going = _segment_end(plant, listing, rng, job, away)
    last_coming = _segment_end(plant, listing, rng, anchor, home) if is_swap else there
    overlap = home == old.machine[anchor] and here <= last_coming and there <= last_going
    if last_going < 0 or last_coming < 0 or (overlap and (is_swap or away == home)):
        return 0, 0

    first = min(here, there)
    stop = max(last_going, last_coming) + 1
    at = first
    for old_place in range(first, stop):
        other = old.order[old_place]
        goes = here <= old_place <= last_going and old.machine[other] == home
        comes = is_swap and there <= old_place <= last_coming and old.machine[other] == old.machine[anchor]
        if old_place == there and is_before:
            at = _put_segment(listing, at, job, last_going, away)
        if not (goes or comes):
            at = _put(listing, at, other, old.machine[other])
        if old_place == there and not is_before:
            at = _put_segment(listing, at, job, last_going, away)
        if old_place == here and is_swap:
            at = _put_segment(listing, at, anchor, last_coming, home)
    return first, stop


@inline
def _segment_end(plant: Plant, listing: Listing, rng: Rng, job: int, machine: int) -> int:
    """Draw the last place of a segment from `job` on; -1 if one of its jobs may not run on `machine`."""
    draw = uniform(rng)
    while plant.processing[machine, job]:
        successor = listing.successor[job]
        follows_run = draw < MOVES.run_share and plant.group[successor] == plant.group[job]
        grows = draw > 1 - MOVES.string_share and uniform(rng) < MOVES.string_growth
        if successor == job or not (follows_run or grows):
            return listing.old.position[job]
        job = successor
    return -1


@inline
def _put(listing: Listing, at: int, job: int, machine: int) -> int:
    """Write a job into the new arrangement, and return the next place."""
    listing.new.order[at] = job
    listing.new.position[job] = at
    listing.new.machine[job] = machine
    return at + 1


@inline
def _put_segment(listing: Listing, at: int, job: int, last_place: int, machine: int) -> int:
    while listing.old.position[job] != last_place:
        at = _put(listing, at, job, machine)
        job = listing.successor[job]
    return _put(listing, at, job, machine)


@inner
def _move_route(
    plant: Plant,
    groupings: Groupings,
    listing: Listing,
    rng: Rng,
    job: int,
    anchor: int,
    is_swap: bool,
    is_before: bool,
) -> tuple[int, int]:
    """Put each operation of the job's route beside its match in the anchor's, or swap the routes."""
    old = listing.old
    routes = groupings.routes
    going = routes.member[group_of(routes, job)]
    partners = routes.member[group_of(routes, anchor)]
    if max(len(going), len(partners)) > MOVES.longest_route:
        return 0, 0
    first = len(old.order)
    stop = 0
    for members in (going, partners):
        for member in members:
            first = min(first, old.position[member])
            stop = max(stop, old.position[member] + 1)

    takes_machines = uniform(rng) < MOVES.same_machines_share
    is_own_route = routes.of_job[job] == routes.of_job[anchor]
    at = first
    for old_place in range(first, stop):
        other = old.order[old_place]
        is_partner = routes.of_job[other] == routes.of_job[anchor]
        goes = routes.of_job[other] == routes.of_job[job]
        if is_own_route or not (is_partner or goes):
            draws_machine = goes and not takes_machines
            at = _put(
                listing, at, other, draw_machine(plant, rng, other) if draws_machine else old.machine[other]
            )
        elif is_partner:
            if not (is_swap or is_before):
                at = _put(listing, at, other, old.machine[other])
            at = _put_matching(plant, groupings, listing, rng, at, going, other, takes_machines)
            if is_before and not is_swap:
                at = _put(listing, at, other, old.machine[other])
        elif is_swap:
            at = _put_matching(plant, groupings, listing, rng, at, partners, other, takes_machines)
    return first, stop


@inline
def _put_matching(
    plant: Plant,
    groupings: Groupings,
    listing: Listing,
    rng: Rng,
    at: int,
    route: Ints,
    partner: int,
    takes_machines: bool,
) -> int:
    """Write those operations of `route` that are about as far along it as `partner` is along its own."""
    rank = groupings.routes.rank[partner]
    length = len(groupings.routes.member[group_of(groupings.routes, partner)])
    for job in route[-(-rank * len(route) // length) : -(-(rank + 1) * len(route) // length)]:
        machine = listing.old.machine[partner]
        if not (takes_machines and plant.processing[machine, job]):
            machine = listing.old.machine[job] if below(rng, 2) else draw_machine(plant, rng, job)
        at = _put(listing, at, job, machine)
    return at


@inline
def keeps_leaders_first(links: Links, listing: Listing, first: int, stop: int) -> bool:
    """Return whether every job in this stretch of the new list comes after its leaders."""
    for at in range(first, stop):
        job = listing.new.order[at]
        for entry in range(links.first_leader[job], links.first_leader[job + 1]):
            if listing.new.position[links.leader[entry]] > at:
                return False
    return True
