"""Why some burn-in jobs cannot all be placed, in a sentence."""

from __future__ import annotations

from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.format import decimal_text
from milp_sched.problems.parts import work_in_words


def explain(instance: BurnInInstance) -> str:
    """Set the work of some jobs beside the hours that their lines have.

    Args:
        instance: An infeasible instance, cut down to the jobs that are in conflict.

    Returns:
        One sentence for the planner.
    """
    data = instance.arrays
    allowed = instance.ticks.processing > 0
    first_day = int(data.release_day.min())
    is_usable = allowed[data.line].any(axis=1)
    capacity = (data.capacity * is_usable).reshape(instance.days, -1)[first_day:]
    in_all = sum(map(min, capacity.sum(axis=1).tolist(), data.total_capacity[first_day:].tolist()))
    in_one_lane = int(capacity.max(initial=0))

    def hours(ticks: int) -> str:
        return decimal_text(float(ticks * instance.tick))

    need = work_in_words(instance, allowed)
    if instance.ticks.setup.any() or instance.ticks.first_setup.any():
        need += ", besides setups"
    if instance.ticks.release.any():
        need += ", after their releases"
    return (
        f"{need}; from day {first_day + 1} on those lines have {hours(in_all)} in all, "
        f"and at most {hours(in_one_lane)} on one line and day."
    )
