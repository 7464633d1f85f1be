"""The independent checker of burn-in schedules.

It times each line on each day, tests the capacities, and works out the objective in exact fractions. Times
and quantities are whole millionths here. It shares no code with the models and the kernels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

from milp_sched.problems import lanes
from milp_sched.problems.base import Verdict
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, exact, from_micro, micro, plain
from milp_sched.problems.schema import Whole


class BurnInRow(lanes.MachineRow):
    """A row of a schedule. The day and the level may be omitted where there is no choice."""

    day: Whole | None = None
    level: Whole | None = None


def check(instance: BurnInInstance, rows: Sequence[Row]) -> Verdict:
    """Check a schedule against the rules, and work out its objective.

    Args:
        instance: The instance that the schedule is for.
        rows: The schedule. A job without times starts as early as it can, in the order of the rows.

    Returns:
        The violations, the rows with all values filled in, and figures by day and line. The objective is
        None if a row cannot be used or a job that must be placed is missing.
    """
    violations: list[str] = []
    missing = lanes.count_jobs(instance, rows, violations)
    needed = [name for name in missing if instance.must_place(instance.job_index[name])]
    violations.extend(f"job {name!r} is not scheduled" for name in needed)
    by_day: dict[int, list[lanes.Placed]] = defaultdict(list)
    for placed in lanes.place(instance, rows, violations):
        if row := _with_day_and_level(instance, placed, violations):
            by_day[row["day"]].append(placed._replace(row=row))
    filled: list[Row] = []
    details: dict[str, list[Row]] = {"days": [], "lines": []}
    finishes = Fraction(0)
    imbalance = Fraction(0)
    for day in range(1, instance.days + 1):
        timed = _time_day(instance, day, by_day[day], violations)
        ends = [max((job.end for job in lane), default=0) for lane in timed]
        _check_hours(instance, day, ends, violations)
        made = _quantities(instance, by_day[day])
        day_imbalance = _imbalance(instance.ratio, made)
        finishes += Fraction(max(ends), MICRO)
        imbalance += day_imbalance
        filled += [_filled(job) for lane in timed for job in lane]
        details["days"].append(_day_row(instance, day, ends, made, day_imbalance))
        details["lines"] += [
            {"day": day, "machine": name, "jobs": len(lane), "finish": from_micro(end)}
            for name, lane, end in zip(instance.machines, timed, ends)
        ]
    left_out = exact(instance.unscheduled_penalty or 0) * len(missing)
    objective = exact(instance.alpha) * finishes + exact(instance.beta) * imbalance + left_out
    totals = {"latest_finishes": finishes, "imbalance": imbalance, "unscheduled_cost": left_out}
    return Verdict(
        objective=objective if not needed and len(filled) == len(rows) else None,
        violations=violations,
        rows=filled,
        unscheduled=missing,
        details={**{key: plain(value) for key, value in totals.items()}, **details},
    )


def _with_day_and_level(instance: BurnInInstance, placed: lanes.Placed, violations: list[str]) -> Row | None:
    """Return the row with a day and a level that exist, or None. Faults are added to `violations`."""
    job = instance.jobs[placed.job]
    row = dict(placed.row)
    if row.get("day") is None and instance.days == 1:
        row["day"] = 1
    if row.get("level") is None and len(job.levels) == 1:
        row["level"] = job.levels[0]
    for key, last in (("day", instance.days), ("level", len(instance.ratio))):
        if row.get(key) is None:
            violations.append(f"job {job.name!r} has no {key}")
            return None
        if not 1 <= row[key] <= last:
            violations.append(f"job {job.name!r} has {key} {row[key]}, but the {key}s are 1 to {last}")
            return None
    if row["day"] < job.release_day:
        violations.append(
            f"job {job.name!r} runs on day {row['day']}, before its release day {job.release_day}"
        )
    if row["level"] not in job.levels:
        allowed = " or ".join(map(str, job.levels))
        violations.append(f"job {job.name!r} has level {row['level']}, but needs level {allowed}")
    return row


def _time_day(
    instance: BurnInInstance, day: int, placed: Sequence[lanes.Placed], violations: list[str]
) -> list[list[lanes.Timed]]:
    """Return by line the day's jobs with their times. A release hour counts only on the release day."""

    def release(job: int) -> float:
        return instance.jobs[job].release if instance.jobs[job].release_day == day else 0

    return [
        lanes.time_lane(instance, lane, violations, instance.setup_time, release, f" on day {day}")
        for lane in lanes.by_machine(instance, placed)
    ]


def _check_hours(instance: BurnInInstance, day: int, ends: Sequence[int], violations: list[str]) -> None:
    """Add a violation for each line past its capacity, and one if the day is past its total."""
    capacity = instance.capacity
    total = instance.total_capacity
    for line, end in enumerate(ends):
        hours = micro(capacity.item(line, day - 1) if capacity.ndim else capacity.item())
        if end > hours:
            violations.append(
                f"machine {instance.machines[line]!r} finishes at {from_micro(end)} on day {day}, "
                f"past its capacity of {from_micro(hours)}"
            )
    if total is not None and sum(ends) > (hours := micro(total.item(day - 1 if total.ndim else 0))):
        violations.append(
            f"the finishes of day {day} add up to {from_micro(sum(ends))}, "
            f"past the total capacity of {from_micro(hours)}"
        )


def _quantities(instance: BurnInInstance, placed: Sequence[lanes.Placed]) -> list[int]:
    """Return by level the quantity of these jobs, in millionths."""
    made = [0] * len(instance.ratio)
    for job, _, row in placed:
        made[row["level"] - 1] += micro(instance.jobs[job].quantity)
    return made


def _imbalance(ratio: Sequence[float], made: Sequence[int]) -> Fraction:
    """Return U for the quantities `made`, in the user's unit."""
    wanted = [(micro(share), quantity) for share, quantity in zip(ratio, made) if share]
    pairs = sum(abs(qa - Fraction(a * qb, b)) for (a, qa), (b, qb) in combinations(wanted, 2))
    return Fraction(pairs + sum(quantity for share, quantity in zip(ratio, made) if not share), MICRO)


def _filled(job: lanes.Timed) -> Row:
    """Return a job's row as the result shows it."""
    place = {key: job.row[key] for key in ("job", "machine", "day", "level")}
    return {**place, **lanes.timed_row(job), "setup": from_micro(job.setup)}


def _day_row(
    instance: BurnInInstance, day: int, ends: Sequence[int], made: Sequence[int], imbalance: Fraction
) -> Row:
    """Return a day's entry in `details`."""
    return {
        "day": day,
        "latest_finish": from_micro(max(ends)),
        "total_hours": from_micro(sum(ends)),
        **{f"level_{level}": from_micro(quantity) for level, quantity in enumerate(made, 1)},
        "imbalance": plain(imbalance),
        "penalty": plain(exact(instance.beta) * imbalance),
    }
