"""Says how much the CP-SAT model must know of a machine's order. The less, the sooner it proves."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.windows import FOREVER

MOST_GROUPS_COMPARED = 300
"""With more setup groups, the test for shortcuts takes too long, and a machine gets a circuit."""


class Sequencing(Enum):
    NONE = auto()
    """There are no setups, so it is enough that the jobs do not overlap."""
    PAIRS = auto()
    """No job between two others shortens the time between them. So each two may keep their setup apart."""
    CIRCUIT = auto()
    """It matters which job is directly before which."""


def sequencing_of(data: ShopArrays, machine: int, jobs: Ints, needs_arcs: bool) -> Sequencing:
    """Return what a machine with these jobs needs. With `needs_arcs`, each setup must be known by itself."""
    ticks = data.ticks
    groups, group_of, members = np.unique(ticks.group[jobs], return_inverse=True, return_counts=True)
    pairs = np.ix_(groups, groups)
    can_happen = ~np.diag(members == 1)
    setup = np.where(can_happen, ticks.setup[ticks.table[machine]][pairs], 0)
    first_setup = ticks.first_setup[machine, jobs]
    has_bans = (data.forbidden[ticks.table[machine]][pairs] & can_happen).any() or data.forbidden_first[
        machine, jobs
    ].any()
    if has_bans or (data.tool[jobs] >= 0).any():
        return Sequencing.CIRCUIT
    if not setup.any() and not first_setup.any():
        return Sequencing.NONE
    if needs_arcs or len(groups) > MOST_GROUPS_COMPARED:
        return Sequencing.CIRCUIT

    shortest = np.full(len(groups), FOREVER)
    np.minimum.at(shortest, group_of, ticks.processing[machine, jobs])
    soonest_end = np.full(len(groups), FOREVER)
    np.minimum.at(soonest_end, group_of, first_setup + ticks.processing[machine, jobs])
    for between, onward in enumerate(setup):
        has_shortcut = (setup[:, between, None] + shortest[between] + onward < setup).any()
        if has_shortcut or (soonest_end[between] + onward[group_of] < first_setup).any():
            return Sequencing.CIRCUIT
    return Sequencing.PAIRS
