"""Figures and verdicts as a planner reads them."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from milp_sched.report.findings import Findings
from milp_sched.result import name_of_objective, verdict_in_words

HOW_TO_BOUND = "“milp-sched check --bound” gives a bound."


class Headline(NamedTuple):
    tone: str
    text: str
    explanation: str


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
    return "–" if value is None else str(value)


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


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
    better = "above" if found.problem.maximize else "below"
    bound = spell(found.bound, ROUND_CEILING if found.problem.maximize else ROUND_FLOOR)
    limit = "" if found.bound is None else f"No schedule can bring the {name} {better} {bound}."
    if found.bound == found.objective and bound != spell(found.bound):
        limit = f"No schedule can bring the {name} {better} that."
    if found.objective is None:
        return Headline("open", "No schedule was found", f"One may still exist; try a longer run. {limit}")
    return Headline(
        "good" if found.objective == found.bound else "open" if found.bound is None else "fair",
        f"{heading(name)} {spell(found.objective)}: {verdict_in_words(found.objective, found.bound)}",
        f"The schedule was checked and keeps every rule. {limit or HOW_TO_BOUND}",
    )
