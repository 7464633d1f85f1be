"""Gives a shop that was planned again the families and tools that new orders bring.

New orders are read together with the file's own tables, which know nothing of earlier news: downtime, other
orders, or how the machines stood at a fresh export. So only what is new is carried over, by name.
"""

from __future__ import annotations

import numpy as np

from milp_sched.errors import InputError
from milp_sched.problems.schema import validate
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.fresh import setups_after


def widened(shop: ShopInstance, as_read: ShopInstance, with_orders: ShopInstance) -> ShopInstance:
    """Return the shop with its own jobs, and room for the new ones.

    Args:
        shop: The instance with all earlier news.
        as_read: The instance of the file alone.
        with_orders: That of the file and the new orders, whose jobs come last.

    Raises:
        InputError: The changeovers between the new families and the shop's are not known.
    """
    data = shop.to_dict()
    if with_orders.resources:
        data["resources"] = with_orders.resources | shop.resources
    old = shop.families or ()
    families = with_orders.families or ()
    if {job.family for job in with_orders.jobs[len(as_read.jobs) :]} <= {None, *old}:
        return validate(ShopInstance, data)
    if not old or not set(old) <= set(families):
        raise InputError(
            "the changeovers between these orders and the plan's are not known; add all new orders at once "
            "to the plan before, or put them into the next export"
        )
    own = with_orders.to_dict()
    data |= {key: own.get(key) for key in ("families", "setup", "first_setup")}
    if shop.first_setup is not None and shop.first_setup.ndim:
        table = np.zeros((len(shop.machines), len(families)))
        table += 0 if with_orders.first_setup is None else with_orders.first_setup
        columns = [families.index(family) for family in old]
        for machine, row in enumerate(shop.first_setup):
            if (table[machine, columns] != row).any():  # a fresh export set it; the longest setup is safe
                table[machine] = setups_after(with_orders, machine, None)
            table[machine, columns] = row
        data["first_setup"] = table
    return validate(ShopInstance, data)
