"""Figures and verdicts as a planner reads them."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from milp_sched.plans.figures import bound_in_words, cell_text, count, lead_of, objective_unit, with_unit
from milp_sched.report.findings import Findings
from milp_sched.result import name_of_objective, verdict_in_words

HOW_TO_BOUND = "“milp-sched check --bound” gives a bound."


class Headline(NamedTuple):
    tone: str
    text: str
    explanation: str
    lead: str = ""
    """For a shop, the late orders and the hours of changeover, which stand before the verdict."""


def spell(value: object, rounding: str = ROUND_HALF_UP) -> str:
    """A value in a table. Numbers keep two decimals, or three figures if that is more."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        number = Decimal(repr(round(value, 9)))
        last = Decimal(10) ** min(-2, number.adjusted() - 2)
        return f"{number.quantize(last, rounding, Context(prec=60)):,f}".rstrip("0").rstrip(".")
    if isinstance(value, int):
        return f"{value:,}"
    return "–" if value is None else cell_text(value)


def heading(key: str) -> str:
    """`total_setup` as "Total setup"."""
    return key[:1].upper() + key[1:].replace("_", " ")


def headline(found: Findings) -> Headline:
    """The verdict in plain words."""
    if found.violations:
        text = f"Not a valid schedule: {count(len(found.violations), 'violation')}"
        return Headline("bad", text, "It cannot be carried out as it stands.")
    if found.infeasible:
        return Headline("bad", "No schedule exists", "It is proven that the rules cannot all be kept.")
    name = name_of_objective(found.problem.name, found.details)
    unit = objective_unit(found.instance, found.details)
    maximize = found.problem.maximize
    bound = spell(found.bound, ROUND_CEILING if maximize else ROUND_FLOOR)
    is_rounded = found.bound == found.objective and bound != spell(found.bound)
    limit = ""
    if found.bound is not None:
        spelled = "that" if is_rounded else with_unit(bound, unit)
        limit = bound_in_words(name, spelled, maximize, is_reached=found.bound == found.objective)
    if found.objective is None:
        return Headline("open", "No schedule was found", f"One may still exist; try a longer run. {limit}")
    value = with_unit(spell(found.objective), unit)
    weighing = " Each order's time counts by its priority." if unit and unit != found.instance.unit else ""
    return Headline(
        "good" if found.objective == found.bound else "open" if found.bound is None else "fair",
        f"{heading(name)} {value}: {verdict_in_words(found.objective, found.bound)}",
        f"The schedule was checked and keeps every rule. {limit or HOW_TO_BOUND}{weighing}",
        lead_of(found.instance, found.orders, found.details),
    )
