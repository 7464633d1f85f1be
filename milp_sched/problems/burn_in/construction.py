"""A burn-in schedule in a moment at any size, with nothing to compile."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.shop import Plan, Shop
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER

THRIFTS = (3, 100, 0)
"""How much the time that a job takes up counts beside its end. Each is tried in turn."""
MOST_ATTEMPTS, MOST_PLACED = 12, 3_000


def construct(instance: BurnInInstance) -> Plan | None:
    """Append each job where it ends soonest. A required job that finds no room goes first the next time."""
    shop = instance.shop
    required = np.isinf(shop.penalty)
    if not shop.fits[required].any(axis=1).all():
        return None
    order = np.lexsort((shop.ticks.release, shop.ticks.group, -shop.release_day, ~required))
    for attempt in range(max(2, min(MOST_ATTEMPTS, MOST_PLACED // len(order)))):
        lanes, left_out = _append_all(shop, order, THRIFTS[attempt % len(THRIFTS)])
        missing = left_out & required
        if not missing.any():
            return Plan(lanes, shop.levels[:, 0].tolist())
        order = order[np.argsort(~missing[order], kind="stable")]
    return None


def _append_all(shop: Shop, order: Ints, thrift: int) -> tuple[list[list[int]], np.ndarray]:
    ticks, line = shop.ticks, shop.line
    lanes: list[list[int]] = [[] for _ in line]
    ends, last = np.zeros(len(line), dtype=np.int64), np.full(len(line), -1)
    hours_left, left_out = shop.total_capacity.copy(), np.zeros(len(order), dtype=bool)
    for job in order.tolist():
        after_last = ticks.setup[ticks.table[line], last, ticks.group[job]]
        ready = ends + np.where(last < 0, ticks.first_setup[line, job], after_last)
        end = (
            np.maximum(ready, ticks.release[job] * (shop.day == shop.release_day[job]))
            + ticks.processing[line, job]
        )
        has_room = shop.fits[job] & (end <= shop.capacity) & (end - ends <= hours_left[shop.day])
        lane = int(np.where(has_room, end + thrift * (end - ends), NEVER).argmin())
        left_out[job] = not has_room[lane]
        if has_room[lane]:
            lanes[lane].append(job)
            hours_left[shop.day[lane]] -= end[lane] - ends[lane]
            ends[lane], last[lane] = end[lane], ticks.group[job]
    return lanes, left_out
