"""Finds a shop's horizon: a time that no schedule without needless waiting passes.

Some best schedule starts every job and setup as early as its order with the others allows. Trace such a
schedule back from its last end. Each activity began when another ended, when a least lag ran out, or at a
release, and then perhaps waited for a break to end. So after the last release and the last single break, time
passes only while some activity or lag on that chain is under way or waits for its own calendar. The horizon
adds up the longest that this can take for each of them.

A greatest lag can also hold a job back. That goes on for less than one common cycle of the breaks: a job that
no start within a whole cycle suits has no start at all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.windows import MOST_WINDOWS, Rule, stretches


class Workload(NamedTuple):
    """All that can take time in a shop, in ticks."""

    job_rules: list[list[Rule]]
    """By machine, the breaks that stop its jobs. The first lasts until it is ready."""
    setup_rules: list[list[Rule]]
    """By machine, the breaks that stop its setups."""
    pause: bool
    last_release: int
    processing: Ints
    """By machine and job, as is `setup`; 0 where the job may not run."""
    setup: Ints
    """The longest setup before the job."""
    delays: Ints
    """Waits that go on through breaks, such as each job's longest least lag."""
    held_back: int
    """How many jobs a greatest lag can hold back."""


def find_horizon(load: Workload) -> int:
    """Return the horizon, in ticks."""
    rules = {rule for own in load.setup_rules for rule in own}
    steady = max([load.last_release, *(start if every else end for start, end, every in rules)])
    common_cycle = _cycle_of(rules)

    def longest_spans(rules_by_machine: list[list[Rule]], lengths: Ints) -> int:
        spans = [_spans(own, steady, row, load.pause) for own, row in zip(rules_by_machine, lengths)]
        return int(np.max(spans, axis=0).sum())

    delays = int(load.delays.sum(dtype=float))
    horizon = steady + delays
    horizon += longest_spans(load.job_rules, load.processing) + longest_spans(load.setup_rules, load.setup)

    # Each moment at which all machines work brings the chain forward, which often gives an earlier horizon.
    repeating = sorted(rule for rule in rules if rule[2])
    if load.pause and sum((steady + common_cycle) // rule[2] for rule in repeating) < MOST_WINDOWS // 10:
        opens, closes = _one_cycle(repeating, steady, common_cycle)
        if len(opens):
            work = delays + sum(
                int(part.max(axis=0).sum(dtype=float)) for part in (load.processing, load.setup)
            )
            worked = np.cumsum(closes - opens)
            cycles, rest = divmod(work, int(worked[-1]))
            last = int(np.searchsorted(worked, rest))
            horizon = min(horizon, cycles * common_cycle + int(closes[last] - worked[last]) + rest)
    return horizon + load.held_back * common_cycle


def _cycle_of(rules: Sequence[Rule] | set[Rule]) -> int:
    """Return the time after which these breaks repeat; 1 if none does."""
    return math.lcm(*(every for start, end, every in rules if every > end - start))


def _one_cycle(rules: Sequence[Rule], steady: int, cycle: int) -> tuple[Ints, Ints]:
    """Return when work begins and stops within the first cycle from the time `steady` on."""
    opens, closes = stretches(rules, steady + cycle)
    return np.maximum(opens[closes > steady], steady), closes[closes > steady]


def _spans(rules: Sequence[Rule], steady: int, lengths: Ints, pause: bool) -> Floats:
    """Return, for each length, the most time from when such an activity could begin to when it is done."""
    cycle = _cycle_of(rules)
    opens, closes = _one_cycle(rules, steady, cycle)
    work = int((closes - opens).sum())
    if work == 0:  # the machine has stopped for good, so nothing happens on it any more
        return np.zeros(len(lengths))
    if work == cycle:
        return lengths.astype(float)
    waiting = -(-lengths // work) * float(cycle - work) if pause else float(cycle)
    return np.where(lengths > 0, lengths + waiting, 0.0)
