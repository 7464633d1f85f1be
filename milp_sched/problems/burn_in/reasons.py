"""Why some burn-in jobs cannot all be placed, in a sentence."""

from __future__ import annotations

from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.format import decimal_text
from milp_sched.problems.parts import work_in_words


def explain(instance: BurnInInstance) -> str:
    data, allowed = instance.arrays, instance.ticks.processing > 0
    first = int(data.release_day.min())
    capacity = (data.capacity * allowed[data.line].any(axis=1)).reshape(instance.days, -1)
    room = sum(map(min, capacity.sum(axis=1)[first:].tolist(), data.total_capacity[first:].tolist()))
    most = int(capacity[first:].max(initial=0))
    total, lane = (decimal_text(float(ticks * instance.tick)) for ticks in (room, most))
    rules = ", besides setups" * bool(instance.ticks.setup.any() or instance.ticks.first_setup.any())
    rules += ", after their releases" * bool(instance.ticks.release.any())
    offer = f"from day {first + 1} on those lines have {total} in all, and at most {lane} on one line and day"
    return f"{work_in_words(instance, allowed)}{rules}; {offer}."
