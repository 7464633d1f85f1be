"""What each job of a shop last waited for: of all that it needs, what came last before its start."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import micro
from milp_sched.problems.shop.data import ShopInstance


def last_waits(shop: ShopInstance, rows: Sequence[Row]) -> dict[str, str]:
    """By job."""
    ends = {row["job"]: micro(row["end"]) for row in rows}
    freed: dict[str, list[tuple[int, str]]] = {name: [] for name in shop.resources}
    for row in sorted(rows, key=lambda row: row["end"]) if freed else ():
        for name, units in shop.jobs[shop.job_index[row["job"]]].uses.items():
            freed[name] += [(ends[row["job"]], row["job"])] * (units > 0)
    waits, last = {}, dict[str, str]()
    for row in sorted(rows, key=lambda row: row["start"]):
        waits[row["job"]] = _last_wait(shop, row, last.get(row["machine"]), ends, freed)
        last[row["machine"]] = row["job"]
    return waits


def _last_wait(
    shop: ShopInstance,
    row: Row,
    before: str | None,
    ends: dict[str, int],
    freed: dict[str, list[tuple[int, str]]],
) -> str:
    job, start = shop.jobs[shop.job_index[row["job"]]], micro(row["start"])
    calendar = shop.calendars[shop.machine_index[row["machine"]]]
    if job.pin and job.pin.start is not None:
        return "its pinned start"

    def soonest(time: int, length: int) -> int:
        return calendar.resumes(time) if shop.pause else calendar.fits_from(time, length)

    free, machine = (ends[before], f"{before}, on the same machine") if before else (0, "")
    if setup := micro(row["setup"]):
        is_held_up = shop.setup_crew and micro(row["setup_start"]) > soonest(free, setup)
        machine = "the setup crew" if is_held_up else "its setup" + f" after {before}" * bool(before)
        free = calendar.end_of(micro(row["setup_start"]), setup)
    events = [(free, machine), (micro(job.release), "its release" * bool(job.release))]
    events += [(ends[name], f"{name}, which it must follow") for name in job.after if name in ends]
    length = micro(job.processing[shop.machine_index[row["machine"]]] or 0)
    if soonest(max(time for time, _ in events), length) < start:
        for name in job.uses:
            if at := bisect_right(freed[name], start, key=lambda pair: pair[0]):
                events.append((freed[name][at - 1][0], f"{name}, held by {freed[name][at - 1][1]}"))
    time, cause = max(events, key=lambda event: event[0])
    if time >= start:
        return cause or "nothing"
    if soonest(time, length) < start:
        return "nothing: it could start sooner"
    return f"{cause}, then the end of a break" if cause else "the machine to begin work"
