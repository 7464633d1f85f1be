"""The checker's measures of a timed shop schedule. They are exact, and each order counts once."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from milp_sched.problems.numbers import MICRO, micro
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.lanes import Timed


def lateness_of(instance: ShopInstance, timed: Timed) -> int:
    """Return by how many millionths the job ends after its due time, or 0."""
    due = instance.jobs[timed.job].due
    return 0 if due is None else max(0, timed.end - micro(due))


def measure(instance: ShopInstance, rows: Sequence[Timed], left_out: Sequence[str]) -> dict[str, Fraction]:
    """Return every measure of the schedule with these rows, in which the named jobs do not run."""
    order_of = instance.orders.of_job
    machine_rate = [micro(rate) for rate in instance.machine_cost or [0] * len(instance.machines)]
    lateness: dict[int, int] = {}
    flow: dict[int, int] = {}
    most_late = 0
    machine_cost = 0
    for timed in rows:
        job = instance.jobs[timed.job]
        order = order_of[timed.job]
        if late := lateness_of(instance, timed):
            lateness[order] = max(lateness.get(order, 0), late * micro(job.late_cost))
            most_late = max(most_late, late)
        own_flow = (timed.end - micro(instance.flow_origin(timed.job))) * micro(job.flow_cost)
        flow[order] = max(flow.get(order, own_flow), own_flow)
        machine_cost += machine_rate[timed.machine] * (timed.setup + timed.length)
    skipped = sum(micro(instance.jobs[instance.job_index[name]].skip_cost or 0) for name in left_out)
    measures = {
        "makespan": Fraction(max((timed.end for timed in rows), default=0), MICRO),
        "lateness": Fraction(sum(lateness.values()), MICRO**2),
        "late_jobs": Fraction(len(lateness)),
        "flow": Fraction(sum(flow.values()), MICRO**2),
        "setup": Fraction(sum(timed.setup for timed in rows), MICRO),
        "machine_cost": Fraction(machine_cost, MICRO**2),
        "max_lateness": Fraction(most_late, MICRO),
        "skipped": Fraction(skipped, MICRO),
    }
    if homes := instance.commitments.homes:
        measures["moves"] = Fraction(sum(homes[timed.job] not in (-1, timed.machine) for timed in rows))
    return measures
