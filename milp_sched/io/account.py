"""How a file was understood: what each part was taken for, and what was not used."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from milp_sched.io.text import notice
from milp_sched.io.units import UNIT_NAMES
from milp_sched.problems.parts import listed
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import wall_clock

MOST_UNUSED_SHOWN = 8


@dataclass
class TableUse:
    name: str
    """As `--table` takes it."""
    place: str
    used_as: str
    rows: int
    columns: list[dict[str, str]] = field(default_factory=list)
    """Each has `heading` and `used_as`, which is "?" while it is asked about."""
    first_rows: list[list[str]] = field(default_factory=list)
    """With a text for each of the `columns`."""


@dataclass
class Account:
    tables: list[TableUse] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """Each names a place, and why."""
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The orders and operations that are finished, cancelled or on hold."""
    mapping: dict[str, Any] | None = None
    """For tables, the JSON form of their mapping."""
    is_unused_told: bool = False

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def leave(self, place: str, why: str) -> None:
        if (text := f"{place} ({why})") not in self.unused[-MOST_UNUSED_SHOWN:]:
            self.unused.append(text)

    def announce(self, source: object) -> None:
        for text in [
            *self.notes,
            *[f"not used: {self._unused_in_words()}"] * bool(self.unused and not self.is_unused_told),
        ]:
            notice(f"{source}: {text}.")

    def _unused_in_words(self) -> str:
        more = len(self.unused) - MOST_UNUSED_SHOWN
        return "; ".join(self.unused[:MOST_UNUSED_SHOWN]) + f"; and {more} more: see `inspect`" * (more > 0)

    def summary(self, instance: Instance) -> tuple[str, str]:
        """Two lines."""
        machines, clock = getattr(instance, "machines", ()), wall_clock(instance)
        size = _counted(len(instance.jobs), "job") + f" on {listed(machines)}" * bool(machines)
        unit = f", in {UNIT_NAMES[instance.unit]}" if instance.unit else ""
        start = f" from {clock.origin:%a %d %b %Y %H:%M}" if clock else ""
        rules = f", with {listed(_rules(instance))}" if _rules(instance) else ""
        carried = list(dict.fromkeys(key for job in instance.jobs for key in job.info))
        return (
            f"Read as a {instance.problem} problem: {size}{unit}{start}{rules}.",
            f"Carried to the plan: {', '.join(carried)}. " * bool(carried)
            + (f"Not used: {self._unused_in_words()}." if self.unused else "Nothing is left unused."),
        )

    def to_dict(self, instance: Instance | None) -> dict[str, Any]:
        """Without an instance, its keys are null or empty."""
        keys = {key: getattr(instance, key, None) for key in ("problem", "unit", "origin")}
        keys["jobs"] = [job.name for job in instance.jobs] if instance else []
        keys |= {key: list(getattr(instance, key, None) or ()) for key in ("machines", "families")}
        parts = {"tables": list(map(asdict, self.tables)), "unused": self.unused, "left_out": self.left_out}
        return {**keys, **parts, "notes": self.notes}


def _counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _rules(instance: Instance) -> list[str]:
    def any_job(key: str) -> bool:
        return any(getattr(job, key, None) not in (None, 0, (), {}) for job in instance.jobs)

    rules = {
        "changeovers": getattr(instance, "setup", None) is not None,
        "due times": any(getattr(job, "due", None) is not None for job in instance.jobs),
        "deadlines": any_job("deadline"),
        "releases": any_job("release"),
        "pins": any_job("pin"),
        "jobs that follow others": any_job("after"),
        "shared resources": any_job("uses"),
        "tools": any_job("tool"),
        "orders that may be left out": any_job("skip_cost"),
        "breaks": getattr(instance, "breaks", None),
    }
    return [name for name, holds in rules.items() if holds]
