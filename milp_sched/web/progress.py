"""Where a run stands, in the words that the page shows."""

from __future__ import annotations

from typing import Any

from milp_sched.plans.figures import unit_of, with_unit
from milp_sched.problems import get_problem
from milp_sched.problems.shop.objective import spell_level
from milp_sched.report.words import heading, spell
from milp_sched.result import verdict_in_words
from milp_sched.run import clock
from milp_sched.web.desk import Plan

COMPILING = "The first plan of a kind takes about a minute more, to compile. That is outside the time limit."


def standing_of(plan: Plan) -> dict[str, Any]:
    """Return whether the run is `done`, the `share` of its time that is used, and `texts` by element id."""
    instance: Any = plan.instance
    name = get_problem(instance.problem).objective_name
    if instance.problem == "shop":
        name = spell_level(instance.levels[0])
    unit = unit_of(instance, name)
    progress = plan.progress
    seconds = min(clock.now() - plan.started, plan.time_limit)
    if plan.result is not None:
        phase = "Drawing the plan."
    elif plan.stop.is_set():
        phase = "Stopping."
    elif clock.COMPILATION.is_running:
        phase = COMPILING
    elif progress.objective is None:
        phase = "Looking for a first plan."
    else:
        phase = f"The best plan so far is {verdict_in_words(progress.objective, progress.bound)}."
        if progress.gap == 0 and instance.problem == "shop" and len(instance.levels) > 1:
            phase = f"No plan has less {name.replace('_', ' ')}. Now ties are broken."
    texts = {
        "name": f"{heading(name)} of the best plan",
        "best": "–" if progress.objective is None else with_unit(spell(progress.objective), unit),
        "bound": "–" if progress.bound is None else with_unit(spell(progress.bound), unit),
        "time": f"{seconds:.0f} of {plan.time_limit:g} s",
        "phase": phase,
    }
    return {"done": plan.done.is_set(), "share": seconds / plan.time_limit, "texts": texts}
